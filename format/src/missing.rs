//! The values that take no part in the order and come back bit for bit.

use crate::float::{infinity, key, magnitude};
use crate::header::Header;
use crate::{Float, Word};

/// Recognises NaN, ±∞ and the fill.
///
/// Under a bound given as 0, and with exact extremes, −0 travels the same way, so that it keeps its sign.
#[derive(Clone, Copy)]
pub struct Missing<F: Float> {
    /// The fill, or else the usual quiet NaN: the missing value that costs least to store.
    usual: F::Word,
    /// One more pattern that is missing. With a fill of zero it is the zero of the other sign, and
    /// under a bound of 0 it is −0. Otherwise it repeats `usual`, so that the test needs no branch.
    twin: F::Word,
}

impl<F: Float> Missing<F> {
    /// For a fill's bit pattern and the bound as the user gave it.
    #[inline]
    pub fn new(fill: Option<F::Word>, bound: f64) -> Self {
        let quiet_nan = infinity::<F>() | Word::truncate(1 << (F::MANTISSA_BITS - 1));
        let usual = fill.unwrap_or(quiet_nan);
        let twin = if magnitude(usual) == F::Word::ZERO {
            usual ^ F::Word::MIN
        } else if magnitude(bound.to_word()) == 0 {
            F::Word::MIN
        } else {
            usual
        };
        Self { usual, twin }
    }

    /// The missing values of a stream.
    pub fn of(header: &Header) -> Self {
        let is_exact = header.body.extremes().is_some_and(|extremes| extremes.is_exact);
        let fill = header.fill.map(|bits| Word::truncate(bits as i64));
        Self::new(fill, if is_exact { 0.0 } else { header.bound })
    }

    /// The values that the user takes for missing: without a −0 that only travels with them.
    #[inline(always)]
    pub fn proper(&self) -> Self {
        Self::new(Some(self.usual), 1.0)
    }

    /// Whether a value with this bit pattern is missing.
    #[inline(always)]
    pub fn contains(&self, word: F::Word) -> bool {
        (magnitude(word) >= infinity::<F>()) | (word == self.usual) | (word == self.twin)
    }

    /// The fill's key, which no valid value may decode to. Without a fill it is in no bin.
    #[inline(always)]
    pub fn fill_key(&self) -> F::Word {
        key(self.usual)
    }

    /// Whether the fill lies among the valid values.
    #[inline(always)]
    pub fn has_finite_fill(&self) -> bool {
        magnitude(self.usual) < infinity::<F>()
    }

    /// Turns a missing value into the word that is stored for it, and back: an xor with the fill,
    /// or without one the quiet NaN, so that the commonest missing value is stored as 0.
    #[inline(always)]
    pub fn toggle(&self, word: F::Word) -> F::Word {
        word ^ self.usual
    }
}
