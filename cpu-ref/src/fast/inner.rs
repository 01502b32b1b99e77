//! A short cut to the values of a chunk that stays clear of the ends of the field's range.
//!
//! Such a point decodes to its bin's centre plus its subbin, unless it is in bin 0. Where that starts
//! is asked of [`Reconstruction`] once, so exact extremes cost a point next to nothing.

use lopc_format::Word;
use lopc_format::fast::Reconstruction;
use lopc_format::float::{key, word_of_key};

use super::quantize::Binning;
use crate::Real;

/// The bins for which the short cut is right, and what it needs.
#[derive(Clone, Copy)]
pub struct InnerBins<T: Real> {
    binning: Binning<T>,
    least: T::Word,
    greatest: T::Word,
    /// The bits of the subbins that fit above every base.
    subbin_mask: u64,
    /// The bases of the negative part of bin 0 and of the rest. Only an exact zero cuts it in two.
    zero_bases: [T::Word; 2],
    /// With an exact zero, its bin. Otherwise, the word of subbin 0 in bin 0.
    zero: T::Word,
}

impl<T: Real> InnerBins<T> {
    /// `None` if it is of no use to a stream.
    pub fn new(
        binning: Binning<T>,
        largest_subbin: u32,
        general: &Reconstruction<T>,
    ) -> Option<Self> {
        let (Binning { quantizer, trim, .. }, one) = (binning, T::Word::ONE);
        let roomy = general.roomy_bins();
        if roomy <= one || trim.least > trim.greatest {
            return None;
        }
        let bin_of = |key| quantizer.bin(word_of_key(key)).plus(trim.shift(key));
        // The range moves the bases of its first and last bin. Those of bin 0 are asked for anyway.
        let inward = |key, step| match quantizer.bin(word_of_key(key)) == T::Word::ZERO {
            true => bin_of(key),
            false => bin_of(key).plus(step),
        };
        let least = inward(trim.least, one).max(one.minus(roomy));
        let greatest = inward(trim.greatest, !T::Word::ZERO).min(roomy.minus(one));

        let subbin_mask = (u64::from(largest_subbin | 1) + 1).next_power_of_two() - 1;
        let last = T::Word::truncate(subbin_mask as i64);
        let value = |bin, subbin| general.value::<true>(bin, subbin);
        let base = |bin: T::Word| {
            // Keys never step by less than 1, so if the ends fit, all between them do.
            let first = if trim.has_zero() { T::Word::ZERO } else { one };
            let base = key(value(bin, first)).minus(first);
            let is_even = key(value(bin, last)) == base.plus(last);
            (is_even || bin < least || bin > greatest).then_some(base)
        };
        let cut = T::Word::truncate(trim.has_zero().into());
        let zero_bases = [base(cut.negated_if(true))?, base(cut)?];
        let zero = T::Word::ZERO;
        let zero_bin = bin_of(zero);
        // The short cut knows neither the extremes' bins, nor a bin 0 that an exact zero has left.
        let is_outside = |bin| bin < least || bin > greatest;
        let extreme_bins = if trim.is_exact { &trim.exact_bins(bin_of)[..4] } else { &[] };
        let is_right = least <= greatest
            && extreme_bins.iter().all(|&bin| is_outside(bin))
            && (!trim.has_zero() || zero_bin == zero || is_outside(zero));
        let zero = if trim.has_zero() { zero_bin } else { value(zero, zero) };
        is_right.then_some(Self { binning, least, greatest, subbin_mask, zero_bases, zero })
    }

    /// Whether it holds for subbins with these bits.
    pub fn has_room_for(&self, subbin_mask: u64) -> bool {
        subbin_mask <= self.subbin_mask
    }

    /// Fills `values`, and tells whether all bins were inner ones. If not, the values mean nothing.
    #[inline(always)]
    pub fn fill(
        &self,
        bins: &[T::Word],
        subbins: impl Iterator<Item = T::Word>,
        values: &mut [T],
    ) -> bool {
        if self.binning.trim.has_zero() {
            self.fill_with::<true>(bins, subbins, values)
        } else {
            self.fill_with::<false>(bins, subbins, values)
        }
    }

    #[inline(always)]
    fn fill_with<const HAS_ZERO: bool>(
        self,
        bins: &[T::Word],
        subbins: impl Iterator<Item = T::Word>,
        values: &mut [T],
    ) -> bool {
        // Its sign shows a bin beyond either end. AVX2 has no minimum of 64-bit lanes.
        let (mut margins, zero) = (T::Word::ZERO, T::Word::ZERO);
        // Vectorised.
        for &bin in bins {
            let bin = if HAS_ZERO && bin == self.zero { self.least } else { bin };
            margins = margins | bin.minus(self.least) | self.greatest.minus(bin);
        }
        if margins < zero {
            return false;
        }
        // Vectorised.
        for ((value, &bin), subbin) in values.iter_mut().zip(bins).zip(subbins) {
            let number = bin.absolute().minus(Word::truncate(HAS_ZERO.into()));
            let centre = self.binning.quantizer.centre_magnitude(number);
            let [below_zero, from_zero] = self.zero_bases;
            let near_zero = if HAS_ZERO && bin < zero { below_zero } else { from_zero };
            let base = if number == zero { near_zero } else { centre.negated_if(bin < zero) };
            let word = word_of_key(base.plus(subbin));
            *value = T::from_word(match HAS_ZERO {
                true if bin == self.zero => zero,
                false if bin | subbin == zero => self.zero,
                _ => word,
            });
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use lopc_format::Missing;
    use lopc_format::extremes::{Extremes, TopTwo};
    use lopc_format::fast::Quantizer;
    use proptest::prelude::*;

    use super::*;

    fn end() -> impl Strategy<Value = f32> {
        prop_oneof![
            -9f32..9.0,
            -0.6f32..0.6,
            (-9..9).prop_map(|floats: i32| f32::from_bits(word_of_key(floats | 1) as u32))
        ]
    }

    fn rules(
        extremes: &Extremes,
        fill: Option<f32>,
        narrowing: u8,
        largest: u32,
    ) -> (Reconstruction<f32>, Option<InnerBins<f32>>) {
        let (quantizer, trim) =
            (Quantizer::new(1.0, narrowing), lopc_format::Trim::new(extremes, false));
        let missing = Missing::new(fill.map(|fill| fill.to_bits() as i32), 1.0);
        let general = Reconstruction::new(quantizer, &missing, largest, extremes);
        (general, InnerBins::new(Binning { quantizer, trim, missing }, largest, &general))
    }

    fn exact(ends: [f32; 4], has_zero: bool) -> Extremes {
        let mut keys = ends.map(|end| key(end.to_bits() as i32));
        keys.sort_unstable();
        let two = |a: i32, b: i32| TopTwo::NONE.with(a).with(b);
        Extremes::exact(two(-keys[0], -keys[1]), two(keys[2], keys[3]), has_zero)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_short_cut_decodes_as_the_format_does(
            ends in [end(), end(), end(), end()],
            [is_exact, has_zero]: [bool; 2],
            fill in proptest::option::weighted(0.3, end()),
            narrowing in 0..2u8,
            largest in prop_oneof![0..5u32, 0..300u32, 0..1u32 << 22],
        ) {
            let extremes = exact(ends, has_zero);
            let [least, greatest] = extremes.range();
            let extremes = if is_exact { extremes } else { Extremes::of_range(least, greatest) };
            let (general, Some(inner)) = rules(&extremes, fill, narrowing, largest) else { return Ok(()) };
            let last = inner.subbin_mask as i32;
            for (bin, subbin) in (-24..24).flat_map(|bin| [0, 1, last / 2, last].map(|subbin| (bin, subbin))) {
                let mut value = [0f32];
                if inner.fill(&[bin], [subbin].into_iter(), &mut value) {
                    prop_assert_eq!(value[0].to_bits() as i32, general.value::<true>(bin, subbin), "{} {}", bin, subbin);
                }
            }
        }
    }

    #[test]
    fn the_short_cut_takes_inner_bins_and_an_exact_zero() {
        for (ends, zero_bin) in [([-9.0, -8.0, 8.0, 9.0], 0), ([0.1, 0.2, 8.0, 9.0], -2)] {
            let inner = rules(&exact(ends, true), None, 0, 100).1.unwrap();
            let fills = |bins: [i32; 3]| inner.fill(&bins, [0, 5, 100].into_iter(), &mut [0.0; 3]);
            assert!(fills([zero_bin, 1, 7]) && !fills([zero_bin, 1, 9]));
        }
    }
}
