//! Compression and decompression in host memory. All long work is done without the GIL.

use std::mem::MaybeUninit;

use lopc::bindings::copy_to_fresh;
use lopc::{DType, DecodeOptions, Info};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};

use crate::buffer::{Buffer, with_float};
use crate::error::{exception, invalid};
use crate::options::{self, Settings};
use crate::warning::{self, Warnings};

#[pyfunction]
pub fn compress<'py>(
    py: Python<'py>,
    values: Buffer,
    shape: Vec<usize>,
    settings: Settings,
    device: &str,
    threads: usize,
) -> PyResult<(Bound<'py, PyBytes>, Warnings)> {
    let options = settings.options()?.device(options::device(device)?).threads(threads);
    let written = with_float!(values.dtype()?, T => {
        let values = values.items::<T>()?;
        py.detach(|| lopc::compress_with_warnings(values, &shape, &options))
    });
    let (stream, warnings) = written.map_err(exception)?;
    Ok((to_bytes(py, &stream, threads)?, warning::convert(warnings)))
}

/// `PyBytes::new` would panic where this raises `MemoryError`.
pub fn to_bytes<'py>(
    py: Python<'py>,
    stream: &[u8],
    threads: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: the first call returns a new `bytes` of this length, or null with an exception set.
    // Nothing else can see it until it has been filled.
    unsafe {
        let bytes = pyo3::ffi::PyBytes_FromStringAndSize(std::ptr::null(), stream.len() as isize);
        let bytes = Bound::from_owned_ptr_or_err(py, bytes)?;
        let start = pyo3::ffi::PyBytes_AsString(bytes.as_ptr()).cast::<MaybeUninit<u8>>();
        let room = std::slice::from_raw_parts_mut(start, stream.len());
        py.detach(|| copy_to_fresh(threads, stream, room)).map_err(exception)?;
        Ok(bytes.cast_into_unchecked())
    }
}

#[pyfunction]
pub fn decompress_into(
    py: Python,
    stream: Buffer,
    mut out: Buffer,
    device: &str,
    threads: usize,
) -> PyResult<()> {
    if out.overlaps(&stream) {
        return invalid("`out` shares memory with the stream; decode into another array");
    }
    let options = DecodeOptions::new().device(options::device(device)?).threads(threads);
    let stream = stream.items()?;
    with_float!(out.dtype()?, T => {
        // SAFETY: the stream is the only other buffer, and does not overlap it.
        let out = unsafe { out.items_mut::<T>() }?;
        py.detach(|| lopc::decompress_into(stream, out, &options)).map_err(exception)
    })
}

/// `out` has the box's shape.
#[pyfunction]
pub fn decompress_region_into(
    py: Python,
    stream: Buffer,
    region: Vec<(usize, usize)>,
    mut out: Buffer,
    device: &str,
    threads: usize,
    max_decoded_bytes: Option<u64>,
) -> PyResult<()> {
    if out.overlaps(&stream) {
        return invalid("`out` shares memory with the stream; decode into another array");
    }
    let options = ceiling(max_decoded_bytes).device(options::device(device)?).threads(threads);
    let region: Vec<_> = region.into_iter().map(|(start, end)| start..end).collect();
    let stream = stream.items()?;
    with_float!(out.dtype()?, T => {
        // SAFETY: the stream is the only other buffer, and does not overlap it.
        let out = unsafe { out.items_mut::<T>() }?;
        py.detach(|| lopc::decompress_region_into(stream, &region, out, &options)).map_err(exception)
    })
}

fn ceiling(max_decoded_bytes: Option<u64>) -> DecodeOptions {
    match max_decoded_bytes {
        Some(bytes) => DecodeOptions::new().max_decoded_bytes(bytes),
        None => DecodeOptions::new(),
    }
}

fn read_info(stream: &Buffer) -> PyResult<Info> {
    lopc::info(stream.items()?).map_err(exception)
}

#[pyfunction]
pub fn stream_length(streams: Buffer) -> PyResult<usize> {
    lopc::stream_length(streams.items()?).map_err(exception)
}

#[pyfunction]
pub fn check_size(stream: Buffer, bytes: u64, max_decoded_bytes: Option<u64>) -> PyResult<()> {
    let mut info = read_info(&stream)?;
    info.decoded_bytes = bytes;
    ceiling(max_decoded_bytes).check_size(&info).map_err(exception)
}

#[pyfunction]
pub fn info(py: Python<'_>, stream: Buffer) -> PyResult<Bound<'_, PyDict>> {
    let (info, items) = (read_info(&stream)?, PyDict::new(py));
    let (bound_kind, bound) = match info.bound {
        lopc::Bound::Noa(bound) => ("noa", bound),
        lopc::Bound::Rel(bound) => ("rel", bound),
        _ => ("abs", info.epsilon),
    };
    macro_rules! set {
        ($($key:literal: $value:expr,)*) => {$(items.set_item(pyo3::intern!(py, $key), $value)?;)*};
    }
    set! {
        "format_version": info.format_version,
        "codec": info.codec.to_string(),
        "dtype": if info.dtype == DType::F32 { "float32" } else { "float64" },
        "shape": PyTuple::new(py, &info.shape)?,
        "bound_kind": bound_kind,
        "bound": bound,
        "epsilon": (bound_kind != "rel").then_some(info.epsilon),
        "fill": info.fill,
        "fills": PyTuple::new(py, &info.fills)?,
        "valid_range": info.valid_range,
        "keep": PyTuple::new(py, info.keep.iter().map(ToString::to_string))?,
        "periodic": PyTuple::new(py, &info.periodic)?,
        "independent": PyTuple::new(py, &info.independent)?,
        "ghost": PyTuple::new(py, &info.ghost)?,
        "seams": PyTuple::new(py, &info.seams)?,
        "rewritable": info.rewritable,
        "slabs": info.slabs,
        "stream_bytes": info.stream_bytes,
        "decoded_bytes": info.decoded_bytes,
        "ratio": info.decoded_bytes as f64 / info.stream_bytes as f64,
    }
    Ok(items)
}
