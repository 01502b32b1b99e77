//! What a codec brings to a header.

use super::layout::Version;
use super::shape::{Shape, ValueType};
use crate::Error;
use crate::mesh::Grid;

/// A header has the right checksum, but no compressor wrote it.
pub const CONTRADICTION: Error = Error::Damaged("its header contradicts itself");

/// The id of a codec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Codec {
    /// Bins and subbins.
    Fast = 0,
    /// Bins and the directions of edges.
    Dense = 1,
    /// A float from each point's interval.
    Strict = 2,
}

/// The common fields of a header that a codec's own part depends on.
#[derive(Clone, Copy)]
pub struct Outline<'a> {
    /// The version of the format.
    pub version: Version,
    /// The type of the values.
    pub value_type: ValueType,
    /// The field's shape.
    pub shape: &'a Shape,
    /// The set of axes with seams.
    pub seams: u32,
    /// Whether slabs follow. The parameter is then the container's, and a codec reads 0.
    pub has_slabs: bool,
}

impl Outline<'_> {
    /// The mesh, unless the field is too large for one piece.
    pub fn grid(&self) -> Result<Grid, Error> {
        Grid::new(self.shape.lengths()).ok_or(Error::Damaged("it claims too many points"))
    }
}

/// The fields in the fixed part of a header whose meaning is the codec's.
#[derive(Clone, Copy, Default)]
pub struct Own {
    /// Bits 2 to 7 of the features, in their places.
    pub features: u8,
    /// The parameter.
    pub parameter: u32,
}

impl Own {
    /// Refuses a feature bit that is not among the `known` ones.
    pub fn check_features(&self, known: u8) -> Result<(), Error> {
        let unknown = Error::Unsupported { what: "feature set", id: self.features.into() };
        if self.features & !known == 0 { Ok(()) } else { Err(unknown) }
    }
}

/// A codec's own part of a header. Each also has a function `read`, which makes all its checks.
pub trait Part {
    /// The codec that the user chose.
    fn codec(&self) -> Codec;

    /// How many bytes it keeps after the shape: a multiple of 4, and 0 in version 1.
    fn extra_bytes(&self, outline: &Outline) -> usize;

    /// Fills its extra bytes, and returns the rest of what it stores.
    fn write(&self, outline: &Outline, extra: &mut [u8]) -> Own;

    /// The number of chunks of a field in one piece.
    fn chunks(&self, outline: &Outline) -> Result<u32, Error>;

    /// The most bytes that those chunks can take together.
    fn max_payload_bytes(&self, outline: &Outline) -> Result<u64, Error>;

    /// Whether a value stays within a fixed bound however often it is compressed in this way again.
    fn is_rewritable(&self) -> bool;
}
