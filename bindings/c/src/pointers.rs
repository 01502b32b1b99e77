//! The caller's pointers as references, after every check that can be made on an address.
//!
//! # Safety
//!
//! In each function the pointer is null, misaligned, or valid as `lopc.h` asks until the call ends.

use std::ffi::c_void;
use std::ops::Range;

use crate::status::{Failure, Result};

pub const LOPC_MAX_RANK: usize = 32;

/// The addresses of `count` items. Serves for device pointers too.
pub fn span<T>(name: &str, pointer: *const T, count: usize) -> Result<Range<usize>> {
    let fail = |problem: String| Err(Failure::invalid(format!("`{name}` {problem}")));
    let bytes = count.checked_mul(size_of::<T>()).filter(|&bytes| bytes <= isize::MAX as usize);
    match bytes.and_then(|bytes| pointer.addr().checked_add(bytes)) {
        _ if count == 0 => Ok(0..0),
        _ if pointer.is_null() => fail("is null; pass a valid pointer".into()),
        _ if !pointer.is_aligned() => {
            fail(format!("is misaligned; pass a multiple of {} bytes", align_of::<T>()))
        }
        None => fail(format!("cannot have a length of {count}; pass the buffer's true length")),
        Some(end) => Ok(pointer.addr()..end),
    }
}

/// Checks the two buffers of a call that compresses or decompresses.
pub fn check_buffers<T>(
    (values, points): (*const T, usize),
    (compressed, bytes): (*const c_void, usize),
) -> Result {
    let field = span("values", values, points)?;
    let stream = span("compressed", compressed.cast::<u8>(), bytes)?;
    if field.start < stream.end && stream.start < field.end {
        return Err(Failure::invalid(
            "`values` and `compressed` overlap; LOPC does not work in place, so pass two buffers",
        ));
    }
    Ok(())
}

pub unsafe fn slice<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    if span(name, pointer, count)?.is_empty() {
        return Ok(&[]);
    }
    // SAFETY: checked as far as can be; the rest is the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

pub unsafe fn slice_mut<'a, T>(name: &str, pointer: *mut T, count: usize) -> Result<&'a mut [T]> {
    if span(name, pointer, count)?.is_empty() {
        return Ok(&mut []);
    }
    // SAFETY: as above.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer, count) })
}

/// A result's place, set to what it holds after a failure.
pub unsafe fn result<'a, T>(name: &str, pointer: *mut T, at_first: T) -> Result<&'a mut T> {
    span(name, pointer, 1)?;
    // SAFETY: as above.
    unsafe {
        pointer.write(at_first);
        Ok(&mut *pointer)
    }
}

pub unsafe fn shape<'a>(rank: usize, shape: *const usize) -> Result<&'a [usize]> {
    if rank > LOPC_MAX_RANK {
        return Err(Failure::invalid(format!("`rank` is {rank}; give at most {LOPC_MAX_RANK}")));
    }
    // SAFETY: the caller's promise.
    unsafe { slice("shape", shape, rank) }
}

/// The points of a shape that `lopc` has accepted.
pub fn points(shape: &[usize]) -> usize {
    shape.iter().fold(1, |points, &length| points.saturating_mul(length))
}

/// The `struct_size` that begins a struct. It is at least `first_size`, the struct's size in the first release.
pub unsafe fn struct_size<T>(
    name: &str,
    pointer: *const T,
    first_size: usize,
    start: &str,
) -> Result<usize> {
    /// No version will be larger, so more is a field that was never set.
    const MOST: u64 = 4096;
    span(name, pointer.cast::<u64>(), 1)?;
    // SAFETY: as above.
    let size = unsafe { pointer.cast::<u64>().read() };
    if !(first_size as u64..=MOST).contains(&size) {
        return Err(Failure::invalid(format!(
            "`{name}->struct_size` is {size}; start from {start}"
        )));
    }
    Ok(size as usize)
}
