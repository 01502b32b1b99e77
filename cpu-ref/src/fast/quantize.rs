//! Values to bins.

use lopc_format::fast::{Parameters, Quantizer};
use lopc_format::float::key;
use lopc_format::header::Header;
use lopc_format::{Missing, Trim, Word};

use crate::{Isa, Real};

/// All that decides a value's bin.
#[derive(Clone, Copy)]
pub struct Binning<T: Real> {
    /// The bins before any cut.
    pub quantizer: Quantizer<T>,
    /// The cuts. Only those of exact extremes matter to the compressor.
    pub trim: Trim<T::Word>,
    /// The values that have no bin.
    pub missing: Missing<T>,
}

impl<T: Real> Binning<T> {
    /// For a header with its ε.
    pub fn of(header: &Header, parameters: &Parameters) -> Self {
        Self {
            quantizer: Quantizer::new(header.epsilon, parameters.narrowing),
            trim: Trim::new(&parameters.extremes, false),
            missing: Missing::of(header),
        }
    }
}

/// Fills `bins`, and tells whether any value is missing. The bins of those mean nothing.
pub(crate) fn bins<T: Real>(
    isa: Isa,
    binning: &Binning<T>,
    values: &[T],
    bins: &mut [T::Word],
) -> bool {
    vectorised!(isa, {
        let (Binning { quantizer, trim, missing }, mut absent) = (*binning, T::Word::ZERO);
        // Vectorised.
        for (bin, value) in bins.iter_mut().zip(values) {
            *bin = quantizer.bin(value.to_word());
            // A count: the compiler turns a flag into a chain of selects that it cannot vectorise.
            absent = absent.plus(Word::truncate(missing.contains(value.to_word()).into()));
        }
        if trim.is_exact {
            // Vectorised.
            for (bin, value) in bins.iter_mut().zip(values) {
                *bin = bin.plus(trim.shift(key(value.to_word())));
            }
        }
        absent != T::Word::ZERO
    })
}
