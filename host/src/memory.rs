//! Device memory: the caller's, and the buffers that are kept from call to call.

use cust::error::CudaError;
use cust::memory::{DeviceBuffer, LockedBuffer};
use cust::sys::{self, CUpointer_attribute};
use lopc_gpu_kernels::Global;

use crate::context::Card;
use crate::error::Answer;
use crate::streams::OwnStream;
use crate::{Error, Result};

/// Bytes in device memory.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// The first byte.
    pub address: u64,
    /// How many there are.
    pub bytes: u64,
}

impl Region {
    pub(crate) fn start<T>(self) -> Global<T> {
        Global::new(self.address)
    }

    /// Refuses what would fault in a kernel, and with that end the caller's whole context.
    pub(crate) fn check(self, card: &Card, name: &str, alignment: u64) -> Result<()> {
        let Some(last) = self.bytes.checked_sub(1) else { return Ok(()) };
        let Self { address, bytes } = self;
        if !address.is_multiple_of(alignment) {
            return Err(Error::Argument(format!(
                "the {name} at {address:#x} must be aligned to {alignment} bytes"
            )));
        }
        let is_reachable = |address| is_reachable(card, address);
        if !is_reachable(address) || !address.checked_add(last).is_some_and(is_reachable) {
            return Err(Error::Argument(format!(
                "the {name}, {bytes} bytes at {address:#x}, must lie in memory that this GPU's context can reach"
            )));
        }
        Ok(())
    }

    /// Refuses an output that would change its input, which kernels check once and then trust.
    /// Both have passed [`Self::check`].
    pub(crate) fn check_apart(self, output: Self) -> Result<()> {
        let end = |region: Self| region.address + region.bytes;
        if self.address.max(output.address) < end(self).min(end(output)) {
            return Err(Error::Argument("the output must not overlap the input".into()));
        }
        Ok(())
    }
}

/// Whether kernels of the current context can use this address as it is.
fn is_reachable(card: &Card, address: u64) -> bool {
    /// No system maps the first page, so that null pointers fault.
    const PAGE: u64 = 4096;
    let is_pageable = || address >= PAGE && allocation_id(address).is_none();
    attribute(address, CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_POINTER) == Some(address)
        || card.reaches_pageable_memory && is_pageable()
}

/// Zeroed host memory that copies reach without making the host wait.
pub(crate) fn pinned(bytes: usize) -> Result<LockedBuffer<u8>> {
    match LockedBuffer::new(&0, bytes) {
        Err(CudaError::OutOfMemory) => Err(Error::OutOfMemory(bytes as u64)),
        result => result.to("allocate pinned memory"),
    }
}

/// A number that no other allocation of the process has had or will have.
pub(crate) fn allocation_id(address: u64) -> Option<u64> {
    attribute(address, CUpointer_attribute::CU_POINTER_ATTRIBUTE_BUFFER_ID)
}

fn attribute(address: u64, which: CUpointer_attribute) -> Option<u64> {
    let mut value = 0u64;
    // SAFETY: the attributes that are asked for have 64 bits.
    let status = unsafe { sys::cuPointerGetAttribute((&raw mut value).cast(), which, address) };
    (status == sys::CUresult::CUDA_SUCCESS).then_some(value)
}

/// A buffer that only ever grows. Its context must be current when it does, and when it is dropped.
#[derive(Default)]
pub(crate) struct Reusable(Option<DeviceBuffer<u8>>);

impl Reusable {
    pub fn bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, |buffer| buffer.len() as u64)
    }

    /// Uploads bytes, waits for that alone, and returns their address.
    pub fn fill(&mut self, bytes: &[u8]) -> Result<u64> {
        let address = self.reserve(bytes.len() as u64)?.address;
        if !bytes.is_empty() {
            let stream = OwnStream::new()?;
            // SAFETY: the buffer has room, and the bytes stay borrowed until the wait is over.
            unsafe {
                sys::cuMemcpyHtoDAsync_v2(address, bytes.as_ptr().cast(), bytes.len(), stream.0)
                    .to("copy to the device")?;
                sys::cuStreamSynchronize(stream.0).to("copy to the device")?;
            }
        }
        Ok(address)
    }

    /// Its first `bytes`, which hold anything.
    pub fn reserve(&mut self, bytes: u64) -> Result<Region> {
        if bytes > self.bytes() {
            // The old buffer goes first, so that the two need not fit together.
            self.0 = None;
            // SAFETY: no kernel or copy reads a byte before it is written.
            self.0 = match unsafe { DeviceBuffer::uninitialized(bytes as usize) } {
                Err(CudaError::OutOfMemory) => return Err(Error::OutOfMemory(bytes)),
                result => Some(result.to("allocate device memory")?),
            };
        }
        Ok(Region {
            address: self.0.as_ref().map_or(0, |buffer| buffer.as_device_ptr().as_raw()),
            bytes,
        })
    }
}

/// A bump allocator that lays out the scratch memory. Run from address 0, it measures how much is
/// needed.
pub(crate) struct Parts {
    next: u64,
}

impl Parts {
    /// Each part begins a cache line.
    const ALIGNMENT: u64 = 128;

    pub fn new(address: u64) -> Self {
        Self { next: address }
    }

    pub fn take<T>(&mut self, count: u32) -> Global<T> {
        self.take_bytes(u64::from(count) * size_of::<T>() as u64)
    }

    pub fn take_bytes<T>(&mut self, bytes: u64) -> Global<T> {
        let part = Global::new(self.next);
        self.next += bytes.next_multiple_of(Self::ALIGNMENT);
        part
    }

    /// All that was dealt out from this part on.
    pub fn since<T>(&self, part: Global<T>) -> Region {
        Region { address: part.address(), bytes: self.next - part.address() }
    }
}
