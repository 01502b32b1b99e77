//! Descriptions of device memory. They own nothing, so the calls that take them are unsafe.

use std::ffi::c_void;

use lopc_host::cust::memory::{DeviceBuffer, DeviceCopy, DeviceSlice};
use lopc_host::{Boxed, Region, Request};

use crate::error::Result;
use crate::value::{DType, Float};
use crate::view::Layout;

/// A `CUstream` or `cudaStream_t`. Null is the default stream; the handles 1 and 2 are the legacy
/// and the per-thread default stream.
pub type RawStream = *mut c_void;

/// Bytes in device memory.
#[derive(Clone, Copy, Debug)]
pub struct DeviceBytes(pub(super) Region);

impl DeviceBytes {
    /// So many bytes from this address on.
    pub fn new(start: *const c_void, bytes: usize) -> Self {
        Self(Region { address: start as u64, bytes: bytes as u64 })
    }
}

impl<T: DeviceCopy> From<&DeviceSlice<T>> for DeviceBytes {
    fn from(slice: &DeviceSlice<T>) -> Self {
        Self::new(slice.as_device_ptr().as_ptr().cast(), slice.len() * size_of::<T>())
    }
}

impl<T: DeviceCopy> From<&DeviceBuffer<T>> for DeviceBytes {
    fn from(buffer: &DeviceBuffer<T>) -> Self {
        buffer.as_slice().into()
    }
}

/// A field in device memory, with any strides. It gives the stream of its contiguous copy.
#[derive(Clone, Debug)]
pub struct DeviceView {
    origin: u64,
    pub(super) dtype: DType,
    pub(super) layout: Layout,
}

impl DeviceView {
    /// `origin` is the point whose coordinates are all 0. The strides count values, and may be
    /// negative. Both they and the shape list the slowest axis first.
    pub fn new<T: Float>(origin: *const T, shape: &[usize], strides: &[isize]) -> Result<Self> {
        Ok(Self { origin: origin as u64, dtype: T::DTYPE, layout: Layout::new(shape, strides)? })
    }

    /// For values in C order with no gaps.
    pub fn contiguous<T: Float>(values: *const T, shape: &[usize]) -> Result<Self> {
        Ok(Self { origin: values as u64, dtype: T::DTYPE, layout: Layout::contiguous(shape)? })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    /// With what is asked of it, and its stream.
    pub(super) fn boxed<'a>(&'a self, request: &'a Request, compressed: DeviceBytes) -> Boxed<'a> {
        let Request { header, block, key_range } = request;
        Boxed {
            header,
            block,
            key_range: *key_range,
            view: self.for_host(),
            compressed: compressed.0,
        }
    }

    pub(super) fn for_host(&self) -> lopc_host::View<'_> {
        let (lengths, strides) = (self.layout.shape(), self.layout.strides());
        lopc_host::View { origin: self.origin, value_type: self.dtype.stored(), lengths, strides }
    }
}
