//! The buffers that one chunk passes through.

use lopc_format::fast::pack::{CHUNK_POINTS, PLANE_BYTES, max_planes};
use lopc_format::{Error, Word};

use super::rze;
use crate::Real;
use crate::memory::Aligned;
use crate::simd::Column;

/// A task's working memory.
pub struct Scratch<T: Real> {
    /// A chunk's bins, after a cache line whose last word is the bin before the first.
    pub(super) bins: Aligned<T::Word>,
    pub(super) words: Aligned<T::Word>,
    pub(super) columns: Aligned<u8>,
    pub(super) planes: Aligned<u8>,
    pub(super) rze: rze::Scratch,
}

/// Where the chunk starts in [`Scratch::bins`].
pub(super) const LEAD: usize = 16;

impl<T: Real> Scratch<T> {
    pub fn new() -> Result<Self, Error> {
        let planes = max_planes(T::Word::BYTES);
        Ok(Self {
            bins: Aligned::zeroed(LEAD + CHUNK_POINTS)?,
            words: Aligned::zeroed(CHUNK_POINTS)?,
            columns: Aligned::zeroed(2 * CHUNK_POINTS)?,
            planes: Aligned::zeroed(planes * PLANE_BYTES)?,
            rze: rze::Scratch::new(planes)?,
        })
    }
}

/// The first two columns of [`Scratch::columns`].
pub(super) fn two_columns(columns: &mut [u8]) -> &mut [Column; 2] {
    columns.as_chunks_mut().0.first_chunk_mut().expect("the scratch holds two")
}
