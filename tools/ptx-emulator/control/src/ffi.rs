//! Calls of the library's `ptx_emulator_*` functions.

#[path = "../../src/counters.rs"]
mod counters;

use std::ffi::{CStr, CString, c_char};
use std::sync::LazyLock;

use libloading::{Library, Symbol};

pub use self::counters::Counters;
use crate::library::library_path;

const TEXT_BYTES: usize = 1 << 16;

/// The system loads a file once, so this is the emulator that the code under test has opened too.
static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    // SAFETY: the emulator runs no code of its own when it is loaded.
    unsafe { Library::new(library_path()) }.expect("the emulator loads")
});

/// Calls a function with arguments of the given types, and checks its status.
macro_rules! call {
    ($name:expr $(, $argument:expr => $type:ty)*) => {{
        let name = format!("ptx_emulator_{}", $name);
        // SAFETY: each use repeats a signature from `driver/control.rs`, and passes live buffers.
        let status = unsafe {
            let function: Symbol<unsafe extern "C" fn($($type),*) -> u32> =
                LIBRARY.get(name.as_bytes()).expect("the emulator exports its controls");
            function($($argument),*)
        };
        assert_eq!(status, 0, "{name} failed");
    }};
}

pub fn set(name: &str, value: u64) {
    call!(name, value => u64);
}

/// # Safety
///
/// As for [`crate::share_pageable`].
pub unsafe fn share_pageable(start: u64, bytes: u64) {
    call!("share_pageable", start => u64, bytes => u64);
}

pub fn clear_fault() {
    call!("clear_fault");
}

pub fn reset_counters(whole_process: bool) {
    call!("reset_counters", whole_process => bool);
}

pub fn text(name: &str, whole_process: bool) -> String {
    let mut bytes = vec![0; TEXT_BYTES];
    call!(name, whole_process => bool, bytes.as_mut_ptr() => *mut u8, TEXT_BYTES => usize);
    CStr::from_bytes_until_nul(&bytes).unwrap_or_default().to_string_lossy().into()
}

pub fn counters(whole_process: bool, kernel: Option<&str>) -> Counters {
    let kernel = kernel.map(|name| CString::new(name).expect("a kernel's name has no NUL"));
    let kernel = kernel.as_deref().map_or(std::ptr::null(), CStr::as_ptr);
    let mut counters = Counters::default();
    call!("counters", whole_process => bool, kernel => *const c_char, &raw mut counters => *mut Counters);
    counters
}
