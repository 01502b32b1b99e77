//! Small steps on the bits of a word.

use crate::Word;

/// The bits up to the highest one that is set.
#[inline(always)]
pub fn bit_length<W: Word>(word: W) -> u32 {
    if W::BITS <= 32 {
        32 - (word.to_u64() as u32).leading_zeros()
    } else {
        64 - crate::count::leading_zeros(word.to_u64())
    }
}

/// Zigzag coding: 0, −1, 1, −2 … become 0, 1, 2, 3 …
#[inline(always)]
pub fn zigzag<W: Word>(signed: W) -> W {
    let doubled = signed.plus(signed);
    if signed < W::ZERO { !doubled } else { doubled }
}

/// The inverse of [`zigzag`].
#[inline(always)]
pub fn unzigzag<W: Word>(folded: W) -> W {
    let half = folded.shift_right(W::ONE);
    if folded & W::ONE == W::ZERO { half } else { !half }
}

/// A small number as a word.
#[inline(always)]
pub fn small<W: Word>(number: u32) -> W {
    W::truncate(number.into())
}

/// The low `bits` bits, from none to all of them.
#[inline(always)]
pub fn low_bits<W: Word>(word: W, bits: u32) -> W {
    if bits >= W::BITS { word } else { word & W::ONE.shift_left(small(bits)).minus(W::ONE) }
}
