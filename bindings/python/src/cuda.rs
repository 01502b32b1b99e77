//! Compression and decompression of arrays in device memory.

use std::ptr::with_exposed_provenance_mut as pointer;

use lopc::gpu::{Compressor, DeviceBytes, RawStream, with_shared};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{Buffer, with_float};
use crate::codec::to_bytes;
use crate::error::exception;
use crate::options::Settings;
use crate::strided::Strided;
use crate::warning::{self, Warnings};

/// Python's `DeviceArray`. Its owner vouches for the memory and the stream, and the calling Python
/// code keeps the owner alive and has checked that an output is writable.
pub struct DeviceArray {
    pub array: Strided,
    nbytes: usize,
    stream: usize,
}

impl FromPyObject<'_, '_> for DeviceArray {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self {
            array: object.extract()?,
            nbytes: object.getattr("nbytes")?.extract()?,
            stream: object.getattr("stream")?.extract()?,
        })
    }
}

impl DeviceArray {
    /// For a contiguous one.
    pub fn bytes(&self) -> DeviceBytes {
        DeviceBytes::new(pointer(self.array.address), self.nbytes)
    }

    pub fn device(&self) -> lopc::Result<u32> {
        Compressor::device_of(pointer(self.array.address))
    }

    /// Works without the GIL, on the device that holds this array and behind its stream.
    fn on_its_device<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Compressor, RawStream) -> lopc::Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            with_shared(|| self.device(), |compressor| work(compressor, pointer(self.stream)))
        })
        .map_err(exception)
    }

    /// Makes sure that work on `stream` comes after this array's.
    fn finish_before(&self, compressor: &Compressor, stream: RawStream) -> lopc::Result<()> {
        if pointer(self.stream) == stream {
            return Ok(());
        }
        // SAFETY: see the type.
        unsafe { compressor.wait_for(pointer(self.stream)) }
    }
}

#[pyfunction]
pub fn max_compressed_size(array: Strided, settings: Settings) -> PyResult<usize> {
    with_float!(array.dtype(), T => lopc::max_compressed_size::<T>(&array.shape, &settings.options()?)).map_err(exception)
}

#[pyfunction]
pub fn compress_device(
    py: Python<'_>,
    field: DeviceArray,
    settings: Settings,
) -> PyResult<(Bound<'_, PyBytes>, Warnings)> {
    let options = settings.options()?;
    let stream = field.on_its_device(py, |compressor, queue| {
        // SAFETY: see `DeviceArray`.
        unsafe { compressor.compress_view_to_host(&field.array.on_device()?, &options, queue) }
    })?;
    let warnings = lopc::bindings::warnings_from_stream(&stream, &field.array.shape, &options);
    Ok((to_bytes(py, &stream, 1)?, warning::convert(warnings.map_err(exception)?)))
}

#[pyfunction]
pub fn decompress_into_device(py: Python, stream: Buffer, out: DeviceArray) -> PyResult<()> {
    let stream = stream.items()?;
    out.on_its_device(py, |compressor, queue| {
        // SAFETY: see `DeviceArray`.
        unsafe { compressor.decompress_view_from_host(stream, &out.array.on_device()?, queue) }
    })
}

// An empty field has no address, so these two go by the buffer's.

#[pyfunction]
pub fn compress_on_device(
    py: Python,
    field: DeviceArray,
    settings: Settings,
    out: DeviceArray,
) -> PyResult<usize> {
    let options = settings.options()?;
    out.on_its_device(py, |compressor, queue| {
        field.finish_before(compressor, queue)?;
        // SAFETY: see `DeviceArray`.
        unsafe { compressor.compress_view(&field.array.on_device()?, &options, out.bytes(), queue) }
    })
}

#[pyfunction]
pub fn decompress_on_device(py: Python, compressed: DeviceArray, out: DeviceArray) -> PyResult<()> {
    compressed.on_its_device(py, |compressor, queue| {
        out.finish_before(compressor, queue)?;
        // SAFETY: see `DeviceArray`.
        unsafe { compressor.decompress_view(compressed.bytes(), &out.array.on_device()?, queue) }
    })
}
