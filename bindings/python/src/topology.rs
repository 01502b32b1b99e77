//! The checker.

use lopc::{ByType, Keep, Promise, VerifyOptions};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyTuple};

use crate::buffer::{Buffer, with_float};
use crate::codec::to_bytes;
use crate::error::{exception, invalid};
use crate::options::NamedBound;

#[derive(FromPyObject)]
enum Ghost {
    Width(usize),
    Cells(Vec<(usize, usize)>),
}

/// The keywords of `verify`. One that is `None`, empty or false leaves a stream's own in force.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Checks {
    bound: Option<NamedBound>,
    fills: Option<Vec<f64>>,
    valid_range: Option<(f64, f64)>,
    periodic: Vec<usize>,
    independent: Vec<usize>,
    value_range: Option<(f64, f64)>,
    ghost: Option<Ghost>,
    strict: bool,
    flow: bool,
    persistence: bool,
    pairs: bool,
    basins: bool,
    ssim: bool,
    threads: usize,
}

impl Checks {
    fn over(self, mut options: VerifyOptions) -> VerifyOptions {
        if let Some(bound) = self.bound {
            options = options.bound(bound.get());
        }
        if let Some(fills) = self.fills {
            options = options.fills(&fills);
        }
        if let Some((min, max)) = self.valid_range {
            options = options.valid_range(min, max);
        }
        if !self.periodic.is_empty() {
            options = options.periodic(&self.periodic).strict(true);
        }
        if !self.independent.is_empty() {
            options = options.independent(&self.independent);
        }
        if let Some((min, max)) = self.value_range {
            options = options.value_range(min, max);
        }
        options = match self.ghost {
            None => options,
            Some(Ghost::Width(width)) => options.ghost(width),
            Some(Ghost::Cells(cells)) => options.ghost_cells(&cells),
        };
        if self.strict {
            options = options.strict(true);
        }
        if self.flow {
            options = options.keep(&[Keep::Flow]);
        }
        if self.persistence {
            options = options.keep(&[Keep::Persistence]);
        }
        options.pairs(self.pairs).basins(self.basins).ssim(self.ssim).threads(self.threads)
    }
}

/// `stream` is what `decoded` came from, if that is known.
#[pyfunction]
pub fn verify(
    py: Python<'_>,
    original: Buffer,
    decoded: Buffer,
    shapes: (Vec<usize>, Vec<usize>),
    stream: Option<Buffer>,
    checks: Checks,
) -> PyResult<Bound<'_, PyDict>> {
    let options = checks.over(match stream {
        Some(stream) => VerifyOptions::for_stream(&lopc::info(stream.items()?).map_err(exception)?),
        None => VerifyOptions::new(),
    });
    let (shape, decoded_shape) = shapes;
    if decoded_shape != shape && decoded_shape != options.interior(&shape).map_err(exception)? {
        let [shape, decoded_shape] = [shape, decoded_shape].map(|shape| PyTuple::new(py, shape));
        return invalid(format!(
            "the original has shape {} and the other field {}; compare fields of one shape",
            shape?, decoded_shape?
        ));
    }
    let report = with_float!(original.dtype()?, T => {
        let (original, decoded) = (original.items::<T>()?, decoded.items::<T>()?);
        py.detach(|| lopc::verify(original, decoded, &shape, &options))
    });
    let report = report.map_err(exception)?;

    let counts = |counts: &ByType<u64>| counts.named().into_py_dict(py);
    let critical_points = [
        ("original", counts(&report.original_critical_points)?),
        ("decoded", counts(&report.decoded_critical_points)?),
    ];
    let items = PyDict::new(py);
    items.set_item(
        "broken",
        options.broken(&report).iter().map(Promise::to_string).collect::<Vec<_>>(),
    )?;
    items.set_item("bound_held", options.held_to().map(|bound| bound.holds(&report)))?;
    items.set_item("order_kept", report.order_kept())?;
    items.set_item("range_kept", report.range_kept())?;
    items.set_item("max_error", report.max_error)?;
    items.set_item("max_relative_error", report.max_relative_error)?;
    items.set_item("psnr", report.psnr)?;
    items.set_item("ssim", report.ssim)?;
    for (name, count) in report.counts() {
        items.set_item(name, count)?;
    }
    items.set_item("critical_points", critical_points.into_py_dict(py)?)?;
    Ok(items)
}

/// For each type, the bytes of its linear indices.
#[pyfunction]
pub fn critical_points(
    py: Python<'_>,
    values: Buffer,
    shape: Vec<usize>,
    checks: Checks,
) -> PyResult<Bound<'_, PyDict>> {
    let options = checks.over(VerifyOptions::new());
    let found = with_float!(values.dtype()?, T => {
        let values = values.items::<T>()?;
        py.detach(|| lopc::critical_points(values, &shape, &options))
    });
    let items = PyDict::new(py);
    for (name, indices) in found.map_err(exception)?.named() {
        items.set_item(name, to_bytes(py, bytemuck::cast_slice(indices), 1)?)?;
    }
    Ok(items)
}
