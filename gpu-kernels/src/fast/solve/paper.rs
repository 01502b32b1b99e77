//! One iteration of the paper's worklist (its Algorithm 2), with a thread for each point.

use lopc_format::mesh::{EARLIER, Grid};

use crate::block::{self, Exchange};
use crate::intrinsics::{ballot, block_index};
use crate::memory::Shared;
use crate::solve::{Arcs, step};
use crate::{Global, THREADS, warp};

/// A thread for each point of the worklist.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct PaperIteration {
    /// The field's mesh.
    pub grid: Grid,
    /// Each point's flags.
    pub arcs: Global<u32>,
    /// Each point's subbin so far.
    pub subbins: Global<u32>,
    /// The last iteration that put each point on a worklist; zeroed before the first.
    pub stamps: Global<u32>,
    /// This iteration's points. The first takes all points and does not read it.
    pub worklist: Global<u32>,
    /// Gets the next iteration's points.
    pub next_worklist: Global<u32>,
    /// A zeroed word that gets their number.
    pub next_length: Global<u32>,
    /// The number of this iteration's points.
    pub length: u32,
    /// Counted from 1.
    pub iteration: u32,
}

kernels!(PaperIteration; paper_iteration: Exchange => iterate);

#[inline(always)]
unsafe fn iterate(args: &PaperIteration, _: Shared<Exchange>) {
    let (grid, index) = (&args.grid, block_index() * THREADS + block::thread());
    let (mut point, mut higher) = (index, 0);
    if index < args.length {
        if args.iteration > 1 {
            point = args.worklist.at(index).load();
        }
        let arcs = Arcs(args.arcs.at(point).load());
        let mut least = 0;
        each_neighbour!(grid.directions(), |bit| if arcs.toward(false) >> bit & 1 != 0 {
            let subbin = args.subbins.at(point.wrapping_add(step(grid, bit))).load_relaxed();
            least = least.max(subbin + u32::from(bit < EARLIER));
        });
        if args.subbins.at(point).fetch_max(least) < least {
            higher = arcs.toward(true);
        }
    }
    each_neighbour!(grid.directions(), |bit| {
        let neighbour = point.wrapping_add(step(grid, bit));
        let is_new = higher >> bit & 1 != 0
            && args.stamps.at(neighbour).fetch_max(args.iteration) < args.iteration;
        // One atomicAdd for the warp, as NVIDIA's compiler would make of the paper's one a thread.
        let votes = ballot(is_new);
        if votes != 0 {
            let first = warp::once(|| args.next_length.fetch_add(votes.count_ones()));
            if is_new {
                args.next_worklist.at(first + warp::below(votes).count_ones()).store(neighbour);
            }
        }
    });
}
