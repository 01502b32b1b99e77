//! Kahn's algorithm in parallel. It visits each point once, after all that it depends on. The visit
//! raises the point's neighbours by `atomicMax` and *reports* to them, and the last report that a
//! point gets puts it on the worklist.
//!
//! A launch that runs out of steps marks the points that are left on the worklist, and the next
//! starts from those.

use lopc_format::mesh::{EARLIER, Grid};

use super::worklist::{ITSELF, Job, Queues, Worklist};
use super::{Arcs, step};
use crate::control::{Control, PutOff};
use crate::intrinsics::{Integer, fence};
use crate::memory::Shared;
use crate::{Global, warp};

/// Up to [`Worklist::most_blocks`]. As a kernel, it finishes the subbins if spreading was abandoned.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Topological {
    /// The field's mesh.
    pub grid: Grid,
    /// Each point's flags. Every edge lies in the mesh and shows at both its ends. A pass upwards
    /// starts with no reports, and one downwards with those that the pass upwards left.
    pub arcs: Global<u32>,
    /// Each point's start value, and afterwards its solution.
    pub values: Global<()>,
    /// An empty worklist.
    pub worklist: Worklist,
    /// The call's control words.
    pub control: Global<Control>,
    /// [`Control::put_off`] as the last launch left it, before the host cleared it; 0 at first.
    pub resumed: u32,
}

/// The inequalities to solve.
pub(crate) trait Order {
    type Value: Integer;

    /// The least solution at or above the start values, or else the greatest at or below them.
    const UP: bool;

    /// How the control words name this pass.
    const PASS: u32 = if Self::UP { PutOff::Upwards } else { PutOff::Downwards } as u32;

    /// The value that every other is beyond, so that it moves no neighbour.
    const START: Self::Value;

    /// The next value in that direction, for an edge whose tie would be broken the wrong way.
    fn beyond(&self, value: Self::Value) -> Self::Value;
}

struct Subbins;

impl Order for Subbins {
    type Value = u32;
    const UP: bool = true;
    const START: u32 = 0;

    #[inline(always)]
    fn beyond(&self, subbin: u32) -> u32 {
        subbin + 1
    }
}

kernels!(Topological; topological: Queues => finish_subbins);

#[inline(always)]
unsafe fn finish_subbins(args: &Topological, queues: Shared<Queues>) {
    if field!(args.control, Control, abandoned).load() != 0 {
        args.solve(Subbins, queues);
    }
}

impl Topological {
    /// A pass upwards adds the points that it should visit but cannot to [`Control::unfinished`].
    #[inline(always)]
    pub(crate) unsafe fn solve<O: Order>(&self, order: O, queues: Shared<Queues>) {
        let mut job = Pass { args: self, order, waiting: 0 };
        let has_put_off = self.worklist.run(&mut job, &self.grid, self.grid.points, 0, queues);
        if has_put_off && warp::lane() == 0 {
            self.control.put_off().store_relaxed(O::PASS);
        }
        let waiting = warp::sum(job.waiting);
        if O::UP && warp::lane() == 0 && waiting != 0 {
            field!(self.control, Control, unfinished).fetch_add(waiting);
        }
    }
}

struct Pass<'a, O> {
    args: &'a Topological,
    order: O,
    /// The points that this lane found waiting, less those that it released; it wraps.
    waiting: u32,
}

impl<O: Order> Job for Pass<'_, O> {
    #[inline(always)]
    unsafe fn start(&mut self, point: u32) -> (u32, u32) {
        let arcs = Arcs(self.args.arcs.at(point).load_relaxed());
        if self.args.resumed == O::PASS {
            let Some(arcs) = arcs.taken_up(O::UP) else { return (point, 0) };
            self.args.arcs.at(point).store_relaxed(arcs.0);
            // With the fence in `put_off`, since the mark may be from this very launch.
            fence();
            return (point, ITSELF);
        }
        // A point that leads nowhere needs no visit.
        let (waits, leads_on) = (arcs.has_any(!O::UP), arcs.has_any(O::UP));
        self.waiting = self.waiting.wrapping_add((waits & leads_on).into());
        (point, if !waits & leads_on { ITSELF } else { 0 })
    }

    #[inline(always)]
    unsafe fn visit(&mut self, point: u32) -> u32 {
        let Topological { grid, arcs, values, .. } = self.args;
        let values = values.cast::<O::Value>();
        let neighbour = |bit| point.wrapping_add(step(grid, bit));
        let (own, value) = (Arcs(arcs.at(point).load_relaxed()), values.at(point).load_relaxed());
        let (onward, beyond) = (own.toward(O::UP), self.order.beyond(value));
        let with_ties = if O::UP { u32::MAX << EARLIER } else { !(u32::MAX << EARLIER) };
        let moved = if value == O::START { onward & with_ties } else { onward };
        each_neighbour!(grid.directions(), |bit| {
            let limit = if with_ties >> bit & 1 != 0 { beyond } else { value };
            let (target, guard) = (values.at(neighbour(bit)), moved & 1 << bit);
            if O::UP { target.raise_to_if(guard, limit) } else { target.lower_to_if(guard, limit) }
        });
        // With the fence below: whoever makes the last report sees the values behind all of them.
        fence();
        let mut before = [0; 16];
        each_neighbour!(grid.directions(), |bit| {
            before[bit] = arcs.at(neighbour(bit)).fetch_add_if(onward & 1 << bit, Arcs::REPORT, 0);
        });
        let mut released = 0;
        each_neighbour!(grid.directions(), |bit| {
            let arcs = Arcs(before[bit]);
            released |= u32::from(arcs.lacks_one_report(O::UP) & arcs.has_any(O::UP)) << bit;
        });
        fence();
        self.waiting = self.waiting.wrapping_sub(released.count_ones());
        released
    }

    #[inline(always)]
    unsafe fn put_off(&mut self, point: u32) {
        let arcs = self.args.arcs.at(point);
        fence();
        arcs.store_relaxed(Arcs(arcs.load_relaxed()).put_off().0);
    }
}
