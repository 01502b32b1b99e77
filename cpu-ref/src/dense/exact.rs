//! The coding of the exact values in each bin, remembered because a seam meets few bins many times.

use lopc_format::dense::Quantizer;
use lopc_format::dense::seams::Exact;
use lopc_format::{Error, Word};

use crate::{Real, memory};

const ENTRIES: usize = 1024;

/// A direct-mapped cache.
pub struct Codings<T: Real> {
    quantizer: Quantizer<T>,
    entries: Vec<(T::Word, Exact<T::Word>)>,
}

impl<T: Real> Codings<T> {
    /// Without seams it takes no memory, and must not be asked.
    pub fn new(quantizer: Quantizer<T>, has_seams: bool) -> Result<Self, Error> {
        let (mut entries, count) = (Vec::new(), if has_seams { ENTRIES } else { 0 });
        memory::reserve(&mut entries, count)?;
        entries.resize(count, (T::Word::ZERO, Exact::new(quantizer.seam_span(T::Word::ZERO))));
        Ok(Self { quantizer, entries })
    }

    #[inline(always)]
    pub fn of(&mut self, bin: T::Word) -> Exact<T::Word> {
        let entry = &mut self.entries[bin.to_u64() as usize % ENTRIES];
        if entry.0 != bin {
            *entry = (bin, Exact::new(self.quantizer.seam_span(bin)));
        }
        entry.1
    }
}
