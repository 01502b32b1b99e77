//! Bins and subbins to values, for the `fast` codec.

use super::{Parameters, Quantizer};
use crate::extremes::Extremes;
use crate::float::{power_of_two, word_of_key};
use crate::header::Header;
use crate::trim::EXACT_VALUES;
use crate::{Float, Missing, Span, Trim, Word};

/// How the extremes cut the bins of `fast`. Exact ones always cut bin 0 below zero, so that no run of
/// subbins can cross it.
#[inline(always)]
pub fn trim<W: Word>(extremes: &Extremes) -> Trim<W> {
    Trim::new(extremes, extremes.is_exact)
}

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
    /// The highest base from which the last bin stays within the field's range.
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
        let trim = trim::<F::Word>(extremes);
        let (largest, fill) = (i64::from(largest_subbin), missing.fill_key().to_i64());
        let base = |bottom: i64, centre: i64, top: i64| {
            let highest = top - largest - i64::from(top - largest <= fill && fill <= top);
            centre.min(highest).max(bottom)
        };
        let (least, greatest) = (trim.least.to_i64(), trim.greatest.to_i64());
        let bottom = quantizer.bottom(word_of_key(trim.greatest)).to_i64();
        let bottom = if trim.is_exact && greatest > 0 { bottom.max(1) } else { bottom };
        let last_base = base(bottom, greatest, greatest);

        let top = quantizer.top_of_zero_bin().to_i64();
        // W / 2^MANTISSA_BITS: too small to add error, yet the steps up from it are not subnormal.
        let below_top = (F::MANTISSA_BITS as i64 - 1) << F::MANTISSA_BITS;
        let wanted = (top + 1 - below_top).max(power_of_two::<F>(1).to_i64());
        let mirrored = -wanted - largest;
        let zero_bin_base = if trim.is_exact {
            base(1, wanted, top)
        } else {
            base(-top, if trim.leans_down(Word::truncate(wanted)) { mirrored } else { wanted }, top)
        };
        let first = zero_bin_base.min(last_base).max(least);
        let is_zero = !trim.is_exact && first >= 0 && least <= 0 && fill != 0;
        let first = if is_zero { 0 } else { first + i64::from(first == fill) };
        Self {
            quantizer,
            trim,
            exact_bins: trim.exact_bins(
                #[inline(always)]
                |key| quantizer.bin(word_of_key(key)).plus(trim.shift(key)),
            ),
            largest_subbin: Word::truncate(largest.min(2 << F::MANTISSA_BITS)),
            fill_key: missing.fill_key(),
            last_base: Word::truncate(last_base),
            zero_bin_base: Word::truncate(zero_bin_base),
            below_zero_base: Word::truncate(base(-top, mirrored, -1)),
            zero_bin_least: word_of_key(Word::truncate(first)),
        }
    }

    /// For a `fast` stream.
    pub fn of(header: &Header, parameters: &Parameters) -> Self {
        let &Parameters { largest_subbin, ref extremes, .. } = parameters;
        Self::new(Quantizer::new(header.epsilon), &Missing::of(header), largest_subbin, extremes)
    }

    /// Whether [`Self::value`] needs `EXACT`.
    #[inline(always)]
    pub fn has_exact_extremes(&self) -> bool {
        self.trim.is_exact
    }

    /// The word that a valid point decodes to. Without exact extremes, `EXACT` only takes more steps.
    #[inline(always)]
    pub fn value<const EXACT: bool>(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        let zero = F::Word::ZERO;
        let uncut = if EXACT { self.trim.uncut(bin).0 } else { bin };
        let Span { bottom, centre, top } = self.quantizer.span(uncut);
        let fills = |from: F::Word, to: F::Word| {
            Word::truncate(i64::from((from <= self.fill_key) & (self.fill_key <= to)))
        };
        let highest = top.minus(self.largest_subbin.min(top.minus(bottom)));
        let base = centre.min(highest.minus(fills(highest, top))).max(bottom);
        let near_zero = if EXACT && bin < zero { self.below_zero_base } else { self.zero_bin_base };
        let base = self.within_range(if uncut == zero { near_zero } else { base });
        let key = base.plus(subbin);
        let word = word_of_key(key.plus(fills(base, key)));
        let word = if bin | subbin == zero { self.zero_bin_least } else { word };
        let exact = if EXACT { self.trim.exact_key(&self.exact_bins, bin) } else { F::Word::MIN };
        if exact == F::Word::MIN { word } else { word_of_key(exact) }
    }

    /// Moves only the bases of the first and the last bin.
    #[inline(always)]
    fn within_range(&self, base: F::Word) -> F::Word {
        base.min(self.last_base).max(self.trim.least)
    }

    /// The n up to which the short cut [`Self::roomy_value`] is right. Bins from −n to n are
    /// *roomy*: the largest subbin fits above their centre, and the fill lies beyond them, so a
    /// point decodes to centre plus subbin, as far as the range allows. Negative if no bin is.
    #[inline]
    pub fn roomy_bins(&self) -> F::Word {
        let needed = self.largest_subbin.plus(F::Word::ONE).to_u64();
        let half_bin_bits = 64 - crate::count::leading_zeros(needed - 1);
        if self.quantizer.is_lossless() || self.trim.is_exact || half_bin_bits >= F::MANTISSA_BITS {
            return Word::truncate(-1);
        }
        // Half of bin k holds at least 2^(MANTISSA_BITS − 1 − ⌊log₂ k⌋) floats.
        let roomy: F::Word = Word::truncate((1 << (F::MANTISSA_BITS - half_bin_bits)) - 1);
        let last_finite = crate::float::infinity::<F>().minus(F::Word::ONE);
        let obstacle = self.quantizer.bin(self.fill_key.absolute().min(last_finite));
        roomy.min(obstacle.minus(F::Word::ONE))
    }

    /// [`Self::value`] for a bin within [`Self::roomy_bins`].
    #[inline(always)]
    pub fn roomy_value(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        let zero = F::Word::ZERO;
        let magnitude = self.quantizer.centre_magnitude(bin.absolute());
        let centre = (magnitude ^ bin.sign()).minus(bin.sign());
        let base = self.within_range(if bin == zero { self.zero_bin_base } else { centre });
        if bin | subbin == zero { self.zero_bin_least } else { word_of_key(base.plus(subbin)) }
    }
}
