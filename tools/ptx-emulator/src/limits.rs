//! The emulated card: compute capability 7.5, with few multiprocessors.

pub const DEVICES: usize = 2;
/// Few enough that the resident warps' registers stay in the host's cache.
pub const DEFAULT_MULTIPROCESSORS: u32 = 4;
pub const THREADS_PER_MULTIPROCESSOR: u32 = 1024;
pub const BLOCKS_PER_MULTIPROCESSOR: u32 = 16;
pub const SHARED_PER_MULTIPROCESSOR: u64 = 64 << 10;
pub const THREADS_PER_BLOCK: u32 = 1024;
pub const BLOCK: [u32; 3] = [1024, 1024, 64];
pub const GRID: [u32; 3] = [i32::MAX as u32, 65_535, 65_535];
/// A kernel gets more only by asking with `cuFuncSetAttribute`.
pub const SHARED_PER_BLOCK: u64 = 48 << 10;
pub const PARAMETER_BYTES: u64 = 4096;
pub const DEFAULT_MEMORY: u64 = 4 << 30;

/// Warp instructions with no store and no finished warp, after which a launch counts as hung.
pub const IDLE_INSTRUCTIONS: u64 = 20_000_000;
/// Ends a launch that keeps storing but never finishes, after a few minutes.
pub const DEFAULT_LAUNCH_INSTRUCTIONS: u64 = 5_000_000_000;
