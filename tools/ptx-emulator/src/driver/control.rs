//! The emulator's own functions. Settings apply to the calling thread; counts and faults are those
//! of the work that it submitted or, with `whole_process`, those of all threads.

use std::ffi::c_char;

use super::Out;
use super::caller::Tally;
use super::pointers::text;
use super::state::{Driver, call, primary};
use crate::counters::Counters;
use crate::fault::Status;

impl Driver {
    fn tally(&mut self, whole_process: bool) -> &mut Tally {
        if whole_process { &mut self.process } else { &mut self.caller().tally }
    }
}

macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $field:ident;)*) => {$(
        $(#[$doc])*
        #[unsafe(no_mangle)]
        pub extern "C" fn $name(value: u64) -> Status {
            call(stringify!($name), |driver| {
                driver.caller().$field = value;
                Ok(())
            })
        }
    )*};
}

settings! {
    /// Sets the seed by which later launches order their blocks and warps.
    ptx_emulator_set_seed: seed;
    /// Makes the given allocation from now fail, counting from 1; 0 for none.
    ptx_emulator_fail_allocation: failing_allocation;
    /// Sets how many bytes of device memory this thread may hold.
    ptx_emulator_set_memory_size: memory_size;
    /// Sets after how many warp instructions a launch counts as hung.
    ptx_emulator_set_instruction_limit: instruction_limit;
    /// Sets how many multiprocessors the device has.
    ptx_emulator_set_multiprocessors: multiprocessors;
    /// If not 0, launches measure their critical path.
    ptx_emulator_set_critical_path: critical_path;
    /// If not 0, no context can be created, as on a card that another process has to itself.
    ptx_emulator_set_busy_device: busy_device;
    /// If not 0, no PTX can be compiled, as with a driver that was installed in part.
    ptx_emulator_set_missing_compiler: missing_compiler;
    /// If not 0, each copy to pageable memory has one wrong bit, as from a kernel that errs.
    ptx_emulator_set_garbled_copies: garbled_copies;
}

/// Makes the device say that it reaches pageable memory, as with HMM, and lets it reach this part.
/// With no bytes, it undoes that.
///
/// # Safety
///
/// The memory stays valid for as long as kernels use it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ptx_emulator_share_pageable(start: u64, bytes: u64) -> Status {
    call("ptx_emulator_share_pageable", |driver| {
        driver.caller().pageable_access = bytes;
        driver.heap.free(start);
        if bytes != 0 {
            driver.heap.adopt(start, bytes);
        }
        Ok(())
    })
}

/// Forgets the last fault, and lets the current context and the primary one take work again.
#[unsafe(no_mangle)]
pub extern "C" fn ptx_emulator_clear_fault() -> Status {
    call("ptx_emulator_clear_fault", |driver| {
        for context in driver.current().into_iter().chain([primary(0)]) {
            if driver.check_health(context).is_err() {
                // This drops what was queued behind the fault.
                driver.run_context(context);
                driver.contexts.entry(context).and_modify(|context| context.sticky = None);
            }
        }
        driver.tally(false).last_fault.clear();
        driver.tally(true).last_fault.clear();
        Ok(())
    })
}

/// Sets the counts to zero.
#[unsafe(no_mangle)]
pub extern "C" fn ptx_emulator_reset_counters(whole_process: bool) -> Status {
    call("ptx_emulator_reset_counters", |driver| {
        let tally = driver.tally(whole_process);
        tally.total = Counters::default();
        tally.kernels.clear();
        Ok(())
    })
}

/// Writes the last fault's message, which is empty if there was none.
///
/// # Safety
///
/// `message` has room for `capacity` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ptx_emulator_last_fault(
    whole_process: bool,
    message: Out<c_char>,
    capacity: usize,
) -> Status {
    call("ptx_emulator_last_fault", |driver| {
        message.set_text(capacity, &driver.tally(whole_process).last_fault)
    })
}

/// Writes the names of the kernels that have run, a line each.
///
/// # Safety
///
/// `names` has room for `capacity` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ptx_emulator_kernel_names(
    whole_process: bool,
    names: Out<c_char>,
    capacity: usize,
) -> Status {
    call("ptx_emulator_kernel_names", |driver| {
        let lines: String =
            driver.tally(whole_process).kernels.keys().flat_map(|name| [name, "\n"]).collect();
        if lines.len() < capacity {
            names.set_text(capacity, &lines)
        } else {
            Err(Status::InvalidValue.into())
        }
    })
}

/// Writes the counts of the kernel so named, or the totals if `kernel` is null.
///
/// # Safety
///
/// `kernel` is null or a C string, and `counters` is valid for a write.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ptx_emulator_counters(
    whole_process: bool,
    kernel: *const c_char,
    counters: Out<Counters>,
) -> Status {
    call("ptx_emulator_counters", |driver| {
        let tally = driver.tally(whole_process);
        if kernel.is_null() {
            return counters.set(tally.total);
        }
        // SAFETY: the caller's promise.
        counters.set(tally.kernels.get(unsafe { text(kernel) }?).copied().unwrap_or_default())
    })
}
