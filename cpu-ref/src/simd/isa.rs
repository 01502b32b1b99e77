//! The choice of an instruction set, and each step in the chosen one.

use bytemuck::{Pod, cast, cast_slice_mut};
use lopc_format::Word;

use super::planes::{Column, Plane};
use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(pub(super) Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// All that this processor has, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let levels = [
            #[cfg(target_arch = "x86_64")]
            avx512::is_available().then_some(Level::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::is_available().then_some(Level::Avx2),
            Some(Level::Portable),
        ];
        levels.into_iter().flatten().map(Self)
    }

    /// The fastest that this processor has.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self(Level::Portable))
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Runs `work` compiled for this instruction set; see `vectorised!`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        dispatch!(self, run(work))
    }

    /// BIT: fills one plane for each bit of `wanted`, lowest first.
    pub(crate) fn split_column(self, column: &Column, wanted: u8, planes: &mut [Plane]) {
        dispatch!(self, split_column(column, wanted, planes));
    }

    /// The inverse of [`Self::split_column`]; bits that are not `present` are zero.
    pub(crate) fn join_column(self, planes: &[Plane], present: u8, column: &mut Column) {
        dispatch!(self, join_column(planes, present, column));
    }

    /// Marks the non-zero `bytes`, a multiple of 64, copies them to `kept` and counts them.
    /// Here and below, `kept` has room for all bytes and [`SLACK`].
    pub(crate) fn drop_zeros(self, bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
        dispatch!(self, drop_zeros(bytes, bitmap, kept))
    }

    /// The inverse of [`Self::drop_zeros`], though `kept` needs only the marked bytes and
    /// [`SLACK`]. Returns how many it used.
    pub(crate) fn restore_zeros(self, kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
        dispatch!(self, restore_zeros(kept, bitmap, bytes))
    }

    /// Marks the `bytes`, a multiple of 8, that differ from their predecessor, copies them to
    /// `kept` and counts them. A zero stands before the first.
    pub(crate) fn drop_repeats(self, bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
        dispatch!(self, drop_repeats(bytes, bitmap, kept))
    }

    /// The inverse of [`Self::drop_repeats`], but `kept` begins with the byte that stands before
    /// the first. Returns how many more it used.
    pub(crate) fn restore_repeats(self, kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
        dispatch!(self, restore_repeats(kept, bitmap, bytes))
    }

    /// Replaces each of `words`, a multiple of 16, by the wrapping sum of `start` and all up to it.
    pub fn prefix_sum<W: Word + Pod>(self, start: W, words: &mut [W]) {
        if W::BITS == 32 {
            dispatch!(self, prefix_sum_32(cast(start), cast_slice_mut(words)));
        } else {
            dispatch!(self, prefix_sum_64(cast(start), cast_slice_mut(words)));
        }
    }

    /// The number of bits that are set in both.
    pub(crate) fn count_common(self, a: &[[u8; 64]], b: &[[u8; 64]]) -> u32 {
        dispatch!(self, count_common(a, b))
    }
}
