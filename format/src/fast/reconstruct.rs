//! Bins and subbins to values, for the `fast` codec.

use super::{Parameters, Quantizer};
use crate::extremes::Extremes;
use crate::float::{power_of_two, word_of_key};
use crate::header::Header;
use crate::trim::EXACT_VALUES;
use crate::{Float, Missing, Span, Trim, Word};

/// Decodes subbin s to the float s places above the bin's *base*, not counting the fill.
///
/// The base is the centre if the field's largest subbin fits above it, and otherwise as much lower
/// as it takes, down to the bottom. From there every subbin fits, because the least subbins never
/// exceed the places of the original values.
#[derive(Clone, Copy)]
pub struct Reconstruction<F: Float> {
    quantizer: Quantizer<F>,
    trim: Trim<F::Word>,
    exact_bins: [F::Word; EXACT_VALUES],
    /// The largest subbin, cut to what any bin but 0 can hold.
    largest_subbin: F::Word,
    fill_key: F::Word,
    /// The keys that no value decodes to, in order. The second is only met with exact extremes.
    skipped: [F::Word; 2],
    /// The highest base from which the last bin stays within the field's range. It is above the
    /// bases of all other bins.
    last_base: F::Word,
    /// The base of bin 0, or of its positive part.
    zero_bin_base: F::Word,
    /// The base of its negative part, if it is cut.
    below_zero_base: F::Word,
    /// The word of subbin 0 of bin 0: zero wherever it can be.
    zero_bin_least: F::Word,
}

impl<F: Float> Reconstruction<F> {
    /// For a field with this largest subbin and these extremes.
    #[inline(always)]
    pub fn new(
        quantizer: Quantizer<F>,
        missing: &Missing<F>,
        largest_subbin: u32,
        extremes: &Extremes,
    ) -> Self {
        let trim = Trim::<F::Word>::new(extremes, false);
        let (largest, fill) = (i64::from(largest_subbin), missing.fill_key().to_i64());
        // Zero is a second key to step over if it is reserved, yet has no bin of its own.
        let skips_zero = trim.is_exact && !trim.has_zero() && fill != 0;
        let skipped =
            if skips_zero { [fill.min(0), fill.max(0)] } else { [fill, F::Word::MAX.to_i64()] };
        let base = |bottom: i64, centre: i64, top: i64| {
            let lower = |highest: i64, key: i64| highest - i64::from(highest <= key && key <= top);
            let highest = lower(lower(top - largest, skipped[1]), skipped[0]);
            centre.min(highest).max(bottom)
        };
        let (least, greatest) = (trim.least.to_i64(), trim.greatest.to_i64());
        let bottom = quantizer.bottom(word_of_key(trim.greatest)).to_i64();
        let bottom = if trim.has_zero() && greatest > 0 { bottom.max(1) } else { bottom };
        let last_base = base(bottom, greatest, greatest);

        let top = quantizer.top_of_zero_bin().to_i64();
        // Bin 0's width over 2^MANTISSA_BITS: too small to add error, yet the steps up from it are not subnormal.
        let below_top = (F::MANTISSA_BITS as i64 - 1) << F::MANTISSA_BITS;
        let wanted = (top + 1 - below_top).max(power_of_two::<F>(1).to_i64());
        let mirrored = -wanted - largest;
        let zero_bin_base = if trim.has_zero() {
            base(1, wanted, top)
        } else {
            base(-top, if trim.leans_down(Word::truncate(wanted)) { mirrored } else { wanted }, top)
        };
        let first = zero_bin_base.min(last_base).max(least);
        let is_zero = !trim.is_exact && first >= 0 && least <= 0 && fill != 0;
        let step = |first: i64, key: i64| first + i64::from(first == key);
        let first = if is_zero { 0 } else { step(step(first, skipped[0]), skipped[1]) };
        Self {
            quantizer,
            trim,
            exact_bins: trim.exact_bins(
                #[inline(always)]
                |key| quantizer.bin(word_of_key(key)).plus(trim.shift(key)),
            ),
            largest_subbin: Word::truncate(largest.min(2 << F::MANTISSA_BITS)),
            fill_key: missing.fill_key(),
            skipped: [Word::truncate(skipped[0]), Word::truncate(skipped[1])],
            last_base: Word::truncate(last_base),
            zero_bin_base: Word::truncate(zero_bin_base),
            below_zero_base: Word::truncate(base(-top, mirrored, -1)),
            zero_bin_least: word_of_key(Word::truncate(first)),
        }
    }

    /// For a `fast` stream.
    pub fn of(header: &Header, parameters: &Parameters) -> Self {
        let &Parameters { largest_subbin, narrowing, ref extremes, .. } = parameters;
        Self::new(
            Quantizer::new(header.epsilon, narrowing),
            &Missing::of(header),
            largest_subbin,
            extremes,
        )
    }

    /// Whether [`Self::value`] needs `EXACT`.
    #[inline(always)]
    pub fn has_exact_extremes(&self) -> bool {
        self.trim.is_exact
    }

    /// The word that a valid point decodes to. Without exact extremes, `EXACT` only takes more steps.
    #[inline(always)]
    pub fn value<const EXACT: bool>(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        let uncut = if EXACT { self.trim.uncut(bin).0 } else { bin };
        let Span { bottom, centre, top } = self.quantizer.span(uncut);
        let highest = top.minus(self.largest_subbin.min(top.minus(bottom)));
        let highest = highest.minus(is_within(self.fill_key, highest, top));
        self.above::<EXACT, true>(centre.min(highest).max(bottom), bin, uncut, subbin)
    }

    /// The word of a point, given the base that its bin has unless it is bin 0 or at an end of the
    /// range. `FILL` says whether the fill can be in the way.
    #[inline(always)]
    fn above<const EXACT: bool, const FILL: bool>(
        &self,
        base: F::Word,
        bin: F::Word,
        uncut: F::Word,
        subbin: F::Word,
    ) -> F::Word {
        let zero = F::Word::ZERO;
        let near_zero = if EXACT && bin < zero { self.below_zero_base } else { self.zero_bin_base };
        let base =
            if uncut == zero { near_zero } else { base }.min(self.last_base).max(self.trim.least);
        let mut key = base.plus(subbin);
        if FILL | EXACT {
            key = key.plus(is_within(self.skipped[0], base, key));
        }
        if EXACT {
            key = key.plus(is_within(self.skipped[1], base, key));
            let exact = self.trim.exact_key(&self.exact_bins, bin);
            if exact != F::Word::MIN {
                return word_of_key(exact);
            }
        }
        if bin | subbin == zero { self.zero_bin_least } else { word_of_key(key) }
    }

    /// The n up to which the short cut [`Self::roomy_value`] is right. Bins from −n to n are
    /// *roomy*: the largest subbin fits above their centre, and the fill lies beyond them, so a
    /// point decodes to centre plus subbin, as far as the range allows. Negative if no bin is.
    #[inline]
    pub fn roomy_bins(&self) -> F::Word {
        let needed = self.largest_subbin.plus(F::Word::ONE).to_u64();
        let half_bin_bits = 64 - crate::count::leading_zeros(needed - 1);
        if self.quantizer.is_lossless() || half_bin_bits >= F::MANTISSA_BITS {
            return Word::truncate(-1);
        }
        // Half of bin k holds at least 2^(MANTISSA_BITS − 1 − ⌊log₂ k⌋) floats.
        let roomy: F::Word = Word::truncate((1 << (F::MANTISSA_BITS - half_bin_bits.max(1))) - 1);
        let last_finite = crate::float::infinity::<F>().minus(F::Word::ONE);
        let obstacle = self.quantizer.bin(self.fill_key.absolute().min(last_finite));
        roomy.min(obstacle.minus(F::Word::ONE))
    }

    /// [`Self::value`] for a bin within [`Self::roomy_bins`].
    #[inline(always)]
    pub fn roomy_value<const EXACT: bool>(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        let uncut = if EXACT { self.trim.uncut(bin).0 } else { bin };
        let magnitude = self.quantizer.centre_magnitude(uncut.absolute());
        self.above::<EXACT, false>(
            (magnitude ^ uncut.sign()).minus(uncut.sign()),
            bin,
            uncut,
            subbin,
        )
    }
}

/// 1 if `key` is from `from` to `to`, and otherwise 0.
#[inline(always)]
fn is_within<W: Word>(key: W, from: W, to: W) -> W {
    W::truncate(((from <= key) & (key <= to)).into())
}
