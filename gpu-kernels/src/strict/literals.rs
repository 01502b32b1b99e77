//! What both directions need for the points that have literals.
//!
//! Each warp has a run of the tile, which it takes in 16 rounds. Most rounds have no such point.

use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::point::{self, KIND_MASK, TWIN_SLOTS, twin_slot};

use crate::intrinsics::{ballot, sync_threads};
use crate::memory::Shared;
use crate::{THREADS, WARPS, block, warp};

const ROUNDS: u32 = TILE_POINTS as u32 / THREADS;

/// The groups of 32 points in a tile. Each is a round of one warp.
pub(super) const GROUPS: usize = TILE_POINTS / warp::LANES as usize;

/// For each group, whether any of its points has a literal.
#[derive(Clone, Copy)]
pub(super) struct Marks(pub Shared<u32>);

impl Marks {
    /// A barrier must follow.
    #[inline(always)]
    pub unsafe fn clear(self) {
        block::share(GROUPS as u32, THREADS, |group| self.0.at(group).store(0));
    }

    #[inline(always)]
    pub unsafe fn mark(self, point: u32) {
        self.0.at(point / warp::LANES).raise_to(1);
    }

    /// The set of this warp's rounds that are marked, in a tile of so many points.
    #[inline(always)]
    pub unsafe fn rounds(self, points: u32) -> u32 {
        let (round, rounds) = (warp::lane(), rounds(points));
        ballot(round < rounds && self.0.at(warp::index() * rounds + round).load() != 0)
    }
}

/// This lane's point in a round, in a tile of so many points. It may be past the last.
#[inline(always)]
pub(super) unsafe fn point_of(round: u32, points: u32) -> u32 {
    (warp::index() * rounds(points) + round) * warp::LANES + warp::lane()
}

#[inline(always)]
fn rounds(points: u32) -> u32 {
    points.div_ceil(WARPS * warp::LANES).min(ROUNDS)
}

/// Visits the rounds in a set, which is the same for all lanes of the warp.
#[inline(always)]
pub(super) fn for_each(mut rounds: u32, mut visit: impl FnMut(u32)) {
    while rounds != 0 {
        visit(rounds.trailing_zeros());
        rounds &= rounds - 1;
    }
}

/// For each slot, the complement of the first exact point that has it.
#[derive(Clone, Copy)]
pub(super) struct Twins(pub Shared<u32>);

impl Twins {
    /// Also a barrier.
    #[inline(always)]
    pub unsafe fn clear(self) {
        unroll!(TWIN_SLOTS / THREADS as usize, |row| self
            .0
            .at(row as u32 * THREADS + block::thread())
            .store(0));
        sync_threads();
    }

    #[inline(always)]
    pub unsafe fn offer(self, point: u32, entry: i32) {
        if entry & KIND_MASK == point::EXACT {
            self.0.at(twin_slot(entry)).raise_to(!point);
        }
    }

    /// The earlier point that this one is a copy of, once all have been offered.
    #[inline(always)]
    pub unsafe fn find(self, point: u32, entry: i32, entry_of: impl Fn(u32) -> i32) -> Option<u32> {
        let twin = if entry & KIND_MASK == point::EXACT {
            !self.0.at(twin_slot(entry)).load()
        } else {
            point
        };
        (twin != point && entry_of(twin) == entry).then_some(twin)
    }
}
