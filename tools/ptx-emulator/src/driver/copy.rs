//! Copies and fills.

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::caller::this_thread;
use super::objects::{LEGACY, Work};
use super::queue::crossing;
use super::state::{Driver, Result};
use crate::fault::Status;
use crate::run::heap::is_device_address;

/// One end of a copy.
#[derive(Clone, Copy)]
enum End {
    Device(u64),
    Host(u64),
    Either(u64),
}

use End::{Device, Either, Host};

impl Driver {
    /// The address, and whether the driver knows the memory; if not, it is pageable host memory.
    fn check_end(&mut self, end: End, bytes: usize) -> Result<(u64, bool)> {
        let (Device(address) | Host(address) | Either(address)) = end;
        let known = is_device_address(address) || self.heap.find(address, 1).is_ok();
        let problem = match end {
            Host(_) if is_device_address(address) => {
                "device memory where the host's belongs".into()
            }
            Host(_) | Either(_) if !known && address != 0 => return Ok((address, false)),
            _ => match self.heap.find(address, bytes as u64) {
                Ok(_) => return Ok((address, true)),
                Err(fault) => fault.message,
            },
        };
        Err(Status::InvalidValue.because(format!("{problem}: {bytes} bytes at {address:#x}")))
    }

    /// Without a stream, the copy is of the synchronous kind.
    ///
    /// # Safety
    ///
    /// An end in pageable memory is valid for `bytes`.
    unsafe fn copy(&mut self, to: End, from: End, bytes: usize, stream: Option<usize>) -> Result {
        self.healthy()?;
        if bytes == 0 {
            return Ok(());
        }
        let ((to, to_known), (from, from_known)) =
            (self.check_end(to, bytes)?, self.check_end(from, bytes)?);
        let queue = stream.unwrap_or(LEGACY);
        if !(to_known && from_known) && self.is_capturing(queue)? {
            // A card would copy from or to this address at each replay, long after it has gone stale.
            return Err(self.break_capture(queue, "a copy with pageable memory"));
        }
        let staged = || {
            // SAFETY: the caller's promise; this is only called for a pageable source.
            unsafe { std::slice::from_raw_parts(with_exposed_provenance(from as usize), bytes) }
                .to_vec()
        };
        if !to_known {
            // A copy to pageable memory is complete on return, even an asynchronous one.
            self.wait_for_stream(queue)?;
            self.count(this_thread(), None, crossing(to, from, bytes));
            let mut source = if from_known { self.heap.read(from, bytes)? } else { staged() };
            source[bytes - 1] ^= u8::from(self.caller().garbled_copies != 0);
            // SAFETY: the caller's promise, and the source is the emulator's own memory.
            unsafe {
                source
                    .as_ptr()
                    .copy_to_nonoverlapping(with_exposed_provenance_mut(to as usize), bytes)
            };
            return Ok(());
        }
        let work = if from_known {
            Work::Copy { to, from, bytes }
        } else {
            self.count(this_thread(), None, crossing(to, from, bytes));
            Work::Write { to, bytes: staged() }
        };
        self.submit(queue, work)?;
        if stream.is_none() && !(is_device_address(to) && is_device_address(from)) {
            self.wait_for_stream(queue)
        } else {
            Ok(())
        }
    }

    fn fill(&mut self, to: u64, pattern: &[u8], count: usize, stream: usize) -> Result {
        self.healthy()?;
        if count == 0 {
            return Ok(());
        }
        self.check_end(Device(to), count.saturating_mul(pattern.len()))?;
        if !to.is_multiple_of(pattern.len() as u64) {
            return Err(Status::InvalidValue.because(format!("misaligned fill at {to:#x}")));
        }
        self.submit(stream, Work::Write { to, bytes: pattern.repeat(count) }).map(drop)
    }
}

macro_rules! copies {
    ($($blocking:ident, $queued:ident: $to:ident, $from:ident;)*) => {$(
        api! { driver;
            fn $blocking(to: u64, from: u64, bytes: usize) {
                // SAFETY: the caller passes valid host memory.
                unsafe { driver.copy($to(to), $from(from), bytes, None) }
            }
            fn $queued(to: u64, from: u64, bytes: usize, stream: usize) {
                // SAFETY: the caller passes valid host memory.
                unsafe { driver.copy($to(to), $from(from), bytes, Some(stream)) }
            }
        }
    )*};
}

copies! {
    cuMemcpy, cuMemcpyAsync: Either, Either;
    cuMemcpyHtoD_v2, cuMemcpyHtoDAsync_v2: Device, Host;
    cuMemcpyDtoH_v2, cuMemcpyDtoHAsync_v2: Host, Device;
    cuMemcpyDtoD_v2, cuMemcpyDtoDAsync_v2: Device, Device;
}

// A fill without a stream goes on the legacy stream and does not wait, as on a card.
macro_rules! fills {
    ($($legacy:ident, $queued:ident: $type:ty;)*) => {$(
        api! { driver;
            fn $legacy(to: u64, value: $type, count: usize) {
                driver.fill(to, &value.to_le_bytes(), count, LEGACY)
            }
            fn $queued(to: u64, value: $type, count: usize, stream: usize) {
                driver.fill(to, &value.to_le_bytes(), count, stream)
            }
        }
    )*};
}

fills! {
    cuMemsetD8_v2, cuMemsetD8Async: u8;
    cuMemsetD16_v2, cuMemsetD16Async: u16;
    cuMemsetD32_v2, cuMemsetD32Async: u32;
}
