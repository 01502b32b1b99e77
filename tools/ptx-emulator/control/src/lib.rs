//! Finds the PTX emulator's library for a test, and controls it. See `docs/emulator.md`.
//!
//! Settings apply to the calling thread, and counts and faults are those of the work that it
//! submitted, so tests in parallel threads do not disturb each other.

mod ffi;
mod library;

use std::collections::BTreeMap;

pub use ffi::Counters;
pub use library::library_path;

/// Sets the seed by which later launches order their blocks and warps.
pub fn set_seed(seed: u64) {
    ffi::set("set_seed", seed);
}

/// Makes the `nth` allocation from now fail, counting from 1; 0 for none.
pub fn fail_allocation(nth: u64) {
    ffi::set("fail_allocation", nth);
}

/// Sets how many bytes of device memory this thread may hold.
pub fn set_memory_size(bytes: u64) {
    ffi::set("set_memory_size", bytes);
}

/// Sets after how many warp instructions a launch counts as hung.
pub fn set_instruction_limit(instructions: u64) {
    ffi::set("set_instruction_limit", instructions);
}

/// Sets how many multiprocessors the device has. Compressors made before keep the old number.
pub fn set_multiprocessors(count: u32) {
    ffi::set("set_multiprocessors", count.into());
}

/// Makes later launches measure [`Counters::critical_path`]. Waiting warps then poll once for each
/// of its steps, so the other counts are no longer comparable.
pub fn set_critical_path(is_on: bool) {
    ffi::set("set_critical_path", is_on.into());
}

/// Makes the creation of contexts fail, as on a card that another process has to itself.
pub fn set_busy_device(is_on: bool) {
    ffi::set("set_busy_device", is_on.into());
}

/// Makes the compilation of PTX fail, as with a driver that was installed in part.
pub fn set_missing_compiler(is_on: bool) {
    ffi::set("set_missing_compiler", is_on.into());
}

/// Flips one bit of each copy to pageable memory, as if a kernel had erred.
pub fn set_garbled_copies(is_on: bool) {
    ffi::set("set_garbled_copies", is_on.into());
}

/// Makes the device say that it reaches pageable memory, as with HMM, and lets it reach this part.
/// An empty part with the same start undoes that.
///
/// # Safety
///
/// The memory stays valid for as long as kernels use it.
pub unsafe fn share_pageable<T>(memory: *mut [T]) {
    let bytes = memory.len() * size_of::<T>();
    // SAFETY: the caller's promise.
    unsafe { ffi::share_pageable(memory.cast::<T>().expose_provenance() as u64, bytes as u64) };
}

/// Forgets the last fault, and lets the current context and the primary one take work again.
pub fn clear_fault() {
    ffi::clear_fault();
}

/// Whose work is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// What the calling thread submitted, whichever thread waited for it.
    Thread,
    /// That of all threads.
    Process,
}

impl Scope {
    /// The message of the last fault.
    pub fn last_fault(self) -> Option<String> {
        Some(ffi::text("last_fault", self == Self::Process)).filter(|message| !message.is_empty())
    }

    /// Sets the counts to zero.
    pub fn reset_counters(self) {
        ffi::reset_counters(self == Self::Process);
    }

    /// The totals. A kernel counts once it has run, so wait for it first.
    pub fn counters(self) -> Counters {
        ffi::counters(self == Self::Process, None)
    }

    /// The counts of each kernel that has run, by name.
    pub fn kernel_counters(self) -> BTreeMap<String, Counters> {
        let names = ffi::text("kernel_names", self == Self::Process);
        names
            .lines()
            .map(|name| (name.into(), ffi::counters(self == Self::Process, Some(name))))
            .collect()
    }
}
