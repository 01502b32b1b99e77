//! Values to bins.

use lopc_format::fast::Quantizer;
use lopc_format::{Missing, Word};

use crate::{Isa, Real};

/// Fills `bins`, and tells whether any value is missing. The bins of those mean nothing.
pub(crate) fn bins<T: Real>(
    isa: Isa,
    quantizer: &Quantizer<T>,
    missing: &Missing<T>,
    values: &[T],
    bins: &mut [T::Word],
) -> bool {
    vectorised!(isa, {
        let (quantizer, missing, mut absent) = (*quantizer, *missing, T::Word::ZERO);
        for (bin, value) in bins.iter_mut().zip(values) {
            *bin = quantizer.bin(value.to_word());
            // A count: the compiler turns a flag into a chain of selects that it cannot vectorise.
            absent = absent.plus(Word::truncate(missing.contains(value.to_word()).into()));
        }
        absent != T::Word::ZERO
    })
}
