//! What a lane's taps hold, without a trip to memory for those in its own plane.
//!
//! Each lane keeps its last few values in registers and gets its neighbours' by shuffles. In a
//! volume it also keeps two periods of its own values in a ring, which no other lane touches.

use lopc_format::dense::tile::{self, SKEW, TAPS, Tile};

use super::Arguments;
use crate::Global;
use crate::intrinsics::{Integer, Source};
use crate::warp::{self, LANES};

/// A plane takes `period` steps, and the taps in the previous plane were coded from `period − 2` to
/// `period + 3` steps ago. A lane keeps those six values in registers.
const PLANE_LEAD: u32 = 2;
const PLANE_LAGS: usize = 6;

/// A tile's three ring buffers share one allocation. The number is where each starts, in bytes for
/// each lane and step.
#[derive(Clone, Copy)]
pub enum Ring {
    Bins = 0,
    Notes = 8,
    Links = 12,
}

/// A lane's values at earlier steps, in a mesh with `RANK` axes. Zero stands where no point is.
pub struct History<T, const RANK: u32> {
    recent: [T; TAPS],
    last_plane: [T; PLANE_LAGS],
    second_last_plane: T,
    ring: Global<T>,
    has_ring: bool,
    /// The ring's length, and the distance from one of the lane's slots to the next, in bytes.
    ring_bytes: u32,
    stride: u32,
    /// Where the slots are that hold the oldest value and the latest of the last plane's.
    oldest: u32,
    leading: u32,
}

impl<T: Integer, const RANK: u32> History<T, RANK> {
    /// At a tile's first step.
    #[inline(always)]
    pub unsafe fn new(args: &Arguments, number: u32, tile: &Tile, ring: Ring) -> Self {
        let (zero, Tile { lanes, period, .. }) = (T::default(), *tile);
        let ring = args.rings.of::<u8>(number).at(ring as u32 * 2 * period * lanes);
        let (ring, has_ring) = (ring.cast().at(warp::lane()), (RANK == 3) & (warp::lane() < lanes));
        let stride = lanes * size_of::<T>() as u32;
        let (ring_bytes, mut slot) = (2 * period * stride, 0);
        while has_ring & (slot < ring_bytes) {
            ring.plus_bytes(slot.into()).store(zero);
            slot += stride;
        }
        Self {
            recent: [zero; TAPS],
            last_plane: [zero; PLANE_LAGS],
            second_last_plane: zero,
            ring,
            has_ring,
            ring_bytes,
            stride,
            oldest: 0,
            leading: (period + PLANE_LEAD) * stride,
        }
    }

    /// The first `N` taps of this step.
    #[inline(always)]
    pub unsafe fn taps<const N: usize>(&self) -> [T; N] {
        let mut values = [T::default(); N];
        unroll!(N, |tap| {
            let [lanes, rows, planes] = tile::tap(RANK, tap);
            let lag = rows + SKEW as i32 * lanes;
            let own = match planes {
                0 => self.recent[lag as usize - 1],
                1 => self.last_plane[(lag + PLANE_LEAD as i32) as usize],
                _ => self.second_last_plane,
            };
            let source = warp::lane().wrapping_sub(lanes as u32);
            let theirs = if lanes == 0 { own } else { own.shuffle(Source::Lane(source % LANES)) };
            values[tap] = if source < LANES { theirs } else { T::default() };
        });
        values
    }

    /// Ends a step.
    #[inline(always)]
    pub unsafe fn push(&mut self, value: T) {
        shift_in(&mut self.recent, value);
        let next =
            |slot: u32| if slot + self.stride == self.ring_bytes { 0 } else { slot + self.stride };
        let (newest, mut last) = (self.oldest, T::default());
        (self.oldest, self.leading) = (next(self.oldest), next(self.leading));
        if self.has_ring {
            let at = |slot: u32| self.ring.plus_bytes(slot.into());
            at(newest).store(value);
            (last, self.second_last_plane) = (at(self.leading).load(), at(self.oldest).load());
        }
        shift_in(&mut self.last_plane, last);
    }
}

#[inline(always)]
fn shift_in<T: Copy, const N: usize>(values: &mut [T; N], mut value: T) {
    unroll!(N, |age| value = core::mem::replace(&mut values[age], value));
}
