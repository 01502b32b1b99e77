//! The shapes in which the steps of BIT and RZE take their bytes.

use lopc_format::fast::pack::{CHUNK_POINTS, PLANE_BYTES};

/// One bit of every point of a chunk.
pub type Plane = [u8; PLANE_BYTES];

/// One byte of every point of a chunk.
pub type Column = [u8; CHUNK_POINTS];

/// Bytes past the end of a run of kept bytes that a step may read or write.
pub const SLACK: usize = 64;

/// The positions of a byte's set bits, lowest first.
#[inline(always)]
pub fn set_bits(mut byte: u8) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (byte != 0).then(|| byte.trailing_zeros());
        byte &= byte.wrapping_sub(1);
        bit
    })
}
