//! The steps with AVX-512.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::avx2;
use super::planes::{Column, Plane, SLACK, set_bits};

// These bitmaps are a 64th of the data, too little for wider vectors to matter.
pub use avx2::{drop_repeats, restore_repeats};

pub fn is_available() -> bool {
    avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512cd")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
}

#[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[target_feature(enable = "avx512bw")]
pub fn split_column(column: &Column, wanted: u8, planes: &mut [Plane]) {
    for (plane, bit) in planes.iter_mut().zip(set_bits(wanted)) {
        let bit = _mm512_set1_epi8(1 << bit);
        for (bits, bytes) in plane.as_chunks_mut().0.iter_mut().zip(column.as_chunks::<64>().0) {
            *bits = _mm512_test_epi8_mask(cast(*bytes), bit).to_le_bytes();
        }
    }
}

#[target_feature(enable = "avx512bw,bmi1")]
pub fn join_column(planes: &[Plane], present: u8, column: &mut Column) {
    for (step, out) in column.as_chunks_mut::<512>().0.iter_mut().enumerate() {
        let mut bytes = [_mm512_setzero_si512(); 8];
        for (plane, bit) in planes.iter().zip(set_bits(present)) {
            let bit = _mm512_set1_epi8(1 << bit);
            for (bytes, bits) in bytes.iter_mut().zip(plane.as_chunks::<64>().0[step].as_chunks().0)
            {
                *bytes = _mm512_mask_add_epi8(*bytes, u64::from_le_bytes(*bits), *bytes, bit);
            }
        }
        *out = cast(bytes);
    }
}

/// Skylake and Cascade Lake have AVX-512 but cannot compress bytes.
#[target_feature(enable = "avx2,popcnt")]
pub fn drop_zeros(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    if is_x86_feature_detected!("avx512vbmi2") {
        // SAFETY: just detected.
        unsafe { compress(bytes, bitmap, kept) }
    } else {
        avx2::drop_zeros(bytes, bitmap, kept)
    }
}

#[target_feature(enable = "avx2,popcnt")]
pub fn restore_zeros(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    if is_x86_feature_detected!("avx512vbmi2") {
        // SAFETY: just detected.
        unsafe { expand(kept, bitmap, bytes) }
    } else {
        avx2::restore_zeros(kept, bitmap, bytes)
    }
}

#[target_feature(enable = "avx512vbmi2,popcnt")]
fn compress(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    let mut count = 0;
    for (marks, &bytes) in bitmap.as_chunks_mut().0.iter_mut().zip(bytes.as_chunks::<SLACK>().0) {
        let non_zero = _mm512_test_epi8_mask(cast(bytes), cast(bytes));
        // Compressing straight to memory is microcoded on Zen 4.
        let packed: [u8; SLACK] =
            cast(_mm512_mask_compress_epi8(cast(bytes), non_zero, cast(bytes)));
        kept[count..count + SLACK].copy_from_slice(&packed);
        count += non_zero.count_ones() as usize;
        *marks = non_zero.to_le_bytes();
    }
    count
}

#[target_feature(enable = "avx512vbmi2,popcnt")]
fn expand(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    let mut count = 0;
    for (marks, bytes) in bitmap.as_chunks().0.iter().zip(bytes.as_chunks_mut::<SLACK>().0) {
        let non_zero = u64::from_le_bytes(*marks);
        let packed = bytemuck::pod_read_unaligned(&kept[count..count + SLACK]);
        *bytes = cast(_mm512_maskz_expand_epi8(non_zero, packed));
        count += non_zero.count_ones() as usize;
    }
    count
}

#[target_feature(enable = "avx512f")]
pub fn prefix_sum_32(start: i32, words: &mut [i32]) {
    let (zero, mut before) = (_mm512_setzero_si512(), _mm512_set1_epi32(start));
    for words in words.as_chunks_mut::<16>().0 {
        let sums = _mm512_add_epi32(cast(*words), _mm512_alignr_epi32::<15>(cast(*words), zero));
        let sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<14>(sums, zero));
        let sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<12>(sums, zero));
        let sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<8>(sums, zero));
        *words = cast(_mm512_add_epi32(sums, before));
        before = _mm512_add_epi32(before, _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums));
    }
}

#[target_feature(enable = "avx512f")]
pub fn prefix_sum_64(start: i64, words: &mut [i64]) {
    let (zero, mut before) = (_mm512_setzero_si512(), _mm512_set1_epi64(start));
    for words in words.as_chunks_mut::<8>().0 {
        let sums = _mm512_add_epi64(cast(*words), _mm512_alignr_epi64::<7>(cast(*words), zero));
        let sums = _mm512_add_epi64(sums, _mm512_alignr_epi64::<6>(sums, zero));
        let sums = _mm512_add_epi64(sums, _mm512_alignr_epi64::<4>(sums, zero));
        *words = cast(_mm512_add_epi64(sums, before));
        before = _mm512_add_epi64(before, _mm512_permutexvar_epi64(_mm512_set1_epi64(7), sums));
    }
}

#[target_feature(enable = "avx2,popcnt")]
pub fn count_common(a: &[[u8; 64]], b: &[[u8; 64]]) -> u32 {
    #[target_feature(enable = "avx512vpopcntdq")]
    fn count(a: &[[u8; 64]], b: &[[u8; 64]]) -> u32 {
        let mut counts = _mm512_setzero_si512();
        for (&a, &b) in a.iter().zip(b) {
            let common = _mm512_and_si512(cast(a), cast(b));
            counts = _mm512_add_epi64(counts, _mm512_popcnt_epi64(common));
        }
        _mm512_reduce_add_epi64(counts) as u32
    }
    if is_x86_feature_detected!("avx512vpopcntdq") {
        // SAFETY: just detected.
        unsafe { count(a, b) }
    } else {
        avx2::count_common(a, b)
    }
}
