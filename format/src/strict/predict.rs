//! Guesses a point from those of earlier passes.
//!
//! The guess is a cubic through four points along the pass's highest axis. Along each of its other
//! axes, the two nearest points have been guessed in the same way, and most of what they were missed
//! by is added. With all of it this would be Coons interpolation, which amplifies noise.

use super::lanes::Lanes;
use super::levels::border::{HAS_NEXT, HAS_PREVIOUS, HAS_TWO_NEXT};

/// The arrays of misses, one entry for each cell. With two active axes only the first is used.
pub const MISS_ARRAYS: usize = 3;

/// What a pass reads and leaves behind.
#[derive(Clone, Copy)]
pub struct Stencil {
    /// The axis of the cubic.
    pub axis: u32,
    /// The pass, or 0 for the cells' first corners, whose points the cubic goes through.
    pub source: u32,
    /// How many terms of misses are added: 0, 1 or 2. See [`Self::term`].
    pub terms: u32,
    /// The array that later passes read this one's misses from; [`MISS_ARRAYS`] if none do.
    pub target: u32,
    /// Whether those are the misses of the whole guess, and not of the cubic alone.
    pub leaves_whole_miss: bool,
    first_axis: u32,
}

impl Stencil {
    /// For a pass in a level with these active axes.
    #[inline(always)]
    pub fn new(pass: u32, active: u32) -> Self {
        let axis = (pass | 1).ilog2();
        let source = pass & !(1 << axis);
        let is_read = (active & ((1 << axis) - 1)) != source;
        Self {
            axis,
            source,
            terms: source.count_ones(),
            target: if is_read { source } else { MISS_ARRAYS as u32 },
            leaves_whole_miss: source == 2,
            first_axis: source >> 1,
        }
    }

    /// The array of misses and the axis of a term.
    #[inline(always)]
    pub fn term(&self, number: u32) -> (u32, u32) {
        match (self.terms, number) {
            (2, 0) => (1, 1),
            (2, _) => (2, 0),
            _ => (0, self.first_axis),
        }
    }

    /// The cubic at the middle of four points, of which the cell's borders tell which exist. It
    /// falls back to lower orders, and to a straight line onwards.
    #[inline(always)]
    pub fn cubic<L: Lanes>(&self, borders: L, [first, left, right, last]: [L; 4]) -> L {
        let has = inlined!(|bit: i32| borders.has_bit(bit << self.axis));
        let slope =
            L::pick(has(HAS_NEXT), right - left, L::pick(has(HAS_PREVIOUS), left - first, 0));
        let before = L::pick(has(HAS_PREVIOUS), left - first, slope);
        let after = L::pick(has(HAS_TWO_NEXT), last - right, slope);
        left + (slope >> 1) + ((before - after) >> 4)
    }

    /// The second and third of those points; the second twice if there is no third.
    #[inline(always)]
    pub fn sides<L: Lanes>(&self, borders: L, [left, right]: [L; 2]) -> [L; 2] {
        [left, L::pick(borders.has_bit(HAS_NEXT << self.axis), right, left)]
    }

    /// Seven eighths of the mean of the misses in a cell and in the next one along an axis.
    #[inline(always)]
    pub fn correction<L: Lanes>(borders: L, axis: u32, own: L, next: L) -> L {
        Self::share(own + L::pick(borders.has_bit(HAS_NEXT << axis), next, own))
    }

    /// [`Self::correction`] from the sum of the two misses.
    #[inline(always)]
    pub fn share<L: Lanes>(sum: L) -> L {
        (sum >> 1) - (sum >> 4)
    }
}
