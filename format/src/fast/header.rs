//! The part of a header that belongs to `fast`.

use super::pack::{chunk_count, max_payload_bytes};
use crate::Error;
use crate::extremes::Extremes;
use crate::header::{Codec, Outline, Own, Part, Version};

/// In the parameter of a header that names `dense`: the chunks and the other bits are `fast`'s.
pub const STANDS_FOR_DENSE: u32 = 1 << 31;

/// The narrowing is the bits of the features from this one up.
pub const NARROWING_SHIFT: u32 = 4;

/// What a decoder of `fast` needs beyond the common fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// S, the largest subbin.
    pub largest_subbin: u32,
    /// Bins are 2 to the power of this narrower than the bound asks for; see [`super::Quantizer`].
    pub narrowing: u8,
    /// Whether the user chose `dense`, whose compressor found this stream shorter than its own.
    pub stands_for_dense: bool,
    /// The values at which the bins are cut.
    pub extremes: Extremes,
}

impl Parameters {
    pub(crate) fn read(
        outline: &Outline,
        own: Own,
        extra: &[u8],
        stands_for_dense: bool,
    ) -> Result<Self, Error> {
        let of_narrowing =
            if outline.version >= Version::V2 { u8::MAX << NARROWING_SHIFT } else { 0 };
        own.check_features(Extremes::known_features(outline.version) | of_narrowing)?;
        let extremes = Extremes::read(outline, own.features, extra)?;
        let mark = if stands_for_dense { STANDS_FOR_DENSE } else { 0 };
        Ok(Self {
            largest_subbin: own.parameter & !mark,
            narrowing: own.features >> NARROWING_SHIFT,
            stands_for_dense,
            extremes,
        })
    }
}

impl Part for Parameters {
    fn codec(&self) -> Codec {
        if self.stands_for_dense { Codec::Dense } else { Codec::Fast }
    }

    fn extra_bytes(&self, outline: &Outline) -> usize {
        self.extremes.stored_bytes(outline)
    }

    fn write(&self, outline: &Outline, extra: &mut [u8]) -> Own {
        self.extremes.write(outline, extra);
        let mark = if self.stands_for_dense { STANDS_FOR_DENSE } else { 0 };
        Own {
            features: self.extremes.features() | self.narrowing << NARROWING_SHIFT,
            parameter: self.largest_subbin | mark,
        }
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
