//! The part of a header that belongs to `dense`.

use super::model;
use super::tile::{LANES, Tiling};
use crate::Error;
use crate::extremes::Extremes;
use crate::header::{Codec, Outline, Own, Part};

/// What a decoder of `dense` needs beyond the common fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// Whether bins are at most ε wide. Any float in a value's bin is then within the bound, however
    /// often the field is decoded and compressed again.
    pub narrow_bins: bool,
    /// The values at which the bins are cut.
    pub extremes: Extremes,
}

impl Parameters {
    pub(crate) fn read(outline: &Outline, own: Own, extra: &[u8]) -> Result<Self, Error> {
        own.check_features(Extremes::known_features(outline.version))?;
        let extremes = Extremes::read(outline, own.features, extra)?;
        if own.parameter > 1 {
            return Err(Error::Unsupported { what: "dense parameter", id: own.parameter });
        }
        Ok(Self { narrow_bins: own.parameter == 1, extremes })
    }
}

impl Part for Parameters {
    fn codec(&self) -> Codec {
        Codec::Dense
    }

    fn extra_bytes(&self, outline: &Outline) -> usize {
        self.extremes.stored_bytes(outline)
    }

    fn write(&self, outline: &Outline, extra: &mut [u8]) -> Own {
        self.extremes.write(outline, extra);
        Own { features: self.extremes.features(), parameter: self.narrow_bins.into() }
    }

    fn chunks(&self, outline: &Outline) -> Result<u32, Error> {
        Ok(Tiling::new(outline.grid()?).chunks())
    }

    /// The tables are made from the field's own counts, so on average a token costs under 8 bits and
    /// a direction under 2, whatever a single tile pays.
    fn max_payload_bytes(&self, outline: &Outline) -> Result<u64, Error> {
        let tiling = Tiling::new(outline.grid()?);
        let coded_value = outline.value_type.bytes() as u64 + 1;
        let per_point = coded_value * if outline.seams == 0 { 1 } else { 2 } + 2;
        // The count of raw words, the states, and the padding of raw bits and of code words.
        let per_chunk = (4 + 4 * LANES + 8) as u64;
        Ok(model::MAX_STORED_BYTES as u64
            + u64::from(tiling.chunks()) * per_chunk
            + u64::from(tiling.grid.points) * per_point)
    }

    fn is_rewritable(&self) -> bool {
        self.narrow_bins
    }
}
