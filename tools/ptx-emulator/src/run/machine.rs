//! A launch, and the state that its blocks and warps share.

use std::sync::Arc;

use super::random::Random;
use super::reached::Reached;
use super::shared::Shared;
use super::visibility::{Viewer, Visibility};
use crate::counters::Counters;
use crate::kernel::Kernel;
use crate::limits;
use crate::ptx::inline::Layout;
use crate::vector::LANES;

/// How a launch's blocks and warps take their turns.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub seed: u64,
    pub instruction_limit: u64,
    pub multiprocessors: u32,
    /// Runs the launch in *rounds*, which measures its critical path. In a round each warp goes on
    /// until it needs the result of a global access of that round, reaches a fence, or sleeps. A
    /// round thus stands for one trip to a card's memory, and instructions take no time.
    pub in_rounds: bool,
}

#[derive(Clone)]
pub struct Launch {
    pub kernel: Arc<Kernel>,
    pub grid: [u32; 3],
    pub block: [u32; 3],
    pub dynamic_shared: u32,
    /// Laid out as the kernel's parameter storage.
    pub parameters: Vec<u32>,
    pub schedule: Schedule,
}

/// What all the warps of a launch share.
pub struct Machine<'a> {
    pub launch: &'a Launch,
    pub memory: Reached<'a>,
    pub parameters: Vec<u32>,
    pub shared: Layout,
    pub visibility: Visibility,
    pub random: Random,
    pub counters: Counters,
    /// The count of instructions when memory last changed or a warp finished.
    pub progress_at: u64,
}

/// What the warps of a block share.
pub struct Block {
    pub shared: Shared,
    pub viewer: Viewer,
}

pub fn volume(extents: [u32; 3]) -> u64 {
    extents.into_iter().map(u64::from).fold(1, u64::saturating_mul)
}

pub fn coordinates(index: u64, extents: [u32; 3]) -> [u32; 3] {
    let [x, y, _] = extents.map(u64::from);
    [index % x, index / x % y, index / x / y].map(|coordinate| coordinate as u32)
}

/// Registers do not limit this, since only `ptxas` knows how many a kernel takes.
pub fn blocks_per_multiprocessor(kernel: &Kernel, threads: u32, dynamic_shared: u64) -> u32 {
    let by_threads = limits::THREADS_PER_MULTIPROCESSOR / threads.next_multiple_of(LANES as u32);
    let by_shared = limits::SHARED_PER_MULTIPROCESSOR
        / kernel.shared.bytes.saturating_add(dynamic_shared).max(1);
    limits::BLOCKS_PER_MULTIPROCESSOR.min(by_threads).min(by_shared as u32)
}

impl Launch {
    pub fn resident_blocks(&self) -> u64 {
        let each = blocks_per_multiprocessor(
            &self.kernel,
            volume(self.block) as u32,
            self.dynamic_shared.into(),
        );
        (each * self.schedule.multiprocessors).into()
    }
}

impl Machine<'_> {
    /// Applies a fence, or the ordering of an access.
    pub fn order(
        &mut self,
        block: &mut Block,
        warp: usize,
        [release, acquire]: [bool; 2],
        device: bool,
    ) {
        if release {
            block.shared.clocks().release(warp);
        }
        if acquire {
            block.shared.clocks().acquire(warp);
        }
        if release && device {
            self.visibility.release(&mut block.viewer);
        }
        if acquire && device {
            self.visibility.acquire(&mut block.viewer);
        }
    }
}
