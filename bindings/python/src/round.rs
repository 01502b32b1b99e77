//! Rounding in host memory, without the GIL.

use pyo3::prelude::*;

use crate::buffer::{Buffer, with_float};
use crate::error::{exception, invalid};
use crate::options::Settings;
use crate::warning::{self, Warnings};

/// `out` has the shape of the interior.
#[pyfunction]
pub fn round_into(
    py: Python,
    values: Buffer,
    mut out: Buffer,
    shape: Vec<usize>,
    settings: Settings,
    threads: usize,
) -> PyResult<Warnings> {
    if out.overlaps(&values) {
        return invalid("`out` shares memory with the array; round into another");
    }
    let (options, dtype) = (settings.options()?.threads(threads), values.dtype()?);
    with_float!(dtype, T => {
        // SAFETY: the values are the only other buffer, and do not overlap it.
        let (values, out) = (values.items::<T>()?, unsafe { out.items_mut::<T>() }?);
        py.detach(|| lopc::round_with_warnings(values, &shape, &options, out))
            .map(warning::convert)
            .map_err(exception)
    })
}
