//! What all kernels have in common.

use crate::intrinsics;

/// The threads in a block of any kernel.
pub const THREADS: u32 = 256;

/// The threads in a warp.
pub const LANES: u32 = 32;

/// The warps in a block.
pub const WARPS: u32 = THREADS / LANES;

/// A kernel's one argument, which also names it.
pub trait Kernel: Copy {
    /// Its names in the PTX: one, or one for `f32` and one for `f64`.
    const NAMES: &'static [&'static str];
}

/// A float whose word the device can load and shuffle.
pub trait Float: lopc_format::Float<Word: intrinsics::Integer> {}
impl Float for f32 {}
impl Float for f64 {}
