//! Kahn's algorithm within a tile, in shared memory.

use lopc_format::mesh::{DIRECTIONS, Grid, STEPPING};

use super::tiling::{TILE_POINTS, TURNS, own_point};
use crate::intrinsics::{sync_threads, sync_warp};
use crate::memory::Shared;
use crate::solve::{Arcs, Steps};
use crate::warp::{self, LANES};
use crate::{THREADS, block};

/// The most points in a level that one warp takes alone. That saves the other warps a barrier and a
/// look at the counts for each level.
const NARROW: u32 = 2 * LANES;

/// A point's higher neighbours in the bin that lie in the tile, as a squeezed set. Above them are the
/// number of lower ones that it awaits, and then its higher neighbours in other tiles.
#[derive(Clone, Copy)]
pub struct State(pub u32);

impl State {
    const ONE_AWAITED: u32 = 1 << (2 * DIRECTIONS);
    const AWAITED: u32 = 15 * Self::ONE_AWAITED;
    const OUTWARD_SHIFT: usize = 2 * DIRECTIONS + 4;

    /// For the point with these flags and coordinates in its tile.
    #[inline(always)]
    pub fn new(arcs: Arcs, tile: &Grid, within: [u32; 3]) -> Self {
        let outside = |axis: usize, length: u32| {
            let face = |side: usize| Arcs::squeeze(STEPPING[axis][side].into());
            // Along an axis of length 1 the field has no neighbours either.
            if within[axis] == 0 {
                face(0)
            } else if within[axis] == length - 1 {
                face(1)
            } else {
                0
            }
        };
        let in_tile = !(outside(0, tile.nx) | outside(1, tile.ny) | outside(2, tile.nz));
        let (lower, higher) = (arcs.squeezed(false), arcs.squeezed(true));
        let (onward, outward) = (higher & in_tile, higher & !in_tile);
        // A point that leads nowhere needs no visit, so it awaits more neighbours than it has.
        let awaited = if onward == 0 { 15 } else { (lower & in_tile).count_ones() };
        Self(onward | (awaited * Self::ONE_AWAITED) | outward << Self::OUTWARD_SHIFT)
    }

    #[inline(always)]
    pub fn onward(self) -> u32 {
        self.0 % Self::ONE_AWAITED
    }

    #[inline(always)]
    pub fn begins_chain(self) -> bool {
        self.0 & Self::AWAITED == 0
    }

    /// Whether, with this subbin, the point may raise one in another tile.
    #[inline(always)]
    pub fn is_seed(self, subbin: u32) -> bool {
        // A subbin of 0 raises only earlier neighbours.
        let (any, earlier) = (1 << Self::OUTWARD_SHIFT, 1 << (Self::OUTWARD_SHIFT + DIRECTIONS));
        self.0 >= if subbin == 0 { earlier } else { any }
    }
}

/// The solver's shared memory, beside the states.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Levels {
    pub subbins: [u32; TILE_POINTS],
    /// The points whose lower neighbours are all done, level after level. Here and in `steps`, a point
    /// goes by the bytes before its word in an array.
    queue: [u16; TILE_POINTS],
    /// The points queued in even levels and in odd ones. One is read while the other grows, which
    /// saves a second barrier in each level.
    queued: [u32; 2],
    /// For each of those, how far in the queue a warp has got on its own.
    visited: [u32; 2],
    /// What each bit of a squeezed set adds to a point.
    steps: [u32; LANES as usize],
}

/// Raises zeroed subbins to the least that the tile's own edges allow. `sources` has the turns in
/// which this thread's point begins a chain. It ends with a barrier.
#[inline(always)]
pub unsafe fn settle(tile: &Grid, sources: u32, states: Shared<u32>, levels: Shared<Levels>) {
    let queued = field!(levels, Levels, queued).items();
    let visited = field!(levels, Levels, visited).items();
    if warp::index() == 0 {
        Steps::new(tile).store(field!(levels, Levels, steps));
        if warp::lane() < 2 {
            queued.at(warp::lane()).store(0);
            visited.at(warp::lane()).store(0);
        }
    }
    sync_threads();
    if sources != 0 {
        let mut place =
            field!(levels, Levels, queue).items().at(queued.fetch_add(sources.count_ones()));
        unroll!(TURNS as usize, |turn| if sources >> turn & 1 != 0 {
            place.store(4 * own_point(turn as u32) as u16);
            place = place.at(1);
        });
    }
    let (mut parity, mut tail, mut other_count) = (0, 0, 0);
    loop {
        sync_threads();
        let (count, head) = (queued.at(parity).load(), visited.at(parity).load().max(tail));
        tail = count + other_count;
        if head == tail {
            return;
        }
        (parity, other_count) = (parity ^ 1, count);
        let level = Level { states, levels, queued: queued.at(parity), queued_before: count };
        if tail - head > NARROW {
            let mut place = head + block::thread();
            while place < tail {
                level.visit(place);
                place += THREADS;
            }
        } else if warp::index() == 0 {
            let head = level.follow_while_narrow(head, tail);
            visited.at(parity).store(head);
        }
    }
}

/// The work between two barriers.
struct Level {
    states: Shared<u32>,
    levels: Shared<Levels>,
    /// The count that grows meanwhile, and the other.
    queued: Shared<u32>,
    queued_before: u32,
}

impl Level {
    /// Visits the point at a place in the queue, and queues those that awaited it last.
    #[inline(always)]
    unsafe fn visit(&self, place: u32) {
        let subbins = field!(self.levels, Levels, subbins).items();
        let queue = field!(self.levels, Levels, queue).items();
        let point = u32::from(queue.at(place).load());
        let (mut onward, subbin) = (
            State(self.states.plus_bytes(point).load()).onward(),
            subbins.plus_bytes(point).load(),
        );
        loop {
            let lowest = onward & onward.wrapping_neg();
            let bit = warp::highest(lowest);
            let neighbour =
                point.wrapping_add(field!(self.levels, Levels, steps).items().at(bit).load());
            subbins.plus_bytes(neighbour).raise_to(if bit < DIRECTIONS as u32 {
                subbin
            } else {
                subbin + 1
            });
            let before =
                self.states.plus_bytes(neighbour).fetch_add(State::ONE_AWAITED.wrapping_neg());
            if before & State::AWAITED == State::ONE_AWAITED {
                queue.at(self.queued_before).at(self.queued.fetch_add(1)).store(neighbour as u16);
            }
            onward ^= lowest;
            if onward == 0 {
                return;
            }
        }
    }

    /// Levels that one warp can take need no barrier for the block. Visits the points from `head` to
    /// `end` and perhaps more, and returns the queue's new head.
    #[inline(always)]
    unsafe fn follow_while_narrow(&self, mut head: u32, end: u32) -> u32 {
        let mut tail = end;
        loop {
            if head + warp::lane() < tail {
                self.visit(head + warp::lane());
            }
            head = tail.min(head + LANES);
            sync_warp();
            tail = self.queued_before + self.queued.load();
            sync_warp();
            if head == tail || (head >= end && tail - head > NARROW) {
                return head;
            }
        }
    }
}
