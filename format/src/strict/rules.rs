//! What a header asks of the encoder, in a form that both devices can work with.

use super::Parameters;
use super::interval::{Interval, Tolerance, missing};
use crate::bound::BoundKind;
use crate::float::{infinity, key};
use crate::header::Header;
use crate::limits::MAX_MARKERS;
use crate::{Float, Word};

/// Keys and words are widened to 64 bits, and truth values are 0 or 1.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Rules {
    /// The keys of the least and the greatest value that is not missing.
    pub valid: [i64; 2],
    /// The keys of the markers within that range.
    pub markers: [i64; MAX_MARKERS],
    /// The word of the points that pad the interior: the fill, or else a NaN.
    pub padding: i64,
    /// How many of the markers there are.
    pub marker_count: u32,
    /// Whether the bound is a share of each value's magnitude.
    pub is_relative: u32,
    /// Whether values stay in fixed bins.
    pub is_rewritable: u32,
    /// Whether critical points are exact.
    pub keeps_persistence: u32,
    /// Whether the second least and second greatest values are exact too.
    pub exact_extremes: u32,
    /// Whether −0 must come back as it is, and so travels like a missing value.
    pub keeps_negative_zero: u32,
}

impl Rules {
    /// For a header whose values are of type `F`.
    pub fn new<F: Float>(header: &Header, parameters: &Parameters) -> Self {
        let word = |bits: u64| F::Word::truncate(bits as i64);
        let key_of = |bits: u64| key(word(bits)).to_i64();
        let finite = infinity::<F>().to_i64() - 1;
        let [low, high] = parameters.valid_range.map_or([-finite, finite], |ends| ends.map(key_of));
        let valid = [low.max(-finite), high.min(finite)];
        let quiet_nan = infinity::<F>() | Word::truncate(1 << (F::MANTISSA_BITS - 1));
        let mut rules = Self {
            valid,
            markers: [0; MAX_MARKERS],
            padding: header.fill.map_or(quiet_nan, word).to_i64(),
            marker_count: 0,
            is_relative: (header.bound_kind == BoundKind::Rel).into(),
            is_rewritable: parameters.is_rewritable.into(),
            keeps_persistence: parameters.keeps_persistence.into(),
            exact_extremes: parameters.exact_extremes.into(),
            keeps_negative_zero: (header.bound.to_bits() == 0
                || header.seams != 0
                || parameters.exact_extremes)
                .into(),
        };
        for marker in header.fill.into_iter().chain(parameters.more_markers.into_iter().flatten()) {
            if (valid[0]..=valid[1]).contains(&key_of(marker)) {
                rules.markers[rules.marker_count as usize] = key_of(marker);
                rules.marker_count += 1;
            }
        }
        rules
    }

    /// The tolerance for ε, or for the relative bound.
    #[inline(always)]
    pub fn tolerance<F: Float>(&self, bound: f64) -> Tolerance<F> {
        Tolerance::new(bound, self.is_relative != 0, self.is_rewritable != 0)
    }

    /// The test for missing values, but for the markers after the first.
    #[inline(always)]
    pub fn sieve<W: Word>(&self) -> Sieve<W> {
        let first = if self.marker_count == 0 { missing() } else { W::truncate(self.markers[0]) };
        let valid = Interval { low: W::truncate(self.valid[0]), high: W::truncate(self.valid[1]) };
        Sieve { valid, marker: first }
    }

    /// The keys of the markers.
    #[inline(always)]
    pub fn markers<W: Word>(&self) -> impl Iterator<Item = W> {
        self.markers.into_iter().take(self.marker_count as usize).map(W::truncate)
    }
}

/// Tells missing values by a range and one marker, which is all that most fields have.
#[derive(Clone, Copy)]
pub struct Sieve<W> {
    valid: Interval<W>,
    marker: W,
}

impl<W: Word> Sieve<W> {
    /// The key of a word, or [`missing`].
    #[inline(always)]
    pub fn key(&self, word: W) -> W {
        let key = key(word);
        let is_valid = (key >= self.valid.low) & (key <= self.valid.high) & (key != self.marker);
        if is_valid { key } else { missing() }
    }
}
