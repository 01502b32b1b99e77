//! Values to bins, and the floats that a bin holds.

use crate::float::{decompose, infinity, magnitude, power_of_two};
use crate::{Float, Span, Word};

/// The exponent field of the narrowest bins. Bin 0 then holds more floats than any other, which
/// [`super::Reconstruction`] needs to keep a field without negative values free of them.
const LEAST_WIDTH_EXPONENT: i32 = 3;

/// Bins of width W, the largest power of two that is at most ε.
///
/// A value's bin is value / W, rounded half away from zero. Where floats are W or more apart each
/// is its own bin, and the bin numbers go on with the bit pattern.
#[derive(Clone, Copy)]
pub struct Quantizer<F: Float> {
    /// The exponent field at which floats are W apart. It can be past the type's largest.
    unit_exponent: F::Word,
    /// The magnitude from which floats are W or more apart.
    exact_magnitude: F::Word,
    /// The bin of `exact_magnitude`.
    exact_bin: F::Word,
    /// Added to a float's pattern, this multiplies the float by W.
    scale: F::Word,
    /// The greatest magnitude in bin 0.
    top_of_zero_bin: F::Word,
}

impl<F: Float> Quantizer<F> {
    /// For a finite ε that is not negative. Below four times the least normal float it is lossless.
    #[inline]
    pub fn new(epsilon: f64) -> Self {
        let (significand, exponent) = decompose::<f64>(epsilon.to_word());
        let log = exponent + 63 - crate::count::leading_zeros(significand) as i32;
        let width_exponent = (log + F::BIAS).min(2 * F::BIAS);
        if significand == 0 || width_exponent < LEAST_WIDTH_EXPONENT {
            let zero = F::Word::ZERO;
            return Self {
                unit_exponent: zero,
                exact_magnitude: zero,
                exact_bin: zero,
                scale: zero,
                top_of_zero_bin: zero,
            };
        }
        let unit_exponent = width_exponent + F::MANTISSA_BITS as i32;
        Self {
            unit_exponent: Word::truncate(unit_exponent.into()),
            exact_magnitude: power_of_two::<F>(unit_exponent.min(2 * F::BIAS + 1)),
            exact_bin: power_of_two::<F>(1),
            scale: power_of_two::<F>(width_exponent - F::BIAS),
            top_of_zero_bin: power_of_two::<F>(width_exponent - 1).minus(F::Word::ONE),
        }
    }

    /// Whether every float is its own bin.
    #[inline(always)]
    pub fn is_lossless(&self) -> bool {
        self.exact_magnitude == F::Word::ZERO
    }

    /// The greatest key in bin 0, whose least key is the negative of it.
    #[inline(always)]
    pub fn top_of_zero_bin(&self) -> F::Word {
        self.top_of_zero_bin
    }

    /// The bin of a finite value's word. It never falls as the value rises.
    #[inline(always)]
    pub fn bin(&self, word: F::Word) -> F::Word {
        let (one, magnitude) = (F::Word::ONE, magnitude(word));
        let leading_one = power_of_two::<F>(1);
        let significand = magnitude & leading_one.minus(one) | leading_one;
        let halves = significand.shift_right(self.half_bin_bits(magnitude));
        let rounded = halves.plus(one).shift_right(one);
        let exact = magnitude.minus(self.exact_magnitude).plus(self.exact_bin);
        let bin = if magnitude >= self.exact_magnitude { exact } else { rounded };
        bin.negated_if(word < F::Word::ZERO)
    }

    /// The key of the least float in the bin of a finite value's word.
    ///
    /// Equal to `span(bin(word)).bottom`, but with no detour through the bin number.
    #[inline(always)]
    pub fn bottom(&self, word: F::Word) -> F::Word {
        let (zero, one, magnitude) = (F::Word::ZERO, F::Word::ONE, magnitude(word));
        // Rounding the pattern carries into the exponent where it must.
        let half = self.floats_in_half_bin(magnitude);
        let width = half.plus(half).min(power_of_two::<F>(1)).max(one);
        let centre = magnitude.plus(half) & zero.minus(width);
        // Below a power of two, floats are twice as close as above it.
        let is_negative = word < zero;
        let below = self.floats_in_half_bin(if is_negative { centre } else { centre.minus(one) });
        let outward = below.max(one).min(infinity::<F>().minus(centre));
        let bottom =
            if is_negative { one.minus(centre).minus(outward) } else { centre.minus(below) };
        if magnitude <= self.top_of_zero_bin { zero.minus(self.top_of_zero_bin) } else { bottom }
    }

    /// The floats of a bin that holds any.
    #[inline(always)]
    pub fn span(&self, bin: F::Word) -> Span<F::Word> {
        let (zero, one, number) = (F::Word::ZERO, F::Word::ONE, bin.absolute());
        let centre = self.centre_magnitude(number.min(self.exact_bin));
        let floats = one.shift_left(self.unit_exponent.minus(Self::exponent_field(centre)));
        let inward = if Self::is_power_of_two(centre) { floats } else { floats.shift_right(one) };
        let room = infinity::<F>().minus(one).minus(centre);
        let outward = floats.minus(one).shift_right(one).min(room);
        let (inner, centre, outer) = if number > self.exact_bin {
            let exact = number.minus(self.exact_bin).plus(self.exact_magnitude);
            (exact, exact, exact)
        } else if bin == zero {
            (zero.minus(self.top_of_zero_bin), zero, self.top_of_zero_bin)
        } else {
            (centre.minus(inward), centre, centre.plus(outward))
        };
        if bin < zero {
            Span { bottom: zero.minus(outer), centre: zero.minus(centre), top: zero.minus(inner) }
        } else {
            Span { bottom: inner, centre, top: outer }
        }
    }

    /// The pattern of kW, for k from 1 to 2^`MANTISSA_BITS`.
    #[inline(always)]
    pub fn centre_magnitude(&self, k: F::Word) -> F::Word {
        F::pattern_of(k).plus(self.scale)
    }

    /// The floats in W/2 at a magnitude outside bin 0; none where they are W or more apart.
    #[inline(always)]
    fn floats_in_half_bin(&self, magnitude: F::Word) -> F::Word {
        let bits = self.unit_exponent.minus(F::Word::ONE).minus(Self::exponent_field(magnitude));
        let fits = bits.is_below(Word::truncate(F::Word::BITS.into()));
        if fits { F::Word::ONE.shift_left(bits) } else { F::Word::ZERO }
    }

    /// log₂ of the floats in W/2 at this magnitude; past the significand's width in bin 0.
    #[inline(always)]
    fn half_bin_bits(&self, magnitude: F::Word) -> F::Word {
        let bits = self.unit_exponent.minus(F::Word::ONE).minus(Self::exponent_field(magnitude));
        bits.min(Word::truncate(F::MANTISSA_BITS as i64 + 1))
    }

    #[inline(always)]
    fn exponent_field(magnitude: F::Word) -> F::Word {
        magnitude.shift_right(Word::truncate(F::MANTISSA_BITS.into()))
    }

    #[inline(always)]
    fn is_power_of_two(magnitude: F::Word) -> bool {
        magnitude & power_of_two::<F>(1).minus(F::Word::ONE) == F::Word::ZERO
    }
}
