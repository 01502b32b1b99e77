//! The part of a header that belongs to `fast`.

use super::pack::{chunk_count, max_payload_bytes};
use crate::Error;
use crate::header::{Codec, Outline, Own, Part};

/// In the parameter of a header that names `dense`: the chunks and the other bits are `fast`'s.
pub const STANDS_FOR_DENSE: u32 = 1 << 31;

/// What a decoder of `fast` needs beyond the common fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// S, the largest subbin.
    pub largest_subbin: u32,
    /// Whether the user chose `dense`, whose compressor found this stream shorter than its own.
    pub stands_for_dense: bool,
}

impl Parameters {
    pub(crate) fn read(
        _: &Outline,
        own: Own,
        _: &[u8],
        stands_for_dense: bool,
    ) -> Result<Self, Error> {
        own.check_features(0)?;
        let mark = if stands_for_dense { STANDS_FOR_DENSE } else { 0 };
        Ok(Self { largest_subbin: own.parameter & !mark, stands_for_dense })
    }
}

impl Part for Parameters {
    fn codec(&self) -> Codec {
        if self.stands_for_dense { Codec::Dense } else { Codec::Fast }
    }

    fn extra_bytes(&self, _: &Outline) -> usize {
        0
    }

    fn write(&self, _: &Outline, _: &mut [u8]) -> Own {
        let mark = if self.stands_for_dense { STANDS_FOR_DENSE } else { 0 };
        Own { features: 0, parameter: self.largest_subbin | mark }
    }

    fn chunks(&self, outline: &Outline) -> Result<u32, Error> {
        Ok(chunk_count(outline.grid()?.points as usize) as u32)
    }

    fn max_payload_bytes(&self, outline: &Outline) -> Result<u64, Error> {
        Ok(max_payload_bytes(outline.grid()?.points.into(), outline.value_type.bytes()))
    }

    fn is_rewritable(&self) -> bool {
        true
    }
}
