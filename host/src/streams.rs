//! CUDA streams: what can be done with the caller's, and one of our own.

use std::ffi::c_void;
use std::ptr;

use cust::sys::{self, CUstream, CUstream_flags, CUstreamCaptureStatus};

use crate::context::{Context, Entered};
use crate::driver;
use crate::error::{Answer, Error, Result};

/// A stream that never waits for the default one, which cust's streams do.
pub(crate) struct OwnStream(pub CUstream);

impl OwnStream {
    /// In the current context.
    pub fn new() -> Result<Self> {
        let (mut stream, flags) = (ptr::null_mut(), CUstream_flags::CU_STREAM_NON_BLOCKING as u32);
        // SAFETY: the pointer is valid.
        unsafe { sys::cuStreamCreateWithPriority(&mut stream, flags, 0) }.to("create a stream")?;
        Ok(Self(stream))
    }
}

impl Drop for OwnStream {
    fn drop(&mut self) {
        // SAFETY: it was created in `new`, and is idle.
        unsafe { sys::cuStreamDestroy_v2(self.0) };
    }
}

/// Whether the kernels of `context`, which is current, can be launched on a stream. If not, the
/// stream is another device's; CuPy names such a one for an array that is not on its current device.
///
/// # Safety
///
/// The stream is alive.
pub(crate) unsafe fn can_launch_on(stream: CUstream, context: &Context) -> Result<bool> {
    let (mut owner, mut device) = (ptr::null_mut(), 0);
    // SAFETY: the caller's promise, and a live stream's context is alive.
    unsafe {
        sys::cuStreamGetCtx(stream, &mut owner).to("look at the CUDA stream")?;
        if owner == context.raw() {
            return Ok(true);
        }
        let _entered = Entered::new(owner)?;
        sys::cuCtxGetDevice(&mut device).to("find the CUDA stream's device")?;
        if device != context.device().as_raw() {
            return Ok(false);
        }
        // A green context shares the memory and the modules of its device's primary context.
        if context.is_primary() && is_green(stream)? {
            return Ok(true);
        }
    }
    Err(Error::Argument("the CUDA stream must belong to the compressor's context".into()))
}

unsafe fn is_green(stream: CUstream) -> Result<bool> {
    type GetGreenContext = unsafe extern "C" fn(CUstream, *mut *mut c_void) -> u32;
    // Drivers before CUDA 12.4 have neither the function nor such contexts.
    let Some(get) = driver::get()?.function::<GetGreenContext>("cuStreamGetGreenCtx") else {
        return Ok(false);
    };
    let mut green = ptr::null_mut();
    // SAFETY: that is its signature, and the stream is alive.
    Ok(unsafe { get(stream, &mut green) } == 0 && !green.is_null())
}

/// # Safety
///
/// The stream is alive.
pub(crate) unsafe fn is_capturing(stream: CUstream) -> Result<bool> {
    let mut status = CUstreamCaptureStatus::CU_STREAM_CAPTURE_STATUS_NONE;
    // SAFETY: the caller's promise.
    unsafe { sys::cuStreamIsCapturing(stream, &mut status) }.to("look at the CUDA stream")?;
    Ok(status != CUstreamCaptureStatus::CU_STREAM_CAPTURE_STATUS_NONE)
}

/// Refuses a stream that is capturing a graph, before a wait would spoil the capture.
///
/// # Safety
///
/// The stream is alive.
pub(crate) unsafe fn check_may_wait(stream: CUstream) -> Result<()> {
    // SAFETY: the caller's promise.
    if !unsafe { is_capturing(stream) }? {
        return Ok(());
    }
    Err(Error::Argument(
        "the CUDA stream is capturing a graph, and this call would wait for it; use an asynchronous call".into(),
    ))
}
