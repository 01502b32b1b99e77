//! The loop of the paper's Algorithm 1: a launch and a host wait for each iteration.

use lopc_format::header::ValueType;
use lopc_gpu_kernels::fast::solve::paper::PaperIteration;
use lopc_gpu_kernels::fast::solve::tiles::Tiles;
use lopc_gpu_kernels::{Global, THREADS};

use crate::Result;
use crate::memory::{Parts, Region};
use crate::queue::Queue;

/// What it needs beyond the default solver's memory.
pub(crate) struct Scratch {
    second_worklist: Global<u32>,
    stamps: Global<u32>,
    all_stamps: Region,
    next_length: Global<u32>,
}

impl Scratch {
    pub fn new(parts: &mut Parts, points: u32) -> Self {
        let (second_worklist, stamps) = (parts.take(points), parts.take(points));
        Self {
            second_worklist,
            stamps,
            all_stamps: parts.since(stamps),
            next_length: parts.take(1),
        }
    }

    /// # Safety
    ///
    /// The kernel with these arguments has been queued.
    pub unsafe fn solve(&self, queue: &mut Queue, tiles: &Tiles) -> Result<()> {
        let mut args = PaperIteration {
            grid: tiles.tiling.grid,
            arcs: tiles.arcs,
            subbins: tiles.subbins,
            stamps: self.stamps,
            worklist: tiles.seeds,
            next_worklist: self.second_worklist,
            next_length: self.next_length,
            length: tiles.tiling.grid.points,
            iteration: 1,
        };
        let next_length = Region { address: self.next_length.address(), bytes: 4 };
        // SAFETY: the stamps keep a point from being listed twice, so each worklist has room.
        unsafe {
            queue.zero(self.all_stamps)?;
            while args.length != 0 {
                queue.zero(next_length)?;
                queue.launch(ValueType::F32, args.length.div_ceil(THREADS), args)?;
                let length = queue.read(next_length)?;
                args.length = u32::from_le_bytes(std::array::from_fn(|at| length[at]));
                args.iteration += 1;
                std::mem::swap(&mut args.worklist, &mut args.next_worklist);
            }
        }
        Ok(())
    }
}
