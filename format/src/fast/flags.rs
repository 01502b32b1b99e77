//! A point's flags: the set of its neighbours that are in its bin and lower than it.
//!
//! Ties go to the linear index, so an earlier neighbour is also lower when it is equal. A point's
//! subbin is at least that of each flagged earlier neighbour, and above that of each flagged later
//! one. The set's bits are those of [`crate::mesh::EARLIER`]; a missing point has none.

use crate::float::{infinity, key};
use crate::{Float, Missing, Word};

/// A value's key for comparing it with its neighbours. A missing value gets a key outside every
/// bin, so it is never flagged.
#[inline(always)]
pub fn comparable<F: Float>(missing: &Missing<F>, word: F::Word) -> F::Word {
    // The keys of NaN and ±∞ are beyond all bins as they are. Where `Missing` takes −0, zero
    // has a bin to itself, in which every subbin is 0 whatever the flags.
    if key(word) == missing.fill_key() { F::Word::MIN } else { key(word) }
}

/// Whether a [`comparable`] key is that of a valid value.
#[inline(always)]
pub fn is_valid<F: Float>(key: F::Word) -> bool {
    let greatest = infinity::<F>().minus(F::Word::ONE);
    key.plus(greatest).is_below(greatest.plus(infinity::<F>()))
}

/// Tests whether a neighbour is in a point's bin and lower than it, with one subtraction and one
/// comparison: its key must lie between the bin's bottom and the point's own.
#[derive(Clone, Copy)]
pub struct Lower<W> {
    // Both are offset by `W::MIN`, which turns the unsigned test of a range into a signed one:
    // AVX2 has no other.
    bottom: W,
    count: W,
}

impl<W: Word> Lower<W> {
    /// For the valid point with this key, in the bin with this [`super::Quantizer::bottom`].
    #[inline(always)]
    pub fn new(bottom: W, key: W) -> Self {
        let bottom = bottom ^ W::MIN;
        Self { bottom, count: key.minus(bottom) }
    }

    /// Whether a later neighbour with this [`comparable`] key is flagged.
    #[inline(always)]
    pub fn has_later(&self, neighbour: W) -> bool {
        neighbour.minus(self.bottom) < self.count
    }

    /// Whether an earlier neighbour with this [`comparable`] key is flagged.
    #[inline(always)]
    pub fn has_earlier(&self, neighbour: W) -> bool {
        neighbour.minus(self.bottom) <= self.count
    }
}
