//! Arrays where they lie, and the calls on host memory that take them.

use std::ptr::with_exposed_provenance_mut as pointer;

use lopc::gpu::DeviceView;
use lopc::{DType, DecodeOptions, Float, View, ViewMut};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{Buffer, with_float};
use crate::codec::to_bytes;
use crate::error::{exception, invalid};
use crate::options::{self, Settings};
use crate::warning::{self, Warnings};

/// Python's `Strided`. Its owner vouches for the memory, and the calling Python function keeps the
/// owner alive and has checked that an output is writable.
#[derive(FromPyObject)]
pub struct Strided {
    pub address: usize,
    pub shape: Vec<usize>,
    strides: Vec<isize>,
    itemsize: usize,
}

impl Strided {
    pub fn dtype(&self) -> DType {
        if self.itemsize == size_of::<f32>() { DType::F32 } else { DType::F64 }
    }

    pub fn on_device(&self) -> lopc::Result<DeviceView> {
        with_float!(self.dtype(), T => DeviceView::new(pointer::<T>(self.address), &self.shape, &self.strides))
    }

    fn for_reading<T: Float>(&self) -> PyResult<View<'_, T>> {
        assert_eq!(T::DTYPE, self.dtype());
        // SAFETY: see the type.
        unsafe { View::from_raw(pointer(self.address), &self.shape, &self.strides) }
            .map_err(exception)
    }

    /// For decoding this stream into.
    fn for_writing<T: Float>(&self, stream: &[u8]) -> PyResult<ViewMut<'_, T>> {
        assert_eq!(T::DTYPE, self.dtype());
        // SAFETY: see the type.
        let view = unsafe { ViewMut::from_raw(pointer(self.address), &self.shape, &self.strides) }
            .map_err(exception)?;
        let (points, bytes) = (view.addresses(), stream.as_ptr_range());
        if points.start.max(bytes.start.addr()) < points.end.min(bytes.end.addr()) {
            return invalid("`out` shares memory with the stream; decode into another array");
        }
        Ok(view)
    }
}

#[pyfunction]
pub fn compress_view<'py>(
    py: Python<'py>,
    array: Strided,
    settings: Settings,
    device: &str,
    threads: usize,
) -> PyResult<(Bound<'py, PyBytes>, Warnings)> {
    let options = settings.options()?.device(options::device(device)?).threads(threads);
    let written = with_float!(array.dtype(), T => {
        let view = array.for_reading::<T>()?;
        py.detach(|| lopc::compress_view(&view, &options).map(|stream| (stream, lopc::bindings::view_warnings(&view, &options))))
    });
    let (stream, warnings) = written.map_err(exception)?;
    Ok((to_bytes(py, &stream, threads)?, warning::convert(warnings)))
}

#[pyfunction]
pub fn decompress_into_view(
    py: Python,
    stream: Buffer,
    out: Strided,
    device: &str,
    threads: usize,
) -> PyResult<()> {
    let (options, stream) =
        (DecodeOptions::new().device(options::device(device)?).threads(threads), stream.items()?);
    with_float!(out.dtype(), T => {
        let mut view = out.for_writing::<T>(stream)?;
        py.detach(|| lopc::decompress_into_view(stream, &mut view, &options)).map_err(exception)
    })
}

fn dtype_of(boxes: &[Strided]) -> DType {
    boxes.first().map_or(DType::F32, Strided::dtype)
}

/// Each box's stream or exception.
#[pyfunction]
pub fn compress_batch(
    py: Python,
    boxes: Vec<Strided>,
    settings: Vec<Settings>,
    threads: usize,
) -> PyResult<Vec<Py<PyAny>>> {
    let results = with_float!(dtype_of(&boxes), T => {
        let fields = boxes.iter().zip(&settings).map(|(array, settings)| Ok((array.for_reading::<T>()?, settings.options()?)));
        let fields = fields.collect::<PyResult<Vec<_>>>()?;
        py.detach(|| lopc::compress_batch(&fields, threads))
    });
    let convert = |result: lopc::Result<Vec<u8>>| match result {
        Ok(stream) => to_bytes(py, &stream, 1)?.into_py_any(py),
        Err(error) => exception(error).into_py_any(py),
    };
    results.map_err(exception)?.into_iter().map(convert).collect()
}

/// Each box's exception, if any.
#[pyfunction]
pub fn decompress_batch(
    py: Python,
    streams: Vec<Buffer>,
    outs: Vec<Strided>,
    threads: usize,
) -> PyResult<Vec<Option<PyErr>>> {
    let results = with_float!(dtype_of(&outs), T => {
        let fields = streams.iter().zip(&outs).map(|(stream, out)| Ok((stream.items()?, out.for_writing::<T>(stream.items()?)?)));
        let mut fields = fields.collect::<PyResult<Vec<_>>>()?;
        py.detach(|| lopc::decompress_batch(&mut fields, threads))
    });
    Ok(results.map_err(exception)?.into_iter().map(|result| result.err().map(exception)).collect())
}
