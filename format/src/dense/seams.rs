//! Seams: the faces of a block whose points are stored exactly, so that they keep their order
//! against a neighbouring block that is compressed apart.

use super::bits::{bit_length, low_bits, small, unzigzag, zigzag};
use super::predict::{self, Coded};
use crate::{Span, Word};

/// The contexts of exact values: one for the bin that holds zero and one for the rest.
pub const CONTEXTS: u32 = 2;

/// Whether a point lies on a face of an axis in the set `seams`, in a shape with `rank` axes.
#[inline(always)]
pub fn contains(seams: u32, rank: u32, length: impl Fn(u32) -> u32, index: u32) -> bool {
    let (mut rest, mut axis, mut is_on_face) = (index, rank, false);
    while axis > seams.trailing_zeros() {
        axis -= 1;
        let (length, named) = (length(axis), seams >> axis & 1 != 0);
        is_on_face |= named & ((rest % length == 0) | (rest % length == length - 1));
        rest /= length;
    }
    is_on_face
}

/// Codes an exact value by its distance from the lane's last one, modulo a power of two that
/// covers the bin. It thus never costs much more than its place in the bin would.
#[derive(Clone, Copy)]
pub struct Exact<W> {
    least: W,
    /// The floats in the bin, less one, and the bits in that number.
    room: W,
    bits: u32,
    /// The context of the token.
    pub context: u32,
}

/// A word's place in the order in which −0 is below +0. Its own inverse.
#[inline(always)]
fn place<W: Word>(word: W) -> W {
    if word < W::ZERO { word ^ W::MAX } else { word }
}

impl<W: Word> Exact<W> {
    /// For a point in the bin with this span.
    #[inline(always)]
    pub fn new(Span { bottom, top, .. }: Span<W>) -> Self {
        let least = bottom.minus(small((bottom <= W::ZERO).into()));
        let room = top.minus(small((top < W::ZERO).into())).minus(least);
        let holds_zero = (bottom <= W::ZERO) & (top >= W::ZERO);
        Self { least, room, bits: bit_length(room), context: predict::CONTEXTS + holds_zero as u32 }
    }

    /// The token counts the leading zeros of the distance, and the raw bits follow its leading one.
    #[inline(always)]
    pub fn encode(&self, word: W, last: W) -> Coded<W> {
        let distance = low_bits(place(word).minus(place(last)), self.bits);
        let sign = W::ONE.shift_left(small(self.bits.saturating_sub(1)));
        let folded = zigzag((distance ^ sign).minus(sign));
        let length = bit_length(folded);
        let bits = length.saturating_sub(1);
        let token = if length == 0 { 0 } else { self.bits + 1 - length };
        Coded { token, raw: low_bits(folded, bits), bits }
    }

    /// The number of raw bits after a token.
    #[inline(always)]
    pub fn raw_bits(&self, token: u32) -> u32 {
        if token == 0 { 0 } else { self.bits.saturating_sub(token) }
    }

    /// The inverse of [`Self::encode`], and whether the value lies in the bin.
    #[inline(always)]
    pub fn decode(&self, token: u32, raw: W, last: W) -> (W, bool) {
        let folded = small::<W>((token != 0).into()).shift_left(small(self.raw_bits(token))) | raw;
        let offset = low_bits(place(last).plus(unzigzag(folded)).minus(self.least), self.bits);
        (place(self.least.plus(offset)), !self.room.is_below(offset))
    }
}
