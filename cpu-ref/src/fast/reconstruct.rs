//! Bins and subbins to values.

use lopc_format::Word;
use lopc_format::fast::{Parameters, Reconstruction};
use lopc_format::header::Header;

use super::inner::InnerBins;
use super::quantize::Binning;
use crate::{Isa, Real};

/// The rules by which a stream's points decode.
pub struct Rules<T: Real> {
    general: Reconstruction<T>,
    inner: Option<InnerBins<T>>,
}

impl<T: Real> Rules<T> {
    pub fn of(header: &Header, parameters: &Parameters) -> Self {
        let general = Reconstruction::of(header, parameters);
        let binning = Binning::of(header, parameters);
        Self { general, inner: InnerBins::new(binning, parameters.largest_subbin, &general) }
    }

    /// Fills `values` from their bins and subbins, by the cheapest rule that holds for all of them.
    /// No subbin has a bit outside `subbin_mask`.
    pub fn reconstruct(
        &self,
        isa: Isa,
        bins: &[T::Word],
        (subbins, subbin_mask): (impl Iterator<Item = T::Word> + Clone, u64),
        values: &mut [T],
    ) {
        if let Some(inner) = self.inner.as_ref().filter(|inner| inner.has_room_for(subbin_mask))
            && vectorised!(isa, inner.fill(bins, subbins.clone(), values))
        {
            return;
        }
        vectorised!(isa, {
            let general = self.general;
            // A cheap bound on the bins' size: the OR of their magnitudes, each less one if negative.
            let mut reach = T::Word::ZERO;
            // Vectorised.
            for &bin in bins {
                reach = reach | bin ^ bin.sign();
            }
            let points = values.iter_mut().zip(bins).zip(subbins);
            match (reach < general.roomy_bins(), general.has_exact_extremes()) {
                (true, false) => fill::<T, true, false>(&general, points),
                (true, true) => fill::<T, true, true>(&general, points),
                (false, false) => fill::<T, false, false>(&general, points),
                (false, true) => fill::<T, false, true>(&general, points),
            }
        });
    }
}

#[inline(always)]
fn fill<'a, T: Real, const ROOMY: bool, const EXACT: bool>(
    general: &Reconstruction<T>,
    points: impl Iterator<Item = ((&'a mut T, &'a T::Word), T::Word)>,
) {
    // Vectorised.
    for ((value, &bin), subbin) in points {
        *value = T::from_word(match ROOMY {
            true => general.roomy_value::<EXACT>(bin, subbin),
            false => general.value::<EXACT>(bin, subbin),
        });
    }
}
