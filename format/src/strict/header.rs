//! What the header of a `strict` stream says beyond the common fields.
//!
//! A decoder needs only the tiling. The rest records what the stream keeps, for `info` and `verify`.

use super::tiling::{Side, Tiling};
use crate::Error;
use crate::header::{CONTRADICTION, Codec, Outline, Own, Part, ValueType, Version};
use crate::limits::MAX_MARKERS;

/// The codec's bits in the header's features.
#[allow(missing_docs)]
pub mod feature {
    pub const PERSISTENCE: u8 = 1 << 2;
    pub const FLOW: u8 = 1 << 3;
    pub const REWRITABLE: u8 = 1 << 4;
    pub const EXACT_EXTREMES: u8 = 1 << 5;
    pub const VALID_RANGE: u8 = 1 << 6;
    pub const VALUE_RANGE: u8 = 1 << 7;
}

/// Where each field begins in the codec's extra bytes.
pub mod offset {
    /// Three sides, of 32 bits each.
    pub const TILING: usize = 0;
    /// Four sets of axes: periodic, independent, and with ghost cells before and after.
    pub const AXES: usize = 12;
    /// Values of 64 bits: the ends of the valid range if there is one, then the further markers.
    pub const VALUES: usize = 28;
}

/// The codec's part of a header. Sets of axes have bit a for axis a, counted from the slowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    /// The tiles.
    pub tiling: Tiling,
    /// Whether critical points are exact.
    pub keeps_persistence: bool,
    /// Whether points two steps apart keep their order too.
    pub keeps_flow: bool,
    /// Whether values stay in fixed bins.
    pub is_rewritable: bool,
    /// Whether the two least and the two greatest values other than zero are exact.
    pub exact_extremes: bool,
    /// Whether a NOA is a share of a range that the caller gave, and not of the stream's own.
    pub has_value_range: bool,
    /// The axes that wrap round.
    pub periodic: u32,
    /// The axes that were declared to count separate fields.
    pub independent: u32,
    /// The axes of the mesh that had ghost cells before the first point, and after the last.
    pub ghosts: [u32; 2],
    /// The bit patterns of the least and the greatest value that is not missing.
    pub valid_range: Option<[u64; 2]>,
    /// The bit patterns of the markers after the header's fill; then `None`.
    pub more_markers: [Option<u64>; MAX_MARKERS - 1],
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            tiling: Tiling::NONE,
            keeps_persistence: false,
            keeps_flow: false,
            is_rewritable: false,
            exact_extremes: false,
            has_value_range: false,
            periodic: 0,
            independent: 0,
            ghosts: [0; 2],
            valid_range: None,
            more_markers: [None; MAX_MARKERS - 1],
        }
    }
}

impl Parameters {
    /// The axes along which points have neighbours: the last three that are not independent, and that
    /// have more than one point or ghost cells.
    pub fn mesh(&self, shape: &[u64]) -> u32 {
        let spreading = (0..shape.len()).rev().filter(|&axis| {
            let has_ghosts = (self.ghosts[0] | self.ghosts[1]) >> axis & 1 != 0;
            self.independent >> axis & 1 == 0 && (shape[axis] != 1 || has_ghosts)
        });
        spreading.take(3).fold(0, |mesh, axis| mesh | 1 << axis)
    }

    /// How many steps along each axis of the mesh a point's order is kept.
    pub fn reach(&self) -> u32 {
        1 + u32::from(self.keeps_flow)
    }

    /// With the encoder's choice of tiles for a field in one piece.
    pub fn tiled(self, shape: &[u64], value_type: ValueType) -> Self {
        let tiling = Tiling::choose(shape, self.mesh(shape), self.reach(), value_type.bytes());
        Self { tiling, ..self }
    }

    pub(crate) fn read(outline: &Outline, own: Own, extra: &[u8]) -> Result<Self, Error> {
        if outline.version == Version::V1 {
            return Err(Error::Unsupported { what: "codec", id: Codec::Strict as u32 });
        }
        let (fixed, values) =
            extra.split_first_chunk::<{ offset::VALUES }>().ok_or(CONTRADICTION)?;
        let word =
            |at: usize, number: usize| u32::from_le_bytes(fixed.as_chunks().0[at / 4 + number]);
        let values = values.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes));
        let values_fit =
            outline.value_type == ValueType::F64 || values.clone().all(|bits| bits >> 32 == 0);
        let (mut values, has) = (values, |bit: u8| own.features & bit != 0);
        let mut end = || values.next().ok_or(CONTRADICTION);
        let parameters = Self {
            tiling: Tiling([0, 1, 2].map(|side| Side::from_bits(word(offset::TILING, side)))),
            keeps_persistence: has(feature::PERSISTENCE),
            keeps_flow: has(feature::FLOW),
            is_rewritable: has(feature::REWRITABLE),
            exact_extremes: has(feature::EXACT_EXTREMES),
            has_value_range: has(feature::VALUE_RANGE),
            periodic: word(offset::AXES, 0),
            independent: word(offset::AXES, 1),
            ghosts: [word(offset::AXES, 2), word(offset::AXES, 3)],
            valid_range: if has(feature::VALID_RANGE) { Some([end()?, end()?]) } else { None },
            more_markers: core::array::from_fn(|_| values.next()),
        };
        let rank = outline.shape.rank() as u32;
        let axes = (0..4).fold(0, |axes, set| axes | u64::from(word(offset::AXES, set)));
        let is_sound = own.parameter == 0 && values_fit && axes >> rank == 0;
        (is_sound && parameters.tiling.is_sound(rank)).then_some(parameters).ok_or(CONTRADICTION)
    }

    fn values(&self) -> impl Iterator<Item = u64> {
        self.valid_range.into_iter().flatten().chain(self.more_markers.into_iter().flatten())
    }
}

impl Part for Parameters {
    fn codec(&self) -> Codec {
        Codec::Strict
    }

    fn extra_bytes(&self, _: &Outline) -> usize {
        offset::VALUES + 8 * self.values().count()
    }

    fn write(&self, _: &Outline, extra: &mut [u8]) -> Own {
        let sets = [self.periodic, self.independent, self.ghosts[0], self.ghosts[1]];
        let words = self.tiling.0.map(Side::to_bits).into_iter().chain(sets);
        let bytes =
            words.flat_map(u32::to_le_bytes).chain(self.values().flat_map(u64::to_le_bytes));
        extra.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte);
        let features = (u8::from(self.keeps_persistence) * feature::PERSISTENCE)
            | (u8::from(self.keeps_flow) * feature::FLOW)
            | (u8::from(self.is_rewritable) * feature::REWRITABLE)
            | (u8::from(self.exact_extremes) * feature::EXACT_EXTREMES)
            | (u8::from(self.has_value_range) * feature::VALUE_RANGE)
            | (u8::from(self.valid_range.is_some()) * feature::VALID_RANGE);
        Own { features, parameter: 0 }
    }

    fn chunks(&self, outline: &Outline) -> Result<u32, Error> {
        outline.grid().map(|_| self.tiling.count(outline.shape.lengths()))
    }

    /// A tile that coding would not shrink is stored as it is.
    fn max_payload_bytes(&self, outline: &Outline) -> Result<u64, Error> {
        Ok(outline.shape.points() * outline.value_type.bytes() as u64)
    }

    fn is_rewritable(&self) -> bool {
        self.is_rewritable
    }
}
