//! Values to bins.

use lopc_format::Error;

use super::setup::Setup;
use crate::neighbourhood::RUN_POINTS;
use crate::{Cpu, Real, memory};

/// Each point's bin, or `Quantizer::MISSING`.
pub fn bins<T: Real>(cpu: &Cpu, setup: &Setup<T>, values: &[T]) -> Result<Vec<T::Word>, Error> {
    let mut bins = memory::zeroed(values.len())?;
    cpu.map_parts(&mut bins, RUN_POINTS, |start, part| {
        vectorised!(cpu.isa, {
            let (quantizer, missing) = (setup.quantizer, setup.missing);
            // Vectorised.
            for (bin, value) in part.iter_mut().zip(&values[start..]) {
                *bin = quantizer.bin_or_missing(&missing, value.to_word());
            }
        });
    });
    Ok(bins)
}
