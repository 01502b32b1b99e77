//! Bins and subbins to values.

use lopc_format::Word;
use lopc_format::fast::Reconstruction;

use crate::{Isa, Real};

/// Fills `values` from their bins and subbins, by the cheapest rule that holds for all of them.
pub(crate) fn reconstruct<T: Real>(
    isa: Isa,
    reconstruction: &Reconstruction<T>,
    bins: &[T::Word],
    subbins: impl Iterator<Item = T::Word>,
    values: &mut [T],
) {
    vectorised!(isa, {
        let reconstruction = *reconstruction;
        // A cheap bound on the bins' size: the OR of their magnitudes, each less one if negative.
        let mut reach = T::Word::ZERO;
        for &bin in bins {
            reach = reach | bin ^ bin.sign();
        }
        let points = values.iter_mut().zip(bins).zip(subbins);
        macro_rules! by {
            ($($rule:tt)*) => {
                for ((value, &bin), subbin) in points {
                    *value = T::from_word(reconstruction.$($rule)*(bin, subbin));
                }
            };
        }
        match (reach < reconstruction.roomy_bins(), reconstruction.has_exact_extremes()) {
            (true, false) => by!(roomy_value::<false>),
            (true, true) => by!(roomy_value::<true>),
            (false, false) => by!(value::<false>),
            (false, true) => by!(value::<true>),
        }
    });
}
