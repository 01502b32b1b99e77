//! The model: the weights and frequencies that all tiles of a field share. It is a table of bytes.

use super::rans::{Share, TOTAL};
use super::{edges, predict, seams};

/// The bytes in a row, and the tokens in a context.
pub const COLUMNS: usize = edges::FEATURES;
/// The row of the stencil's weights, 16 bits each.
pub const STENCIL_ROW: usize = 0;
/// The first of the rows of signed weights, one row for each edge.
pub const WEIGHT_ROWS: usize = 1;
/// The first of the rows of [`odds`], one row for each edge.
pub const ODDS_ROWS: usize = WEIGHT_ROWS + edges::EDGES;
/// The first of the rows of [`count_code`]s, one row for each context of tokens.
pub const TOKEN_ROWS: usize = ODDS_ROWS + edges::EDGES;
/// The contexts of tokens.
pub const TOKEN_CONTEXTS: usize = (predict::CONTEXTS + seams::CONTEXTS) as usize;
/// All rows.
pub const ROWS: usize = TOKEN_ROWS + TOKEN_CONTEXTS;
/// The longest model chunk: each row's length without its trailing zeros, then the rows so cut.
pub const MAX_STORED_BYTES: usize = (ROWS + ROWS * COLUMNS).next_multiple_of(4);

/// A token's count as the byte that the model stores: a logarithm with eight steps to an octave. 0
/// means that it never occurs.
#[inline(always)]
pub fn count_code(count: u32) -> u8 {
    let octave = (count | 1).ilog2();
    let code = 8 * octave + ((u64::from(count) << 3 >> octave) as u32 & 7) + 1;
    if count == 0 { 0 } else { code.min(255) as u8 }
}

/// The count that a [`count_code`] stands for, times 8.
#[inline(always)]
fn weight(code: u8) -> u64 {
    if code == 0 { 0 } else { (8 + u64::from(code - 1) % 8) << ((code - 1) / 8) }
}

/// Normalises a context's counts to rANS frequencies that sum to [`TOTAL`]. `code` gives each
/// token's [`count_code`], and `assign` gets each token's slots, in order.
///
/// Each token that occurs gets one slot and its part of the rest. The most frequent one takes what
/// rounding leaves, so that in a context that never occurs token 0 has every slot.
#[inline(always)]
pub fn share_slots(code: impl Fn(usize) -> u8, mut assign: impl FnMut(usize, Share)) {
    let (mut total, mut spare, mut likeliest, mut largest) = (0, TOTAL, 0, 0);
    for token in 0..COLUMNS {
        let code = code(token);
        total += weight(code);
        spare -= u32::from(code != 0);
        if code > largest {
            (likeliest, largest) = (token, code);
        }
    }
    let frequency = |token| match weight(code(token)) {
        0 => 0,
        weight => 1 + (weight * u64::from(spare) / total) as u32,
    };
    let left = (0..COLUMNS).fold(TOTAL, |left, token| left - frequency(token));
    let mut start = 0;
    for token in 0..COLUMNS {
        let frequency = frequency(token) + if token == likeliest { left } else { 0 };
        assign(token, Share::new(start, frequency));
        start += frequency;
    }
}

/// The probability of a one as the byte that the model stores, from how often each bit occurred.
/// The byte holds the square root of the rarer bit's frequency, so it is finest near certainty.
#[inline(always)]
pub fn odds(zeros: u32, ones: u32) -> u8 {
    let total = (u64::from(zeros) + u64::from(ones)).max(1);
    let square = (u64::from(zeros.min(ones)) * 8 * u64::from(TOTAL) / total) as u32;
    let mut root = 0;
    for bit in (0..7).rev() {
        let next = root | 1 << bit;
        root = if next * next <= square { next } else { root };
    }
    (if ones > zeros { 255 - root } else { root }) as u8
}

/// The frequency of a one under these [`odds`], from 1 to [`TOTAL`] − 1.
#[inline(always)]
pub fn frequency_of_one(odds: u8) -> u32 {
    let root = u32::from(odds.min(!odds));
    let rarer = root * (root + 1) / 8 + 1;
    if odds < 128 { rarer } else { TOTAL - rarer }
}
