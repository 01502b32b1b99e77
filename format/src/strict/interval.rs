//! A point's *interval*: the floats that it may decode to, whatever its neighbours decode to.
//!
//! A *fence* stands between every two neighbours of different value, at the mean of their keys,
//! rounded down. The lower one may rise to the fence and the higher one may fall to just above it, so
//! any choice of one float from each interval keeps every comparison. Blocks that are compressed apart
//! meet at their fences, which makes this formula part of the format.

use crate::count::leading_zeros;
use crate::float::{decompose, infinity, power_of_two};
use crate::{Float, Word};

/// What stands for the key of a neighbour that does not exist. No valid value has this key.
#[inline(always)]
pub fn outside<W: Word>() -> W {
    W::MIN
}

/// What stands for the key of a missing value. No valid value has this key either.
#[inline(always)]
pub fn missing<W: Word>() -> W {
    W::MIN.plus(W::ONE)
}

/// One key, or a vector of them.
pub trait Keys: Copy {
    /// The type of each.
    type Word: Word;

    /// The same in all lanes.
    fn all(word: Self::Word) -> Self;
    /// Wrapping subtraction.
    fn less(self, other: Self) -> Self;
    /// The lesser.
    fn least(self, other: Self) -> Self;
    /// The greater.
    fn greatest(self, other: Self) -> Self;
}

impl<W: Word> Keys for W {
    type Word = W;

    #[inline(always)]
    fn all(word: W) -> W {
        word
    }
    #[inline(always)]
    fn less(self, other: W) -> W {
        self.minus(other)
    }
    #[inline(always)]
    fn least(self, other: W) -> W {
        self.min(other)
    }
    #[inline(always)]
    fn greatest(self, other: W) -> W {
        self.max(other)
    }
}

/// The nearest higher and lower neighbours of a point, among those seen so far.
///
/// The wrapping difference to a neighbour, read as unsigned, is least for the nearest higher one and
/// greatest for the nearest lower one. Without such a neighbour it is merely large, which does no harm.
#[derive(Clone, Copy)]
pub struct Nearest<K> {
    // All three are offset by the least word, since AVX2 compares only signed numbers.
    key: K,
    least: K,
    greatest: K,
}

impl<K: Keys> Nearest<K> {
    /// For the point with this key, before any neighbour is seen.
    #[inline(always)]
    pub fn new(key: K) -> Self {
        let (min, max) = (K::all(Word::MIN), K::all(Word::MAX));
        Self { key: key.less(min), least: max, greatest: min }
    }

    /// Takes in a neighbour: its key, or [`outside`] or [`missing`].
    #[inline(always)]
    pub fn see(&mut self, neighbour: K) {
        let difference = neighbour.less(self.key);
        (self.least, self.greatest) =
            (self.least.least(difference), self.greatest.greatest(difference));
    }

    /// The least and the greatest difference, for [`Room::between`].
    #[inline(always)]
    pub fn differences(&self) -> [K; 2] {
        [self.least, self.greatest]
    }
}

/// By how many floats a point may fall and rise.
#[derive(Clone, Copy)]
pub struct Room<W> {
    down: W,
    up: W,
}

impl<W: Word> Room<W> {
    /// The least difference of a point that equals a neighbour. It makes any point exact.
    pub const TIE: W = W::MIN;

    /// How far the fences let a point with these [`Nearest::differences`] move.
    #[inline(always)]
    pub fn between(least: W, greatest: W) -> Self {
        let down =
            if least == Self::TIE { W::ZERO } else { (greatest ^ W::MAX).shift_right(W::ONE) };
        Self { down, up: (least ^ W::MIN).shift_right(W::ONE) }
    }
}

/// The keys from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval<W> {
    /// The least key.
    pub low: W,
    /// The greatest key.
    pub high: W,
}

impl<W: Word> Interval<W> {
    /// Holds no key, and is the start for finding a range.
    pub const EMPTY: Self = Self { low: W::MAX, high: W::MIN };

    /// The part on the point's own side of a marker for missing values.
    #[inline(always)]
    pub fn short_of(self, marker: W, key: W) -> Self {
        Self {
            low: if marker < key { self.low.max(marker.plus(W::ONE)) } else { self.low },
            high: if marker > key { self.high.min(marker.minus(W::ONE)) } else { self.high },
        }
    }

    /// The smallest interval that holds both.
    #[inline(always)]
    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The key alone, if it is not zero and lies strictly inside; otherwise [`Self::EMPTY`].
    #[inline(always)]
    pub fn enclosed(self, key: W) -> Self {
        let is_inside = (key > self.low) & (key < self.high) & (key != W::ZERO);
        if is_inside { Self { low: key, high: key } } else { Self::EMPTY }
    }

    /// The word with the most trailing zeros, among those between the powers of two on both sides of the
    /// point's own key. Zeros in the exponent would save nothing, and could turn 0.003 into 1e-19. All keys
    /// in the interval have the same sign.
    #[inline(always)]
    pub fn roundest<F: Float<Word = W>>(self, own: W) -> W {
        let (a, b) = (self.low.absolute(), self.high.absolute());
        let power = own.absolute() & infinity::<F>();
        let (least, greatest) =
            (a.min(b).max(power), a.max(b).min(power.plus(power_of_two::<F>(1))));
        // The bits below the highest one that differs from the float before those.
        let mut free = (least.minus(W::ONE) ^ greatest).shift_right(W::ONE);
        for step in 0..W::BITS.ilog2() {
            free = free | free.shift_right(W::truncate(1 << step));
        }
        greatest & !free | self.low & W::MIN
    }
}

/// The range of the valid keys seen so far. It takes no branch, so that loops over it are vectorised.
#[derive(Clone, Copy)]
pub struct ValidRange<W> {
    /// Less 2, which makes [`missing`] the greatest of all.
    lowered_least: W,
    greatest: W,
}

impl<W: Word> ValidRange<W> {
    /// Before any key.
    pub const EMPTY: Self = Self { lowered_least: W::MAX, greatest: W::MIN };

    /// With one more key, or [`missing`].
    #[inline(always)]
    pub fn with(self, key: W) -> Self {
        let lowered = key.minus(W::truncate(2));
        Self { lowered_least: self.lowered_least.min(lowered), greatest: self.greatest.max(key) }
    }

    /// [`Interval::EMPTY`] if no key was valid.
    #[inline(always)]
    pub fn interval(self) -> Interval<W> {
        let range = Interval { low: self.lowered_least.plus(W::truncate(2)), high: self.greatest };
        if self.lowered_least == W::MAX { Interval::EMPTY } else { range }
    }
}

/// The error bound, as a number of floats at each magnitude.
#[derive(Clone, Copy)]
pub struct Tolerance<F: Float> {
    /// The floats within the bound where the exponent field is `exponent`.
    floats: F::Word,
    exponent: F::Word,
    /// Each higher exponent halves them, up to so many times. 0 for a relative bound.
    most_halvings: F::Word,
    /// Magnitudes up to this one are all within the bound of each other.
    small: F::Word,
    /// Whether a value stays in a fixed bin, so that compressing it again adds no error.
    is_binned: bool,
}

impl<F: Float> Tolerance<F> {
    /// For a finite bound that is not negative: ε, or if `is_relative` a share of each magnitude.
    #[inline(always)]
    pub fn new(bound: f64, is_relative: bool, is_binned: bool) -> Self {
        let (significand, exponent) = decompose::<f64>(bound.to_word());
        let zeros = leading_zeros(significand | 1);
        let log = exponent + 63 - zeros as i32;
        let leading =
            if is_binned { u64::from(significand != 0) << 63 } else { significand << zeros };
        let floats = (leading >> (63 - F::MANTISSA_BITS)) as i64;
        let halvings = F::MANTISSA_BITS as i32 + 1;
        let field = (log + F::BIAS).min(2 * F::BIAS);
        let pattern = power_of_two::<F>(field - 1).plus(Word::truncate(floats - is_binned as i64));
        let (floats, most_halvings, small) = if is_relative {
            (floats >> (-log).clamp(0, halvings), 0, F::Word::ZERO)
        } else {
            (floats, halvings, if field > 0 && floats != 0 { pattern } else { F::Word::ZERO })
        };
        Self {
            floats: Word::truncate(floats),
            exponent: Word::truncate(field.max(-halvings).into()),
            most_halvings: Word::truncate(most_halvings.into()),
            small,
            is_binned,
        }
    }

    /// The floats within the bound, or in a bin, if all were as far apart as at this magnitude.
    #[inline(always)]
    fn floats_at(&self, magnitude: F::Word) -> F::Word {
        let exponent = magnitude.shift_right(Word::truncate(F::MANTISSA_BITS.into()));
        let halvings = exponent.minus(self.exponent).max(F::Word::ZERO).min(self.most_halvings);
        self.floats.shift_right(halvings)
    }

    /// The exponent field of ε. For a relative bound, one that no value reaches.
    #[inline(always)]
    pub fn exponent(&self) -> i32 {
        let is_relative = self.most_halvings == F::Word::ZERO;
        if is_relative { 2 * F::BIAS + 1 } else { self.exponent.to_i64() as i32 }
    }

    /// The floats in an interval at this magnitude that only the bound limits.
    #[inline(always)]
    pub fn width_at(&self, magnitude: F::Word) -> F::Word {
        let floats = self.floats_at(magnitude);
        if self.is_binned { floats } else { floats.plus(floats) }
    }

    /// The interval of a valid point. It keeps its sign and stays normal. It also stays strictly inside
    /// `extremes`, and is the point alone if that is not inside, or is zero or subnormal.
    #[inline(always)]
    pub fn interval(
        &self,
        key: F::Word,
        fences: Room<F::Word>,
        extremes: Interval<F::Word>,
    ) -> Interval<F::Word> {
        let (zero, one, least_normal) = (F::Word::ZERO, F::Word::ONE, power_of_two::<F>(1));
        let magnitude = key.absolute();
        let (floats, mantissa) = (self.floats_at(magnitude), magnitude & least_normal.minus(one));
        let (inward, outward) = if self.is_binned {
            let last = floats.minus(one).max(zero);
            (magnitude & last, !magnitude & last)
        } else {
            // Past a power of two, floats are half as far apart inwards and twice as far outwards.
            let across = floats.plus(least_normal.minus(mantissa)).shift_right(one);
            (floats.max(floats.plus(floats).minus(mantissa)), floats.min(across))
        };
        let to_normal = magnitude.minus(least_normal);
        let inward = if magnitude <= self.small { to_normal } else { inward.min(to_normal) };
        let outward =
            outward.max(self.small.minus(magnitude)).min(infinity::<F>().minus(magnitude));
        let (down, up) = if key < zero { (outward, inward) } else { (inward, outward) };
        let low = key.minus(down.min(fences.down)).max(extremes.low.plus(one));
        let high = key.plus(up.min(fences.up)).min(extremes.high.minus(one));
        let is_free = (to_normal >= zero) & (key > extremes.low) & (key < extremes.high);
        if is_free { Interval { low, high } } else { Interval { low: key, high: key } }
    }
}
