//! Where a header keeps what, how long it is, and its checksum.

use crate::Error;
use crate::checksum::{HEADER_SEED, checksum, term};
use crate::limits::{MAX_EXTRA_HEADER_BYTES, MAX_RANK};

/// The first bytes of every stream.
pub const MAGIC: [u8; 4] = *b"LOPC";

/// The length of the longest header.
pub const MAX_HEADER_BYTES: usize = extra_offset(MAX_RANK) + MAX_EXTRA_HEADER_BYTES;

/// A version of the stream format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u16)]
pub enum Version {
    /// That of the first release.
    V1 = 1,
    /// A codec may keep *extra* bytes of its own after the shape.
    V2 = 2,
}

/// Where each field begins.
#[allow(missing_docs)]
pub mod offset {
    pub const VERSION: usize = 4;
    pub const CODEC: usize = 6;
    /// In version 1 this is the id of the mesh, which is always 0.
    pub const EXTRA_WORDS: usize = 7;
    pub const VALUE_TYPE: usize = 8;
    pub const BOUND_KIND: usize = 9;
    pub const RANK: usize = 10;
    pub const FEATURES: usize = 11;
    pub const SEAMS: usize = 12;
    pub const STREAM_BYTES: usize = 16;
    pub const BOUND: usize = 24;
    pub const EPSILON: usize = 32;
    pub const FILL: usize = 40;
    pub const PARAMETER: usize = 48;
    pub const CHUNKS: usize = 52;
    pub const CHECKSUM: usize = 56;
    pub const SHAPE: usize = 60;
}

/// Where the codec's extra bytes begin in a header with this many axes.
#[inline(always)]
pub const fn extra_offset(rank: usize) -> usize {
    offset::SHAPE + 8 * rank
}

/// The version and the length of the header that `bytes` begin with. Its checksum is not looked at.
pub fn measure(bytes: &[u8]) -> Result<(Version, usize), Error> {
    let cut = |count| Error::WrongLength { expected: count as u64, actual: bytes.len() as u64 };
    if bytes.is_empty() || bytes.iter().zip(MAGIC).any(|(&byte, magic)| byte != magic) {
        return Err(Error::NotAStream);
    }
    if bytes.len() < offset::SHAPE {
        return Err(cut(offset::SHAPE));
    }
    // The version comes before the checksum, which a later version is free to move.
    let (version, extra) = match u16::from_le_bytes(field(bytes, offset::VERSION)) {
        1 => (Version::V1, 0),
        2 => (Version::V2, 4 * usize::from(bytes[offset::EXTRA_WORDS])),
        id => return Err(Error::Unsupported { what: "format version", id: id.into() }),
    };
    let rank = usize::from(bytes[offset::RANK]);
    if rank > MAX_RANK || extra > MAX_EXTRA_HEADER_BYTES {
        return Err(Error::Damaged("its header is beyond the limits"));
    }
    let length = extra_offset(rank) + extra;
    if length <= bytes.len() { Ok((version, length)) } else { Err(cut(length)) }
}

/// Sets the checksum of a header of exactly these bytes.
pub fn seal(header: &mut [u8]) {
    let sum = expected_checksum(header);
    header[offset::CHECKSUM..offset::SHAPE].copy_from_slice(&sum.to_le_bytes());
}

pub(super) fn is_sealed(header: &[u8]) -> bool {
    expected_checksum(header) == u32::from_le_bytes(field(header, offset::CHECKSUM))
}

/// The sum of the terms of every word but the checksum's own.
fn expected_checksum(header: &[u8]) -> u32 {
    let stored = u32::from_le_bytes(field(header, offset::CHECKSUM));
    let own_term = term(HEADER_SEED, offset::CHECKSUM as u32 / 4, stored);
    checksum(HEADER_SEED, header).wrapping_sub(own_term)
}

pub(super) fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    core::array::from_fn(|byte| bytes[at + byte])
}
