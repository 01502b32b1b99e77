//! The steps in plain Rust, for any processor.

use lopc_format::Word;

use super::planes::{Column, Plane, set_bits};

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

pub fn split_column(column: &Column, wanted: u8, planes: &mut [Plane]) {
    for (plane, bit) in planes.iter_mut().zip(set_bits(wanted)) {
        for (byte, eight) in plane.iter_mut().zip(column.as_chunks().0) {
            // The product gathers the lowest bit of each byte in its top byte.
            let bits = u64::from_le_bytes(*eight) >> bit & LOW_BITS;
            *byte = (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        }
    }
}

pub fn join_column(planes: &[Plane], present: u8, column: &mut Column) {
    column.fill(0);
    for (plane, bit) in planes.iter().zip(set_bits(present)) {
        for (&byte, eight) in plane.iter().zip(column.as_chunks_mut().0) {
            // Byte i keeps bit i of its copy, and the addition carries that to its top.
            let own = (u64::from(byte) * LOW_BITS) & 0x8040_2010_0804_0201;
            let bits = (own + 0x7F * LOW_BITS) >> 7 & LOW_BITS;
            *eight = (u64::from_le_bytes(*eight) | bits << bit).to_le_bytes();
        }
    }
}

pub fn drop_zeros(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    keep(bytes, bitmap, kept, |byte| byte != 0)
}

pub fn drop_repeats(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    let mut previous = 0;
    keep(bytes, bitmap, kept, |byte| std::mem::replace(&mut previous, byte) != byte)
}

fn keep(
    bytes: &[u8],
    bitmap: &mut [u8],
    kept: &mut [u8],
    mut is_kept: impl FnMut(u8) -> bool,
) -> usize {
    let mut count = 0;
    for (marks, eight) in bitmap.iter_mut().zip(bytes.as_chunks::<8>().0) {
        *marks = 0;
        for (bit, &byte) in eight.iter().enumerate() {
            let is_kept = is_kept(byte);
            kept[count] = byte;
            count += usize::from(is_kept);
            *marks |= u8::from(is_kept) << bit;
        }
    }
    count
}

pub fn restore_zeros(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    let mut count = 0;
    for (marks, eight) in bitmap.iter().zip(bytes.as_chunks_mut::<8>().0) {
        for (bit, byte) in eight.iter_mut().enumerate() {
            let mark = marks >> bit & 1;
            *byte = kept[count] * mark;
            count += usize::from(mark);
        }
    }
    count
}

pub fn restore_repeats(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    let mut count = 0;
    for (marks, eight) in bitmap.iter().zip(bytes.as_chunks_mut::<8>().0) {
        for (bit, byte) in eight.iter_mut().enumerate() {
            count += usize::from(marks >> bit & 1);
            *byte = kept[count];
        }
    }
    count
}

pub fn prefix_sum_32(start: i32, words: &mut [i32]) {
    prefix_sum(start, words);
}

pub fn prefix_sum_64(start: i64, words: &mut [i64]) {
    prefix_sum(start, words);
}

fn prefix_sum<W: Word>(mut sum: W, words: &mut [W]) {
    for word in words {
        sum = sum.plus(*word);
        *word = sum;
    }
}

#[inline(always)]
pub fn count_common(a: &[[u8; 64]], b: &[[u8; 64]]) -> u32 {
    let (a, b) = (a.as_flattened().as_chunks().0, b.as_flattened().as_chunks().0);
    let common = a.iter().zip(b).map(|(&a, &b)| u64::from_ne_bytes(a) & u64::from_ne_bytes(b));
    common.map(|bits| u64::from(bits.count_ones())).sum::<u64>() as u32
}
