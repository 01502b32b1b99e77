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
///
/// *Narrowing* by s makes W 2ˢ times smaller, and rounds towards zero instead. Each such bin then lies
/// within one of the full width, whose ends are at odd multiples of half that width.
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
    /// 1 if the bins are narrowed, and otherwise 0.
    narrowed: F::Word,
}

impl<F: Float> Quantizer<F> {
    /// For a finite ε that is not negative. Below four times the least normal float it is lossless,
    /// and narrowing stops there too.
    #[inline]
    pub fn new(epsilon: f64, narrowing: u8) -> Self {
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
                narrowed: zero,
            };
        }
        let narrowing = i32::from(narrowing).min(width_exponent - LEAST_WIDTH_EXPONENT);
        let (width_exponent, narrowed) = (width_exponent - narrowing, narrowing.min(1));
        let unit_exponent = width_exponent + F::MANTISSA_BITS as i32;
        Self {
            unit_exponent: Word::truncate(unit_exponent.into()),
            exact_magnitude: power_of_two::<F>(unit_exponent.min(2 * F::BIAS + 1)),
            exact_bin: power_of_two::<F>(1),
            scale: power_of_two::<F>(width_exponent - F::BIAS),
            top_of_zero_bin: power_of_two::<F>(width_exponent - 1 + narrowed).minus(F::Word::ONE),
            narrowed: Word::truncate(narrowed.into()),
        }
    }

    /// Whether every float is its own bin.
    #[inline(always)]
    pub fn is_lossless(&self) -> bool {
        self.exact_magnitude == F::Word::ZERO
    }

    /// log₂ W, unless the bins are lossless.
    #[inline(always)]
    pub fn width_log(&self) -> Option<i32> {
        let log = self.unit_exponent.to_u64() as i32 - F::MANTISSA_BITS as i32 - F::BIAS;
        (!self.is_lossless()).then_some(log)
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
        let rounded = halves.plus(one.minus(self.narrowed)).shift_right(one);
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
        let is_negative = word < zero;
        let in_zero_bin = |bottom| {
            if magnitude <= self.top_of_zero_bin {
                zero.minus(self.top_of_zero_bin)
            } else {
                bottom
            }
        };
        if self.narrowed != zero {
            let inner = magnitude & zero.minus(width);
            return in_zero_bin(if is_negative { one.minus(inner).minus(width) } else { inner });
        }
        let centre = magnitude.plus(half) & zero.minus(width);
        // Below a power of two, floats are twice as close as above it.
        let below = self.floats_in_half_bin(if is_negative { centre } else { centre.minus(one) });
        let outward = below.max(one).min(infinity::<F>().minus(centre));
        let bottom =
            if is_negative { one.minus(centre).minus(outward) } else { centre.minus(below) };
        in_zero_bin(bottom)
    }

    /// The floats of a bin that holds any.
    #[inline(always)]
    pub fn span(&self, bin: F::Word) -> Span<F::Word> {
        let (zero, one, number) = (F::Word::ZERO, F::Word::ONE, bin.absolute());
        let centre = F::pattern_of(number.min(self.exact_bin)).plus(self.scale);
        let floats = one.shift_left(self.unit_exponent.minus(Self::exponent_field(centre)));
        let inward = if Self::is_power_of_two(centre) { floats } else { floats.shift_right(one) };
        let room = infinity::<F>().minus(one).minus(centre);
        let outward = floats.minus(one).shift_right(one).min(room);
        let (inner, centre, outer) = if number > self.exact_bin {
            let exact = number.minus(self.exact_bin).plus(self.exact_magnitude);
            (exact, exact, exact)
        } else if bin == zero {
            (zero.minus(self.top_of_zero_bin), zero, self.top_of_zero_bin)
        } else if self.narrowed != zero {
            let outer = centre.plus(floats.minus(one).min(room));
            (centre, centre.plus(floats.shift_right(one)), outer)
        } else {
            (centre.minus(inward), centre, centre.plus(outward))
        };
        if bin < zero {
            Span { bottom: zero.minus(outer), centre: zero.minus(centre), top: zero.minus(inner) }
        } else {
            Span { bottom: inner, centre, top: outer }
        }
    }

    /// The pattern of bin k's centre, for a positive k below 2^(`MANTISSA_BITS` − 1).
    #[inline(always)]
    pub fn centre_magnitude(&self, k: F::Word) -> F::Word {
        // In halves of W. A narrowed bin has its centre half a width further out.
        F::pattern_of(k.plus(k).plus(self.narrowed)).plus(self.scale.minus(power_of_two::<F>(1)))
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
