//! A tile's *lattice*: evenly spaced floats, numbered from the least value up, on which prediction
//! works in 32-bit integers whatever the value type.
//!
//! A *cell* of the lattice is the floats from one lattice point up to the next. A point whose interval
//! holds no lattice point is coded as its cell and a *literal*: its place in that cell.

use crate::count::leading_zeros;
use crate::float::power_of_two;
use crate::{Float, Word};

use super::interval::Interval;

/// Lattice points are numbered from 0 to at most 2^this.
pub const LATTICE_BITS: u32 = 26;

/// How far apart lattice points are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spacing {
    /// Whether they are evenly spaced among the floats, and so nearly logarithmic, or else in value.
    pub is_logarithmic: bool,
    /// They are 2^this floats apart, or else as far as the floats with this exponent field.
    pub exponent: u32,
    /// Whether every valid value of the tile is a lattice point, so that none needs a literal.
    pub is_complete: bool,
}

/// What the encoder must know about a tile's valid values to choose its [`Spacing`].
#[derive(Clone, Copy)]
pub struct Census {
    /// The values that are not zero.
    pub count: i32,
    /// The sum of their exponent fields.
    pub exponents: i32,
    /// The greatest exponent field whose floats are spaced so that all values are multiples.
    pub grain: i32,
}

impl Census {
    /// Of no values.
    pub const EMPTY: Self = Self { count: 0, exponents: 0, grain: i32::MAX };

    /// Of one value, given by its key. Zero counts for nothing, and may stand for a missing value.
    #[inline(always)]
    pub fn of<F: Float>(key: F::Word) -> Self {
        let marked = key.absolute() | power_of_two::<F>(1);
        let lowest_bit = F::pattern_of(marked & F::Word::ZERO.minus(marked));
        let exponent = exponent_of::<F>(key.absolute());
        let grain = exponent + exponent_of::<F>(lowest_bit) - F::BIAS;
        if key == F::Word::ZERO {
            Self::EMPTY
        } else {
            Self { count: 1, exponents: exponent, grain }
        }
    }

    /// Of both.
    #[inline(always)]
    pub fn join(self, other: Self) -> Self {
        Self {
            count: self.count.wrapping_add(other.count),
            exponents: self.exponents.wrapping_add(other.exponents),
            grain: self.grain.min(other.grain),
        }
    }
}

impl Spacing {
    /// The encoder's choice. `coarse` is an exponent field: above it, the bound limits an interval more
    /// than the value's own size does.
    #[inline(always)]
    pub fn choose<F: Float>(range: Interval<F::Word>, census: Census, coarse: i32) -> Self {
        let (a, b) =
            (exponent_of::<F>(range.low.absolute()), exponent_of::<F>(range.high.absolute()));
        let (top, mantissa) = (a.max(b), F::MANTISSA_BITS as i32);
        let crosses_zero = (range.low < F::Word::ZERO) & (range.high > F::Word::ZERO);
        let floats = 64 - leading_zeros(range.high.minus(range.low).to_u64()) as i32;
        let typically_below = |exponent: i32| census.exponents < census.count * exponent;
        // Logarithms predict better where values span many decades, but not across zero.
        let is_wide =
            typically_below((top - 4).min(coarse)) & (!crosses_zero | ((a - b).abs() > 12));
        let is_one_binade = (a == b) & ((range.low ^ range.high) >= F::Word::ZERO);
        let is_logarithmic =
            is_wide | typically_below(top - 16) | is_one_binade | (top <= mantissa);
        let (finest, grain) = if is_logarithmic {
            (floats - LATTICE_BITS as i32, (census.grain - top).clamp(0, mantissa))
        } else {
            // A count of 53 bits would be too much for `Float::pattern_of`.
            let spanned = (floats + crosses_zero as i32).min(mantissa + 1 + crosses_zero as i32);
            (top + (spanned - LATTICE_BITS as i32).max((mantissa > 23) as i32), census.grain)
        };
        Self { is_logarithmic, exponent: finest.max(grain) as u32, is_complete: grain >= finest }
    }
}

/// A lattice and its first point.
#[derive(Clone, Copy)]
pub struct Lattice<F: Float> {
    /// Its spacing.
    pub spacing: Spacing,
    /// The number of the lattice point at or below the tile's greatest value.
    pub top: i32,
    /// The steps from zero to lattice point 0.
    origin: F::Word,
}

impl<F: Float> Lattice<F> {
    /// For a tile whose valid values have this range.
    #[inline(always)]
    pub fn new(spacing: Spacing, range: Interval<F::Word>) -> Self {
        let from_zero = Self { spacing, top: 0, origin: F::Word::ZERO };
        let lattice = Self { origin: from_zero.steps(range.low), ..from_zero };
        Self { top: lattice.floor(range.high), ..lattice }
    }

    /// The number of the cell that holds a key.
    #[inline(always)]
    pub fn floor(&self, key: F::Word) -> i32 {
        self.steps(key).minus(self.origin).to_i64() as i32
    }

    /// The key of a lattice point.
    #[inline(always)]
    pub fn key(&self, number: i32) -> F::Word {
        let steps = self.origin.plus(Word::truncate(number.into()));
        if self.spacing.is_logarithmic {
            return steps.shift_left(Word::truncate(self.spacing.exponent.into()));
        }
        let scale = self.spacing.exponent as i32 - F::BIAS - F::MANTISSA_BITS as i32;
        let magnitude = F::pattern_of(steps.absolute()).plus(power_of_two::<F>(scale));
        if steps == F::Word::ZERO { steps } else { magnitude.negated_if(steps < F::Word::ZERO) }
    }

    /// The low bits of a key that tell its place in its cell. It is the same for all keys of a cell.
    #[inline(always)]
    pub fn cell_bits(&self, key: F::Word) -> u32 {
        let bits = self.spacing.exponent as i32 - exponent_of::<F>(key ^ key.sign());
        let linear = if bits as u32 > F::MANTISSA_BITS { F::Word::BITS - 1 } else { bits as u32 };
        if self.spacing.is_logarithmic { self.spacing.exponent } else { linear }
    }

    /// The steps from zero, rounded towards −∞. Complementing a negative key mirrors it, one float off.
    #[inline(always)]
    fn steps(&self, key: F::Word) -> F::Word {
        let (magnitude, leading_one) = (key ^ key.sign(), power_of_two::<F>(1));
        let exponent = F::Word::truncate(self.spacing.exponent.into());
        let mantissa_bits = F::Word::truncate(F::MANTISSA_BITS.into());
        let steps = if self.spacing.is_logarithmic {
            magnitude.shift_right(exponent)
        } else {
            let dropped = exponent.minus(magnitude.shift_right(mantissa_bits));
            let significand = magnitude & leading_one.minus(F::Word::ONE) | leading_one;
            significand.shift_right(dropped.min(mantissa_bits.plus(F::Word::ONE)))
        };
        steps ^ key.sign()
    }
}

/// The exponent field of a magnitude.
#[inline(always)]
pub fn exponent_of<F: Float>(magnitude: F::Word) -> i32 {
    magnitude.shift_right(Word::truncate(F::MANTISSA_BITS.into())).to_i64() as i32
}
