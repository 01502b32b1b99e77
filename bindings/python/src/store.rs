//! The chunks of a store, by the rules of [`lopc::store`].

use lopc::store::{Axis, Seams, Store};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{Buffer, with_float};
use crate::codec::to_bytes;
use crate::error::exception;
use crate::options::Settings;
use crate::warning::{self, Warnings};

/// The lengths of the chunks along an axis and, if they are known, the array's length and its limit.
type AxisOfArray = (Vec<usize>, Option<(usize, Option<usize>)>);

/// The settings, the named seams or `None` for all, and the axes.
#[derive(FromPyObject)]
pub struct Description(Settings, Option<Vec<usize>>, Vec<AxisOfArray>);

impl Description {
    fn store(self) -> PyResult<Store> {
        let Self(settings, seams, axes) = self;
        let axes = axes.into_iter().map(|(chunks, extent)| match extent {
            Some((length, limit)) => Axis::of_array(&chunks, length, limit),
            None => Axis::of_chunk(chunks.first().copied().unwrap_or(1)),
        });
        Store::new(settings.options()?, seams.map_or(Seams::All, Seams::Only), axes.collect())
            .map_err(exception)
    }
}

/// The axes that need seams, and the warnings that the layout deserves.
#[pyfunction]
pub fn check_layout(store: Description) -> PyResult<(Vec<usize>, Warnings)> {
    let store = store.store()?;
    Ok((store.needed_seams(), warning::convert(store.warnings())))
}

/// The stream, and the warnings about the layout and the values.
#[pyfunction]
pub fn encode_chunk<'py>(
    py: Python<'py>,
    store: Description,
    values: Buffer,
    shape: Vec<usize>,
) -> PyResult<(Bound<'py, PyBytes>, Warnings)> {
    let store = store.store()?;
    let encoded = with_float!(values.dtype()?, T => {
        let values = values.items::<T>()?;
        py.detach(|| store.encode(values, &shape))
    });
    let (stream, warnings) = encoded.map_err(exception)?;
    Ok((to_bytes(py, &stream, 1)?, warning::convert([store.warnings(), warnings].concat())))
}

#[pyfunction]
pub fn note_decoded(py: Python, stream: Buffer, values: Buffer, shape: Vec<usize>) -> PyResult<()> {
    let stream = stream.items()?;
    with_float!(values.dtype()?, T => {
        let values = values.items::<T>()?;
        py.detach(|| lopc::store::note_decoded(stream, values, &shape));
    });
    Ok(())
}

#[pyfunction]
pub fn marker_of_fill_value(fill_value: f64) -> Option<f64> {
    lopc::store::marker_of_fill_value(fill_value)
}
