//! The chunks of a store, by the rules of [`lopc::store`].

use lopc::Codec;
use lopc::store::{Axis, Seams, Store, marker_of_fill_value, takes_another_marker};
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

/// The chunk for a block, with ghost cells or else with seams.
#[pyfunction]
pub fn encode_block<'py>(
    py: Python<'py>,
    store: Description,
    values: Buffer,
    shape: Vec<usize>,
    ghost: Option<Vec<(usize, usize)>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let chunk: Vec<_> =
        store.2.iter().map(|(lengths, _)| lengths.first().copied().unwrap_or(1)).collect();
    let store = store.store()?;
    let options = match ghost {
        Some(ghost) => store.block_options(&ghost, &chunk),
        None if shape == chunk => store.chunk_options(),
        None => store.chunk_options().pad_to(&chunk),
    };
    let stream = with_float!(values.dtype()?, T => {
        let values = values.items::<T>()?;
        py.detach(|| lopc::compress(values, &shape, &options))
    });
    to_bytes(py, &stream.map_err(exception)?, 1)
}

/// The declared markers, and the one that the array's own fill value stands for.
#[pyfunction]
pub fn markers_of_array(mut declared: Vec<f64>, is_strict: bool, fill_value: f64) -> Vec<f64> {
    let codec = if is_strict { Codec::Strict } else { Codec::Dense };
    let marker = marker_of_fill_value(fill_value)
        .filter(|&marker| takes_another_marker(&declared, codec, marker));
    declared.extend(marker);
    declared
}
