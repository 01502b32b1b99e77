//! The layout of a `fast` chunk.
//!
//! ```text
//! first bin | mask of delta planes | mask of subbin planes | body | zeros to a multiple of 4
//! ```
//!
//! The first two are as wide as a value and the third is 32 bits. A *delta* is a point's bin less
//! the previous one's. BIT and RZE are the paper's names for two stages. BIT is a bit shuffle: it
//! gathers bit p of all points into *plane* p. The masks name the planes that are not all zero, and
//! only those are in the body, lowest first, deltas before subbins.
//!
//! RZE drops the planes' zero bytes and notes in bitmap 1 where they were. Bitmaps 2 and 3 each do
//! the same for the repeated bytes of the bitmap before. For P planes the body is
//!
//! ```text
//! P bytes of bitmap 3 | kept bytes of bitmap 2 | kept bytes of bitmap 1 | non-zero plane bytes
//! ```
//!
//! or, where that is not shorter once padded, the planes as they are.

use crate::Word;
use crate::count::leading_zeros;

/// Points in a chunk. The last one is padded with deltas, subbins and toggles of zero.
pub const CHUNK_POINTS: usize = 4096;

/// Bytes in a bit plane. Point i is bit i % 8 of byte i / 8.
pub const PLANE_BYTES: usize = CHUNK_POINTS / 8;

/// No subbin needs bit 31, so that plane marks the missing points, as *toggles*: a bit is set where
/// a run of missing points begins, and on the first valid point after it. A mask thus costs only
/// its outline. Each chunk starts outside a run.
pub const MISSING_PLANE: u32 = 31;

/// The chunks of a field.
#[inline(always)]
pub const fn chunk_count(points: usize) -> usize {
    points.div_ceil(CHUNK_POINTS)
}

/// The bytes before a chunk's body.
#[inline(always)]
pub const fn prelude_bytes(value_bytes: usize) -> usize {
    2 * value_bytes + 4
}

/// The most planes in a chunk.
#[inline(always)]
pub const fn max_planes(value_bytes: usize) -> usize {
    8 * value_bytes + 32
}

/// The most bytes in a chunk.
#[inline(always)]
pub const fn max_chunk_bytes(value_bytes: usize) -> usize {
    prelude_bytes(value_bytes) + max_planes(value_bytes) * PLANE_BYTES
}

/// The most bytes in all chunks of a field.
pub const fn max_payload_bytes(points: u64, value_bytes: usize) -> u64 {
    // Subbins are below the point count; one more plane is for missing values.
    let planes = 8 * value_bytes as u64 + (64 - leading_zeros(points.saturating_sub(1))) as u64 + 1;
    let chunk = prelude_bytes(value_bytes) as u64 + planes * PLANE_BYTES as u64;
    points.div_ceil(CHUNK_POINTS as u64) * chunk
}

const ODD_BITS: i64 = 0xAAAA_AAAA_AAAA_AAAA_u64 as i64;

/// Base −2, in which small numbers of either sign have leading zeros.
#[inline(always)]
pub fn to_negabinary<W: Word>(number: W) -> W {
    number.plus(W::truncate(ODD_BITS)) ^ W::truncate(ODD_BITS)
}

/// The inverse of [`to_negabinary`].
#[inline(always)]
pub fn from_negabinary<W: Word>(digits: W) -> W {
    (digits ^ W::truncate(ODD_BITS)).minus(W::truncate(ODD_BITS))
}
