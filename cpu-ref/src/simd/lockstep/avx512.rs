//! The lanes' steps with AVX-512: the states in two vectors.

use std::arch::x86_64::*;

use bytemuck::cast;
use lopc_format::dense::rans::{IDLE, PRECISION, Share, TOTAL};
use lopc_format::dense::tile::LANES;

use super::avx2::Avx2;
use super::steps::{Bytes, CodeWords, Lockstep, NEARLY_ONE, Ones, States, Weights};

const HALF: usize = LANES / 2;

/// Exists only on a processor that has the instructions, which is what makes the calls below safe.
#[derive(Clone, Copy)]
pub struct Avx512(pub(super) Avx2);

impl Avx512 {
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: see `Avx512`.
        unsafe { crate::simd::avx512::run(work) }
    }
}

impl Lockstep for Avx512 {
    /// The bytes' low halves, and then their high ones.
    type Feature = __m512i;

    #[inline(always)]
    fn with_bit(self, bytes: &Bytes, bit: usize) -> u32 {
        self.0.with_bit(bytes, bit)
    }

    #[inline(always)]
    fn non_zero(self, bytes: &Bytes) -> u32 {
        self.0.non_zero(bytes)
    }

    #[inline(always)]
    fn feature(self, bytes: &Bytes) -> __m512i {
        let [low, high] = self.0.feature(bytes);
        // SAFETY: see `Avx512`.
        unsafe { _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high) }
    }

    #[inline(always)]
    fn weigh(self, _: u32, weights: &[Weights], features: &[__m512i]) -> Bytes {
        // SAFETY: see `Avx512`.
        unsafe {
            let mut sum = _mm512_setzero_si512();
            for (weights, &feature) in weights.iter().zip(features) {
                sum = _mm512_add_epi8(sum, _mm512_shuffle_epi8(cast(weights.halves), feature));
            }
            cast(_mm256_add_epi8(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64::<1>(sum)))
        }
    }

    #[inline(always)]
    fn push(self, states: &mut States, shares: &[Share; LANES], room: &mut CodeWords) -> usize {
        let mut count = 0;
        for (states, shares) in states.as_chunks_mut().0.iter_mut().zip(shares.as_chunks().0).rev()
        {
            // SAFETY: see `Avx512`.
            unsafe { push(states, split(shares), room, &mut count) };
        }
        count
    }

    #[inline(always)]
    fn push_bits(
        self,
        states: &mut States,
        ones: &Ones,
        symbols: &Bytes,
        room: &mut CodeWords,
    ) -> usize {
        let mut count = 0;
        for (states, bytes) in states.as_chunks_mut().0.iter_mut().zip(symbols.as_chunks().0).rev()
        {
            // SAFETY: see `Avx512`.
            unsafe {
                let is_one = !_mm_movemask_epi8(cast(*bytes)) as u16;
                push(states, of_bit(is_one, look_up(&ones.whole, bytes)), room, &mut count);
            }
        }
        count
    }

    #[inline(always)]
    fn pop(self, states: &mut States, shares: &[Share; LANES], words: &CodeWords) -> usize {
        let mut count = 0;
        for (states, shares) in states.as_chunks_mut().0.iter_mut().zip(shares.as_chunks().0) {
            // SAFETY: see `Avx512`.
            unsafe { pop(states, split(shares), words, &mut count) };
        }
        count
    }

    #[inline(always)]
    fn pop_bits(
        self,
        states: &mut States,
        ones: &Ones,
        contexts: &Bytes,
        words: &CodeWords,
    ) -> (Bytes, usize) {
        // SAFETY: see `Avx512`.
        unsafe {
            let (mut bits, mut count) = ([0; 2], 0);
            for (half, states) in states.as_chunks_mut().0.iter_mut().enumerate() {
                let ones = look_up(&ones.whole, &contexts.as_chunks().0[half]);
                bits[half] = _mm512_cmplt_epi32_mask(slots(cast(*states)), ones);
                pop(states, of_bit(bits[half], ones), words, &mut count);
            }
            (cast(_mm256_movm_epi8(_mm512_kunpackw(bits[1].into(), bits[0].into()))), count)
        }
    }
}

/// Starts and frequencies.
type Shares = (__m512i, __m512i);

#[inline]
#[target_feature(enable = "avx512f")]
fn split(shares: &[Share; HALF]) -> Shares {
    // SAFETY: a share is a transparent `u32`, so these are 64 bytes.
    let shares = unsafe { _mm512_loadu_si512(shares.as_ptr().cast()) };
    (_mm512_and_si512(shares, _mm512_set1_epi32(0xFFFF)), _mm512_srli_epi32::<16>(shares))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn of_bit(is_one: __mmask16, ones: __m512i) -> Shares {
    let frequency = _mm512_mask_sub_epi32(ones, !is_one, _mm512_set1_epi32(TOTAL as i32), ones);
    (_mm512_maskz_mov_epi32(!is_one, ones), frequency)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn slots(states: __m512i) -> __m512i {
    _mm512_and_si512(states, _mm512_set1_epi32(TOTAL as i32 - 1))
}

/// Uses the low five bits of each index.
#[inline]
#[target_feature(enable = "avx512f")]
fn look_up(table: &[u32; 32], indices: &[u8; HALF]) -> __m512i {
    let [early, late]: [__m512i; 2] = cast(*table);
    _mm512_permutex2var_epi32(early, _mm512_cvtepu8_epi32(cast(*indices)), late)
}

#[inline]
#[target_feature(enable = "avx512f,popcnt")]
fn push(
    states: &mut [u32; HALF],
    (start, frequency): Shares,
    room: &mut CodeWords,
    count: &mut usize,
) {
    let old: __m512i = cast(*states);
    let overflows =
        _mm512_cmpge_epu32_mask(_mm512_srli_epi32::<{ 32 - PRECISION }>(old), frequency);
    let added = overflows.count_ones() as i32;
    // Indices wrap, so this turns the words from the front to the end.
    let turn = _mm512_add_epi32(
        _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
        _mm512_set1_epi32(added),
    );
    let words = _mm512_permutexvar_epi32(turn, _mm512_mask_compress_epi32(old, overflows, old));
    let words: [[u8; 2]; HALF] = cast(_mm512_cvtepi32_epi16(words));
    room[HALF - (*count).min(HALF)..][..HALF].copy_from_slice(&words);
    *count += added as usize;

    let state = _mm512_mask_srli_epi32::<16>(old, overflows, old);
    let reciprocal = _mm512_div_ps(_mm512_set1_ps(NEARLY_ONE), _mm512_cvtepi32_ps(frequency));
    let quotient = _mm512_cvttps_epi32(_mm512_mul_ps(_mm512_cvtepu32_ps(state), reciprocal));
    let rest = _mm512_sub_epi32(state, _mm512_mullo_epi32(quotient, frequency));
    let base = _mm512_add_epi32(_mm512_slli_epi32::<PRECISION>(quotient), start);
    let new = _mm512_add_epi32(base, rest);
    let others = _mm512_sub_epi32(_mm512_set1_epi32(TOTAL as i32), frequency);
    *states =
        cast(_mm512_mask_add_epi32(new, _mm512_cmpge_epi32_mask(rest, frequency), new, others));
}

#[inline]
#[target_feature(enable = "avx512f,popcnt")]
fn pop(states: &mut [u32; HALF], (start, frequency): Shares, words: &CodeWords, count: &mut usize) {
    let old: __m512i = cast(*states);
    let whole = _mm512_mullo_epi32(_mm512_srli_epi32::<PRECISION>(old), frequency);
    let rest = _mm512_add_epi32(whole, _mm512_sub_epi32(slots(old), start));
    let low = _mm512_cmplt_epu32_mask(rest, _mm512_set1_epi32(IDLE as i32));
    let next = bytemuck::pod_read_unaligned(words[(*count).min(HALF)..][..HALF].as_flattened());
    let next = _mm512_maskz_expand_epi32(low, _mm512_cvtepu16_epi32(next));
    *states = cast(_mm512_or_si512(_mm512_mask_slli_epi32::<16>(rest, low, rest), next));
    *count += low.count_ones() as usize;
}
