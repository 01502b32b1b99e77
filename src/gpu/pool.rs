//! The process's own compressors, for calls that have no handle.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use lopc_host::{Context, Gpu};

use crate::error::Result;

pub(super) const PTX: &str = include_str!(concat!(env!("OUT_DIR"), "/lopc.ptx"));

/// The device memory that an idle compressor keeps. More goes back to the program.
const KEPT_BYTES: u64 = 256 << 20;

/// Those that no call is using, each with its device's ordinal. They keep the kernels loaded.
fn idle() -> MutexGuard<'static, Vec<(u32, Gpu)>> {
    static IDLE: Mutex<Vec<(u32, Gpu)>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Fails unless this process can use a driver. It comes before all else that a call does.
pub(super) fn check_process() -> Result<()> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    lopc_host::driver::get()?;
    if *OWNER.get_or_init(std::process::id) == std::process::id() {
        return Ok(());
    }
    let why = "CUDA does not survive fork, and the parent process had used it";
    Err(lopc_host::Error::Unavailable(why.into()).into())
}

/// An idle one for the device's primary context, or a new one.
pub(super) fn take(ordinal: u32) -> Result<Gpu> {
    let found = idle().extract_if(.., |(device, _)| *device == ordinal).next();
    match found {
        Some((_, gpu)) if gpu.is_alive() => Ok(gpu),
        _ => Ok(Gpu::new(PTX, Context::primary(ordinal)?)?),
    }
}

pub(super) fn give_back(ordinal: u32, mut gpu: Gpu) {
    if gpu.held_bytes() <= KEPT_BYTES || gpu.release().is_ok() {
        idle().push((ordinal, gpu));
    }
}
