//! A checksum that threads can compute in any order: a sum of one term for each 32-bit word.
//!
//! A CRC or xxHash would tie a chunk to one thread, or need a combining step for each.

/// The header's seed. A chunk's is its number.
pub const HEADER_SEED: u32 = u32::MAX;

/// What the word at `position` adds to the sum: MurmurHash3's 32-bit finaliser of the word plus a
/// key made from seed and position. It is one to one in `word`, so damage within a word always
/// shows.
#[inline(always)]
pub const fn term(seed: u32, position: u32, word: u32) -> u32 {
    let key = position.wrapping_add(1).wrapping_mul(0x9E37_79B9) ^ seed.wrapping_mul(0x632B_E5AB);
    let mixed = word.wrapping_add(key);
    let mixed = (mixed ^ mixed >> 16).wrapping_mul(0x85EB_CA6B);
    let mixed = (mixed ^ mixed >> 13).wrapping_mul(0xC2B2_AE35);
    mixed ^ mixed >> 16
}

/// The checksum of whole little-endian words.
#[inline(always)]
pub fn checksum(seed: u32, bytes: &[u8]) -> u32 {
    let (mut sum, mut position) = (0u32, 0u32);
    for word in bytes.as_chunks().0 {
        sum = sum.wrapping_add(term(seed, position, u32::from_le_bytes(*word)));
        position = position.wrapping_add(1);
    }
    sum
}
