//! What both directions need for the points that have literals.
//!
//! Each warp has a run of the tile, which it takes in 16 rounds. Most rounds have no such point.

use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::point::{self, KIND_MASK, TWIN_SLOTS, twin_slot};

use crate::intrinsics::sync_threads;
use crate::memory::Shared;
use crate::{THREADS, WARPS, block, warp};

pub(super) const ROUNDS: u32 = TILE_POINTS as u32 / THREADS;

/// This lane's point in a round, in a tile of so many points. It may be past the last.
#[inline(always)]
pub(super) unsafe fn point_of(round: u32, points: u32) -> u32 {
    (warp::index() * rounds(points) + round) * warp::LANES + warp::lane()
}

#[inline(always)]
pub(super) fn rounds(points: u32) -> u32 {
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

/// Sets up to 64 bits from a position on, in zeroed words that are `stride` apart.
#[inline(always)]
pub(super) unsafe fn put(words: Shared<u32>, stride: u32, position: u32, bits: u64) {
    let (first, skipped) = (words.at(position / 32 * stride), position % 32);
    if bits != 0 {
        first.fetch_add((bits << skipped) as u32);
    }
    let rest = bits >> (32 - skipped);
    if rest != 0 {
        first.at(stride).fetch_add(rest as u32);
        if rest >> 32 != 0 {
            first.at(2 * stride).fetch_add((rest >> 32) as u32);
        }
    }
}
