//! Bins and subbins to values, for the `fast` codec.

use super::{Parameters, Quantizer};
use crate::float::{power_of_two, word_of_key};
use crate::header::Header;
use crate::{Float, Missing, Span, Word};

/// Decodes subbin s to the float s places above the bin's *base*, not counting the fill.
///
/// The base is the centre if the field's largest subbin fits above it, and otherwise as much lower
/// as it takes, down to the bottom. From there every subbin fits, because the least subbins never
/// exceed the places of the original values.
#[derive(Clone, Copy)]
pub struct Reconstruction<F: Float> {
    quantizer: Quantizer<F>,
    /// The largest subbin, cut to what any bin but 0 can hold.
    largest_subbin: F::Word,
    fill_key: F::Word,
    zero_bin_base: F::Word,
    /// The key of subbin 0 of bin 0: zero wherever it can be.
    zero_bin_least: F::Word,
}

impl<F: Float> Reconstruction<F> {
    /// For a field whose largest subbin is given.
    #[inline]
    pub fn new(quantizer: Quantizer<F>, missing: &Missing<F>, largest_subbin: u32) -> Self {
        let (largest, fill) = (i64::from(largest_subbin), missing.fill_key().to_i64());
        let top = quantizer.top_of_zero_bin().to_i64();
        // W / 2^MANTISSA_BITS: too small to add error, yet the steps up from it are not subnormal.
        let below_top = (F::MANTISSA_BITS as i64 - 1) << F::MANTISSA_BITS;
        let wanted = (top + 1 - below_top).max(power_of_two::<F>(1).to_i64());
        let highest = top - largest - i64::from(top - largest <= fill && fill <= top);
        let base = wanted.min(highest).max(-top);
        let least = if base >= 0 && fill != 0 { 0 } else { base + i64::from(base == fill) };
        Self {
            quantizer,
            largest_subbin: Word::truncate(largest.min(2 << F::MANTISSA_BITS)),
            fill_key: missing.fill_key(),
            zero_bin_base: Word::truncate(base),
            zero_bin_least: Word::truncate(least),
        }
    }

    /// For a `fast` stream.
    pub fn of(header: &Header, parameters: &Parameters) -> Self {
        Self::new(Quantizer::new(header.epsilon), &Missing::of(header), parameters.largest_subbin)
    }

    /// The word that a valid point decodes to.
    #[inline(always)]
    pub fn value(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        self.value_if::<true>(bin, subbin)
    }

    /// [`Self::value`], in fewer steps if `FILL` is false, which needs a field with no finite fill.
    #[inline(always)]
    pub fn value_if<const FILL: bool>(&self, bin: F::Word, subbin: F::Word) -> F::Word {
        let zero = F::Word::ZERO;
        let Span { bottom, centre, top } = self.quantizer.span(bin);
        let fills = |from: F::Word, to: F::Word| {
            Word::truncate(i64::from(FILL & (from <= self.fill_key) & (self.fill_key <= to)))
        };
        let highest = top.minus(self.largest_subbin.min(top.minus(bottom)));
        let base = centre.min(highest.minus(fills(highest, top))).max(bottom);
        let base = if bin == zero { self.zero_bin_base } else { base };
        let key = base.plus(subbin);
        let key = key.plus(fills(base, key));
        word_of_key(if bin | subbin == zero { self.zero_bin_least } else { key })
    }

    /// The n up to which the short cut [`Self::roomy_value`] is right. Bins from −n to n are
    /// *roomy*: the largest subbin fits above their centre, and the fill lies beyond them, so a
    /// point decodes to centre plus subbin. Negative if no bin is.
    #[inline]
    pub fn roomy_bins(&self) -> F::Word {
        let needed = self.largest_subbin.plus(F::Word::ONE).to_u64();
        let half_bin_bits = 64 - crate::count::leading_zeros(needed - 1);
        if self.quantizer.is_lossless() || half_bin_bits >= F::MANTISSA_BITS {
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
        let centre = self.quantizer.centre_magnitude(bin.absolute());
        let base = if bin == zero { self.zero_bin_base } else { centre };
        // Below zero, a higher value has a smaller magnitude.
        let magnitude = base.plus((subbin ^ bin.sign()).minus(bin.sign()));
        if bin | subbin == zero { zero } else { magnitude | bin & F::Word::MIN }
    }
}
