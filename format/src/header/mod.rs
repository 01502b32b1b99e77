//! The header, which says all that a decoder needs to know. It is parsed and checked once.

mod body;
mod layout;
mod part;
mod shape;

pub use body::Body;
pub use layout::{MAGIC, MAX_HEADER_BYTES, Version, extra_offset, measure, offset, seal};
pub use part::{CONTRADICTION, Codec, Outline, Own, Part};
pub use shape::{Shape, ValueType};

use crate::Error;
use crate::bound::BoundKind;
use crate::mesh::Grid;
use layout::field;

/// In the features: there is a fill.
pub const HAS_FILL: u8 = 1;
/// In the features: slabs follow.
pub const HAS_SLABS: u8 = 2;

/// What a header says about the table of cuts that follows it in a stream of slabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SlabTable {
    /// The table's checksum.
    pub checksum: u32,
}

/// A stream's header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    /// The version of the format.
    pub version: Version,
    /// How the chunks are coded.
    pub body: Body,
    /// The type of the values.
    pub value_type: ValueType,
    /// The field's shape.
    pub shape: Shape,
    /// How the user stated the bound.
    pub bound_kind: BoundKind,
    /// The number that the user gave.
    pub bound: f64,
    /// The absolute bound that follows from it.
    pub epsilon: f64,
    /// The fill's bit pattern in the values' type.
    pub fill: Option<u64>,
    /// Bit a is set if both faces of axis a, counted from the slowest, are stored exactly.
    pub seams: u32,
    /// Present if whole streams, one for each slab, follow in place of index and chunks.
    pub slabs: Option<SlabTable>,
    /// The length of the stream, this header included.
    pub stream_bytes: u64,
    /// The entries in the index, or the slabs.
    pub chunks: u32,
}

impl Header {
    /// The codec that the user chose.
    pub fn codec(&self) -> Codec {
        self.body.part().codec()
    }

    /// The fields that the codec's part depends on.
    pub fn outline(&self) -> Outline<'_> {
        let &Self { version, value_type, ref shape, seams, .. } = self;
        Outline { version, value_type, shape, seams, has_slabs: self.slabs.is_some() }
    }

    /// The header's own length.
    pub fn bytes(&self) -> usize {
        extra_offset(self.shape.rank()) + self.body.part().extra_bytes(&self.outline())
    }

    /// The size of the decoded field.
    pub fn field_bytes(&self) -> u64 {
        self.shape.points() * self.value_type.bytes() as u64
    }

    /// The mesh, unless the field is too large for one piece.
    pub fn grid(&self) -> Result<Grid, Error> {
        self.outline().grid()
    }

    /// Whether a stream in one piece keeps the promise of the option `rewritable`.
    pub fn is_rewritable(&self) -> bool {
        self.bound_kind != BoundKind::Noa && self.body.part().is_rewritable()
    }

    /// Writes the first [`Self::bytes`] of `out`.
    pub fn write(&self, out: &mut [u8]) {
        let out = &mut out[..self.bytes()];
        let (fixed, extra) = out.split_at_mut(extra_offset(self.shape.rank()));
        let own = self.body.part().write(&self.outline(), extra);
        let mut put = |at: usize, bytes: &[u8]| fixed[at..at + bytes.len()].copy_from_slice(bytes);
        let features =
            u8::from(self.fill.is_some()) * HAS_FILL + u8::from(self.slabs.is_some()) * HAS_SLABS;
        let parameter = self.slabs.map_or(own.parameter, |table| table.checksum);
        put(0, &MAGIC);
        put(offset::VERSION, &(self.version as u16).to_le_bytes());
        put(offset::CODEC, &[self.codec() as u8]);
        put(offset::EXTRA_WORDS, &[(extra.len() / 4) as u8]);
        put(offset::VALUE_TYPE, &[self.value_type as u8]);
        put(offset::BOUND_KIND, &[self.bound_kind as u8]);
        put(offset::RANK, &[self.shape.rank() as u8]);
        put(offset::FEATURES, &[features | own.features]);
        put(offset::SEAMS, &self.seams.to_le_bytes());
        put(offset::STREAM_BYTES, &self.stream_bytes.to_le_bytes());
        put(offset::BOUND, &self.bound.to_le_bytes());
        put(offset::EPSILON, &self.epsilon.to_le_bytes());
        put(offset::FILL, &self.fill.unwrap_or(0).to_le_bytes());
        put(offset::PARAMETER, &parameter.to_le_bytes());
        put(offset::CHUNKS, &self.chunks.to_le_bytes());
        for (axis, length) in self.shape.lengths().iter().enumerate() {
            put(offset::SHAPE + 8 * axis, &length.to_le_bytes());
        }
        seal(out);
    }

    /// Reads and checks the header at the start of `bytes`. What follows it is not looked at.
    pub fn read(bytes: &[u8]) -> Result<Self, Error> {
        let (version, length) = measure(bytes)?;
        if !layout::is_sealed(&bytes[..length]) {
            return Err(Error::Damaged("the header's checksum is wrong"));
        }
        Self::parse(version, &bytes[..length])
    }

    /// [`Self::read`] for a header that kernels have filled in, which has no checksum yet.
    pub fn read_unsealed(bytes: &[u8]) -> Result<Self, Error> {
        let (version, length) = measure(bytes)?;
        Self::parse(version, &bytes[..length])
    }

    fn parse(version: Version, bytes: &[u8]) -> Result<Self, Error> {
        let unsupported = |what, at: usize| Error::Unsupported { what, id: bytes[at].into() };
        let u32_at = |at| u32::from_le_bytes(field(bytes, at));
        let u64_at = |at| u64::from_le_bytes(field(bytes, at));
        if version == Version::V1 && bytes[offset::EXTRA_WORDS] != 0 {
            return Err(unsupported("mesh", offset::EXTRA_WORDS));
        }
        let value_type = match bytes[offset::VALUE_TYPE] {
            4 => ValueType::F32,
            8 => ValueType::F64,
            _ => return Err(unsupported("value type", offset::VALUE_TYPE)),
        };
        let bound_kind = match bytes[offset::BOUND_KIND] {
            0 => BoundKind::Abs,
            1 => BoundKind::Noa,
            2 if bytes[offset::CODEC] == Codec::Strict as u8 => BoundKind::Rel,
            _ => return Err(unsupported("kind of bound", offset::BOUND_KIND)),
        };
        let (fixed, extra) = bytes.split_at(extra_offset(bytes[offset::RANK].into()));
        let shape = Shape::new((offset::SHAPE..fixed.len()).step_by(8).map(u64_at))
            .ok_or(Error::Damaged("its shape is beyond the limits"))?;
        let (features, seams) = (bytes[offset::FEATURES], u32_at(offset::SEAMS));
        let (has_slabs, parameter) = (features & HAS_SLABS != 0, u32_at(offset::PARAMETER));
        let own = Own {
            features: features & !(HAS_FILL | HAS_SLABS),
            parameter: if has_slabs { 0 } else { parameter },
        };
        let outline = Outline { version, value_type, shape: &shape, seams, has_slabs };
        let header = Self {
            version,
            body: Body::read(bytes[offset::CODEC], &outline, own, extra)?,
            value_type,
            shape,
            bound_kind,
            bound: f64::from_bits(u64_at(offset::BOUND)),
            epsilon: f64::from_bits(u64_at(offset::EPSILON)),
            fill: (features & HAS_FILL != 0).then(|| u64_at(offset::FILL)),
            seams,
            slabs: has_slabs.then_some(SlabTable { checksum: parameter }),
            stream_bytes: u64_at(offset::STREAM_BYTES),
            chunks: u32_at(offset::CHUNKS),
        };
        (header.is_consistent() && header.bytes() == bytes.len())
            .then_some(header)
            .ok_or(CONTRADICTION)
    }

    fn is_consistent(&self) -> bool {
        let is_bound = |number: f64| number.is_finite() && number.is_sign_positive();
        let fill_fits = self.value_type == ValueType::F64 || self.fill.unwrap_or(0) >> 32 == 0;
        is_bound(self.bound)
            && is_bound(self.epsilon)
            && fill_fits
            && u64::from(self.seams) >> self.shape.rank() == 0
            && self.stream_bytes >= self.bytes() as u64
    }
}
