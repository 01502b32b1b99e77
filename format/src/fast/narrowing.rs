//! How far the compressor of `fast` narrows its bins, judged from a sample in integer arithmetic.
//!
//! Halving the bins costs a point up to a bit for its bin. Where the field is smooth and a bin holds
//! a long slope, it also halves the chain along that slope, which saves a bit of each subbin and much
//! of the solver's work. Chains in a rough field end at its many extrema, so narrowing saves little.
//! The constants are those that did best on real fields.

use super::Quantizer;
use crate::checksum::term;
use crate::count::leading_zeros;
use crate::float::decompose;
use crate::{Float, Missing, Word};

/// The most that a header can state.
pub const MAX_NARROWING: u32 = 15;

/// The number of different results of [`classify`].
pub const CLASSES: usize = 2 * (MAX_NARROWING as usize + 1);

/// Smaller fields are solved in no time, and give too few samples.
const LEAST_POINTS: u32 = 1 << 14;
const POINTS_PER_SAMPLE: u32 = 64;
const MOST_SAMPLES: u32 = 2048;

/// Values are compared in fixed point, in bins of the full width with this many bits after the point.
const FRACTION_BITS: u32 = 32;

/// A sample is *smooth* if its first difference is more than this many times its second.
const SMOOTHNESS: u64 = 8;

/// How many samples a field gives.
#[inline(always)]
pub fn samples(points: u32) -> u32 {
    if points < LEAST_POINTS { 0 } else { (points / POINTS_PER_SAMPLE).min(MOST_SAMPLES) }
}

/// A sample is three points in a row. This is the first of them.
#[inline(always)]
pub fn first_point(sample: u32, points: u32) -> u32 {
    ((u64::from(term(0, sample, 0)) * u64::from(points - 2)) >> 32) as u32
}

/// Twice the number of halvings for which a sample stays *crowded*, that is, spans less than two
/// bins; plus 1 if it is smooth. `None` if a point is missing. The quantizer has the full width.
#[inline(always)]
pub fn classify<F: Float>(
    quantizer: &Quantizer<F>,
    missing: &Missing<F>,
    words: [F::Word; 3],
) -> Option<u32> {
    let [first, middle, last] = words;
    if missing.contains(first) | missing.contains(middle) | missing.contains(last) {
        return None;
    }
    let (Some(first), Some(middle), Some(last)) =
        (fixed(quantizer, first), fixed(quantizer, middle), fixed(quantizer, last))
    else {
        return Some(0);
    };
    let (slope, bend) = (last.abs_diff(first), (first + last).abs_diff(2 * middle));
    let halvings = (FRACTION_BITS + 2).saturating_sub(64 - leading_zeros(slope));
    Some(2 * halvings.min(MAX_NARROWING) + u32::from(slope / SMOOTHNESS > bend))
}

/// A value in fixed point, unless it is too large for that.
#[inline(always)]
fn fixed<F: Float>(quantizer: &Quantizer<F>, word: F::Word) -> Option<i64> {
    let (significand, exponent) = decompose::<F>(word);
    let shift = exponent - quantizer.width_log()? + FRACTION_BITS as i32;
    if shift + 3 > leading_zeros(significand) as i32 {
        return None;
    }
    let magnitude = if shift < 0 { significand >> (-shift).min(63) } else { significand << shift };
    Some((magnitude as i64).negated_if(word < F::Word::ZERO))
}

/// The narrowing, from the number of samples in each class.
///
/// Bins are halved while three in ten samples are smooth and crowded, and while it pays: those are
/// taken to save half a bit, and samples that are not crowded to lose one. A quarter of a bit a point
/// may be lost in all, for the time that it saves.
#[inline(always)]
pub fn choose(count: impl Fn(u32) -> u32) -> u8 {
    let (mut all, mut smooth) = (0, 0);
    for halvings in 0..=MAX_NARROWING {
        all += count(2 * halvings) + count(2 * halvings + 1);
        smooth += count(2 * halvings + 1);
    }
    // In quarters of a bit.
    let (mut saved, mut lost, mut spread_out, mut narrowing) = (all, 0, 0, 0);
    while narrowing < MAX_NARROWING {
        spread_out += count(2 * narrowing) + count(2 * narrowing + 1);
        smooth -= count(2 * narrowing + 1);
        (saved, lost) = (saved + 2 * smooth, lost + 4 * spread_out);
        if 10 * smooth <= 3 * all || lost > saved {
            break;
        }
        narrowing += 1;
    }
    narrowing as u8
}
