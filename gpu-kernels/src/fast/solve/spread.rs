//! Carries subbins across the faces of tiles: a point that rises raises its higher neighbours by
//! `atomicMax`, and those that rise are visited in turn.

use lopc_format::mesh::EARLIER;

use super::tiling::SolverTiling;
use crate::control::Control;
use crate::memory::Shared;
use crate::solve::worklist::{Job, Queues, Worklist};
use crate::solve::{Arcs, least_subbin, step};
use crate::{Global, warp};

/// Up to [`Worklist::most_blocks`]. Sets [`Control::abandoned`] if it does not finish.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Spread {
    /// The tiles that were settled.
    pub tiling: SolverTiling,
    /// Each point's flags.
    pub arcs: Global<u32>,
    /// Each point's subbin so far.
    pub subbins: Global<u32>,
    /// Its entries begin with the seeds.
    pub worklist: Worklist,
    /// The call's control words.
    pub control: Global<Control>,
    /// The visits that may be spent, at most 3 × 2³⁰.
    pub budget: u32,
}

/// The visits that a warp makes between two looks at the budget.
const ALLOWANCE: u32 = 256;

kernels!(Spread; spread: Queues => run);

#[inline(always)]
unsafe fn run(args: &Spread, queues: Shared<Queues>) {
    let seeds = field!(args.control, Control, seeds).load();
    let mut job = Spreading { args, unpaid: 0, is_over_budget: false };
    if args.worklist.run(&mut job, &args.tiling.grid, seeds, seeds, queues) && warp::lane() == 0 {
        field!(args.control, Control, abandoned).store_relaxed(1);
    }
}

struct Spreading<'a> {
    args: &'a Spread,
    unpaid: u32,
    is_over_budget: bool,
}

impl Spreading<'_> {
    /// Returns those of the point's higher neighbours among `wanted` that it raised.
    #[inline(always)]
    unsafe fn raise(&self, point: u32, wanted: u32) -> u32 {
        let Spread { tiling: SolverTiling { grid, .. }, arcs, subbins, .. } = self.args;
        let (arcs, subbin) = (Arcs(arcs.at(point).load()), subbins.at(point).load_relaxed());
        // A subbin of 0 raises only earlier neighbours.
        let higher = arcs.toward(true) & wanted & u32::MAX << if subbin == 0 { EARLIER } else { 0 };
        // All atomics are sent before any answer is looked at, so their latencies overlap.
        let mut before = [u32::MAX; 16];
        each_neighbour!(grid.directions(), |bit| {
            let neighbour = subbins.at(point.wrapping_add(step(grid, bit)));
            before[bit] =
                neighbour.fetch_max_if(higher & 1 << bit, least_subbin(subbin, bit), u32::MAX);
        });
        let mut raised = 0;
        each_neighbour!(grid.directions(), |bit| {
            raised |= u32::from(before[bit] < least_subbin(subbin, bit)) << bit;
        });
        raised
    }
}

impl Job for Spreading<'_> {
    #[inline(always)]
    unsafe fn start(&mut self, seed: u32) -> (u32, u32) {
        let point = self.args.worklist.entries.at(seed).load();
        (point, self.raise(point, !self.args.tiling.neighbours_in_tile(point)))
    }

    #[inline(always)]
    unsafe fn visit(&mut self, point: u32) -> u32 {
        self.raise(point, u32::MAX)
    }

    #[inline(always)]
    unsafe fn may_visit(&mut self, points: u32) -> bool {
        self.unpaid += points;
        if self.unpaid >= ALLOWANCE && !self.is_over_budget {
            let spent = field!(self.args.control, Control, spent);
            self.is_over_budget = warp::once(|| spent.fetch_add(self.unpaid)) > self.args.budget;
            self.unpaid = 0;
        }
        !self.is_over_budget
    }
}
