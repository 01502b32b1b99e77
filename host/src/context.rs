//! The CUDA context that a [`crate::Gpu`] lives in. The caller's current context is left as found.

use std::ptr;

use cust::device::{Device, DeviceAttribute};
use cust::sys::{self, CUcontext, CUpointer_attribute, CUresult};

use crate::error::Answer;
use crate::{Error, Result, driver};

/// What the PTX is built for: Turing, the first RTX cards.
const LEAST_CAPABILITY: (i32, i32) = (7, 5);

/// A device and its driver.
#[derive(Clone, Debug)]
pub struct Card {
    /// The device's name.
    pub name: String,
    /// Its compute capability.
    pub capability: (i32, i32),
    /// How many multiprocessors it has.
    pub multiprocessors: u32,
    /// The peak rate of its memory in bytes a second, unless the driver does not say.
    pub memory_bandwidth: Option<f64>,
    /// The newest CUDA that the driver supports: 12090 for 12.9.
    pub driver_version: i32,
    /// Whether its kernels reach memory from `malloc`, as on Grace Hopper or with HMM.
    pub reaches_pageable_memory: bool,
}

impl Card {
    fn of(device: Device) -> Result<Self> {
        let attribute = |which| device.get_attribute(which).to("describe the device");
        let optional = |which| f64::from(attribute(which).unwrap_or(0));
        let hertz = 1e3 * optional(DeviceAttribute::MemoryClockRate);
        // Data moves on both edges of the clock.
        let bandwidth = 2.0 * hertz * optional(DeviceAttribute::GlobalMemoryBusWidth) / 8.0;
        let mut driver_version = 0;
        // SAFETY: the pointer is valid.
        unsafe { sys::cuDriverGetVersion(&mut driver_version) }.to("tell its version")?;
        Ok(Self {
            name: device.name().to("name the device")?,
            capability: (
                attribute(DeviceAttribute::ComputeCapabilityMajor)?,
                attribute(DeviceAttribute::ComputeCapabilityMinor)?,
            ),
            multiprocessors: attribute(DeviceAttribute::MultiprocessorCount)? as u32,
            memory_bandwidth: (bandwidth > 0.0).then_some(bandwidth),
            driver_version,
            reaches_pageable_memory: attribute(DeviceAttribute::PageableMemoryAccess)? != 0,
        })
    }
}

/// A device's primary context, kept alive, or another context that its owner keeps alive.
pub struct Context {
    raw: CUcontext,
    device: Device,
    card: Card,
    is_retained: bool,
}

// SAFETY: any thread may make a context current.
unsafe impl Send for Context {}
// SAFETY: and several may do so at once.
unsafe impl Sync for Context {}

impl Context {
    /// The primary context of the device with this ordinal.
    pub fn primary(ordinal: u32) -> Result<Self> {
        driver::get()?;
        let count = Device::num_devices().to("count the devices")?;
        if ordinal >= count {
            return Err(Error::Unavailable(format!(
                "there is no device {ordinal} among the driver's {count}"
            )));
        }
        let ((device, card), mut raw) = (usable_device(ordinal)?, ptr::null_mut());
        // SAFETY: the pointer is valid.
        unsafe { sys::cuDevicePrimaryCtxRetain(&mut raw, device.as_raw()) }
            .to("create a context")?;
        Ok(Self { raw, device, card, is_retained: true })
    }

    /// The calling thread's context, or without one the primary context of device 0.
    pub fn current() -> Result<Self> {
        let Some((raw, ordinal)) = current()? else { return Self::primary(0) };
        // Only its handle tells the primary context from another, and only retaining it gives that.
        let primary = Self::primary(ordinal);
        if primary.as_ref().is_ok_and(|primary| primary.raw == raw) {
            return primary;
        }
        let (device, card) = usable_device(ordinal)?;
        Ok(Self { raw, device, card, is_retained: false })
    }

    /// The ordinal of the device of the calling thread's context, or 0 without one.
    pub fn current_ordinal() -> Result<u32> {
        Ok(current()?.map_or(0, |(_, ordinal)| ordinal))
    }

    /// The ordinal of the device that holds this address, or the current one's if the address is the
    /// host's and that device reaches it.
    pub fn ordinal_of(address: u64) -> Result<u32> {
        driver::get()?;
        let (mut ordinal, attribute) =
            (0i32, CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL);
        // SAFETY: this attribute is an `int`.
        let status =
            unsafe { sys::cuPointerGetAttribute((&raw mut ordinal).cast(), attribute, address) };
        let ordinal =
            status.to("look at a pointer").ok().and_then(|()| u32::try_from(ordinal).ok());
        if let Some(ordinal) = ordinal {
            return Ok(ordinal);
        }
        let current = Self::current_ordinal()?;
        if address != 0 && usable_device(current)?.1.reaches_pageable_memory {
            return Ok(current);
        }
        Err(Error::Argument(format!("{address:#x} is not an address on any device")))
    }

    pub(crate) fn device(&self) -> Device {
        self.device
    }

    pub(crate) fn card(&self) -> &Card {
        &self.card
    }

    pub(crate) fn is_primary(&self) -> bool {
        self.is_retained
    }

    pub(crate) fn raw(&self) -> CUcontext {
        self.raw
    }

    /// Makes it current until the result is dropped.
    pub(crate) fn enter(&self) -> Result<Entered> {
        // SAFETY: the context is retained, or its owner keeps it alive.
        unsafe { Entered::new(self.raw) }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.is_retained {
            // SAFETY: balances the one retain.
            unsafe { sys::cuDevicePrimaryCtxRelease_v2(self.device.as_raw()) };
        }
    }
}

/// Asked before a context is created, which takes long and would be in vain.
fn usable_device(ordinal: u32) -> Result<(Device, Card)> {
    let device = Device::get_device(ordinal).to("find the device")?;
    let card = Card::of(device)?;
    let (major, minor) = card.capability;
    let (least_major, least_minor) = LEAST_CAPABILITY;
    if (major, minor) < LEAST_CAPABILITY {
        return Err(Error::Unavailable(format!(
            "device {ordinal} has compute capability {major}.{minor}, and {least_major}.{least_minor} is needed"
        )));
    }
    Ok((device, card))
}

/// The calling thread's context and the ordinal of its device.
fn current() -> Result<Option<(CUcontext, u32)>> {
    driver::get()?;
    let (mut raw, mut device) = (ptr::null_mut(), 0);
    // SAFETY: the pointer is valid.
    unsafe { sys::cuCtxGetCurrent(&mut raw) }.to("find the current context")?;
    if raw.is_null() {
        return Ok(None);
    }
    // SAFETY: the pointer is valid.
    let status = unsafe { sys::cuCtxGetDevice(&mut device) };
    if status == CUresult::CUDA_ERROR_CONTEXT_IS_DESTROYED {
        // After `cudaDeviceReset` the primary context stays current, and retaining it revives it.
        let is_it =
            |&ordinal: &u32| Context::primary(ordinal).is_ok_and(|primary| primary.raw == raw);
        if let Some(ordinal) = (0..Device::num_devices().to("count the devices")?).find(is_it) {
            return Ok(Some((raw, ordinal)));
        }
    }
    status.to("find the current device")?;
    let is_it =
        |found: cust::error::CudaResult<Device>| found.is_ok_and(|found| found.as_raw() == device);
    let ordinal = Device::devices().to("list the devices")?.position(is_it);
    Ok(ordinal.map(|ordinal| (raw, ordinal as u32)))
}

/// Proof that a context is current on this thread.
pub(crate) struct Entered(std::marker::PhantomData<CUcontext>);

impl Entered {
    /// # Safety
    ///
    /// The context is alive.
    pub unsafe fn new(context: CUcontext) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { sys::cuCtxPushCurrent_v2(context) }.to("enter the context")?;
        Ok(Self(std::marker::PhantomData))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        // SAFETY: balances the push, on the same thread since this is not `Send`.
        unsafe { sys::cuCtxPopCurrent_v2(&mut ptr::null_mut()) };
    }
}
