//! How the encoder decides whether an axis of a tile should lead: see [`super::levels::Pyramid`].

use super::lanes::{Lanes, One};
use super::levels::MAX_LEAD;
use super::point::{self, KIND_BITS, KIND_MASK};

/// The points at which the encoder compares how rough a tile is along each axis.
pub const SAMPLES: u32 = 64;

/// The index of a sample, in a tile of at least three points along each axis.
#[inline(always)]
pub fn sample_index(sample: u32, [x, y, z]: [u32; 3]) -> u32 {
    let along = |multiplier: u32, length: u32| 1 + ((sample * multiplier % 64 * (length - 2)) >> 6);
    (along(1, z) * y + along(19, y)) * x + along(27, x)
}

/// The bits of the second differences along each axis at a point, and 1; or zeros if a value is
/// missing. `entry` takes an index.
#[inline(always)]
pub fn at(index: u32, [x, y, _]: [u32; 3], entry: impl Fn(u32) -> i32) -> [i32; 4] {
    let is_valid = |entry: i32| !(point::FOREIGN..=point::MARKER).contains(&(entry & KIND_MASK));
    let own = entry(index);
    let mut all_valid = is_valid(own);
    let mut along = |stride: u32| {
        let (before, after) = (entry(index - stride), entry(index + stride));
        all_valid &= is_valid(before) & is_valid(after);
        let difference = (One(before) + after - own - own) >> KIND_BITS;
        One(difference.0.abs()).top_bit().0
    };
    let bits = [along(1), along(x), along(x * y), 1];
    if all_valid { bits } else { [0; 4] }
}

/// The leading axis and its lead, from the sums of [`at`]: a level for every bit and a half by
/// which one axis is rougher than both others.
#[inline(always)]
pub fn lead([x, y, z, samples]: [i32; 4]) -> (u32, u32) {
    let roughest = x.max(y).max(z);
    let excess = 2 * roughest + x.min(y).min(z) - (x + y + z);
    let lead = (2 * excess + samples) as u32 / (3 * samples).max(1) as u32;
    (if roughest == z { 2 } else { u32::from(roughest == y) }, lead.min(MAX_LEAD))
}
