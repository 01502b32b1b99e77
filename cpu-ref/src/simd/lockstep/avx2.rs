//! The lanes' steps with AVX2: all lanes' bytes in one vector, and their states in four.

use std::arch::x86_64::*;

use bytemuck::cast;
use lopc_format::dense::rans::{PRECISION, Share, TOTAL};
use lopc_format::dense::tile::LANES;

use super::steps::{Bytes, CodeWords, Lockstep, NEARLY_ONE, Ones, States, Weights};

/// Exists only on a processor that has the instructions, which is what makes the calls below safe.
#[derive(Clone, Copy)]
pub struct Avx2(pub(super) ());

impl Avx2 {
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: see `Avx2`.
        unsafe { crate::simd::avx2::run(work) }
    }
}

impl Lockstep for Avx2 {
    /// The bytes' low and high halves.
    type Feature = [__m256i; 2];

    #[inline(always)]
    fn with_bit(self, bytes: &Bytes, bit: usize) -> u32 {
        // SAFETY: see `Avx2`.
        unsafe {
            let to_top = _mm256_set1_epi32(7 - bit as i32);
            _mm256_movemask_epi8(_mm256_sllv_epi32(cast(*bytes), to_top)) as u32
        }
    }

    #[inline(always)]
    fn non_zero(self, bytes: &Bytes) -> u32 {
        // SAFETY: see `Avx2`.
        unsafe { !_mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(*bytes), cast([0u8; LANES]))) as u32 }
    }

    #[inline(always)]
    fn feature(self, bytes: &Bytes) -> Self::Feature {
        // SAFETY: see `Avx2`.
        unsafe {
            let (high, half) = (_mm256_srli_epi16::<4>(cast(*bytes)), _mm256_set1_epi8(15));
            [_mm256_and_si256(cast(*bytes), half), _mm256_and_si256(high, half)]
        }
    }

    #[inline(always)]
    fn weigh(self, _: u32, weights: &[Weights], features: &[Self::Feature]) -> Bytes {
        // SAFETY: see `Avx2`.
        unsafe {
            let mut sums = [_mm256_setzero_si256(); 2];
            for (weights, feature) in weights.iter().zip(features) {
                for half in 0..2 {
                    let weight = _mm256_shuffle_epi8(cast(weights.halves[half]), feature[half]);
                    sums[half] = _mm256_add_epi8(sums[half], weight);
                }
            }
            cast(_mm256_add_epi8(sums[0], sums[1]))
        }
    }

    #[inline(always)]
    fn push(self, states: &mut States, shares: &[Share; LANES], room: &mut CodeWords) -> usize {
        // SAFETY: see `Avx2`.
        unsafe {
            let [mut starts, mut frequencies] = [[_mm256_setzero_si256(); 4]; 2];
            for (part, shares) in shares.as_chunks().0.iter().enumerate() {
                (starts[part], frequencies[part]) = split(shares);
            }
            push(states, starts, frequencies, room)
        }
    }

    #[inline(always)]
    fn push_bits(
        self,
        states: &mut States,
        ones: &Ones,
        symbols: &Bytes,
        room: &mut CodeWords,
    ) -> usize {
        // SAFETY: see `Avx2`.
        unsafe {
            let symbols = for_widening(symbols);
            let is_one = _mm256_cmpgt_epi8(symbols, _mm256_set1_epi8(-1));
            let is_one =
                [_mm256_unpacklo_epi8(is_one, is_one), _mm256_unpackhi_epi8(is_one, is_one)];
            let ones = look_up(ones, symbols);
            let mut shares = [ones; 2];
            for half in 0..2 {
                let zeros = _mm256_sub_epi16(_mm256_set1_epi16(TOTAL as i16), ones[half]);
                shares[0][half] = _mm256_andnot_si256(is_one[half], ones[half]);
                shares[1][half] = _mm256_blendv_epi8(zeros, ones[half], is_one[half]);
            }
            push(states, widen(shares[0]), widen(shares[1]), room)
        }
    }

    #[inline(always)]
    fn pop(self, states: &mut States, shares: &[Share; LANES], words: &CodeWords) -> usize {
        let mut count = 0;
        for (states, shares) in states.as_chunks_mut().0.iter_mut().zip(shares.as_chunks().0) {
            // SAFETY: see `Avx2`.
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
        // SAFETY: see `Avx2`.
        unsafe {
            let (mut bits, mut count) = ([_mm256_setzero_si256(); 4], 0);
            let ones = widen(look_up(ones, for_widening(contexts)));
            for (part, states) in states.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let ones = ones[part];
                let (old, slot) = (cast(*states), slots(cast(*states)));
                bits[part] = _mm256_cmpgt_epi32(ones, slot);
                // One product serves both outcomes, so it need not wait for the bit.
                let product =
                    _mm256_mullo_epi32(_mm256_srli_epi32::<{ PRECISION as i32 }>(old), ones);
                let after_zero = _mm256_sub_epi32(_mm256_sub_epi32(old, ones), product);
                let rest =
                    _mm256_blendv_epi8(after_zero, _mm256_add_epi32(product, slot), bits[part]);
                *states = cast(refill(rest, words, &mut count));
            }
            let [a, b, c, d] = bits;
            let mixed = _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
            let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
            (cast(_mm256_permutevar8x32_epi32(mixed, order)), count)
        }
    }
}

/// Starts and frequencies.
type Shares = (__m256i, __m256i);

#[inline]
#[target_feature(enable = "avx2")]
fn split(shares: &[Share; 8]) -> Shares {
    // SAFETY: a share is a transparent `u32`, so these are 32 bytes.
    let shares = unsafe { _mm256_loadu_si256(shares.as_ptr().cast()) };
    (_mm256_and_si256(shares, _mm256_set1_epi32(0xFFFF)), _mm256_srli_epi32::<16>(shares))
}

/// AVX2 unpacks within each 128-bit half. This permutes the bytes beforehand, so that unpacking
/// them to 16 and then to 32 bits leaves the lanes in order.
#[inline]
#[target_feature(enable = "avx2")]
fn for_widening(bytes: &Bytes) -> __m256i {
    _mm256_permutevar8x32_epi32(cast(*bytes), _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7))
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen([first, second]: [__m256i; 2]) -> [__m256i; 4] {
    let zero = _mm256_setzero_si256();
    [
        _mm256_unpacklo_epi16(first, zero),
        _mm256_unpackhi_epi16(first, zero),
        _mm256_unpacklo_epi16(second, zero),
        _mm256_unpackhi_epi16(second, zero),
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn slots(states: __m256i) -> __m256i {
    _mm256_and_si256(states, _mm256_set1_epi32(TOTAL as i32 - 1))
}

/// The frequencies for the low five bits of each byte, unpacked to 16 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(ones: &Ones, contexts: __m256i) -> [__m256i; 2] {
    let contexts = _mm256_and_si256(contexts, _mm256_set1_epi8(31));
    // A shuffle gives zero for an index with the top bit, which these get in the other half.
    let early = _mm256_add_epi8(contexts, _mm256_set1_epi8(0x70));
    let late = _mm256_sub_epi8(contexts, _mm256_set1_epi8(16));
    let byte = |[first, second]: [[u8; 16]; 2]| {
        _mm256_or_si256(
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(first)), early),
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(second)), late),
        )
    };
    let (low, high) = (byte(ones.bytes[0]), byte(ones.bytes[1]));
    [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
}

/// Byte shuffles for each set of 8 lanes.
struct Shuffles {
    /// Moves the set's code words to the end.
    gather: [[u8; 16]; 256],
    /// Moves code words from the front to the set's lanes, with zeros between.
    spread: [[u8; 16]; 256],
}

static SHUFFLES: Shuffles = {
    let mut shuffles = Shuffles { gather: [[0; 16]; 256], spread: [[0x80; 16]; 256] };
    let mut entry = 0usize;
    while entry < 256 * 16 {
        let (set, byte) = (entry / 16, entry % 16);
        if set >> (byte / 2) & 1 == 1 {
            let place = 2 * (set & ((1 << (byte / 2)) - 1)).count_ones() as usize + byte % 2;
            shuffles.gather[set][16 - 2 * set.count_ones() as usize + place] = byte as u8;
            shuffles.spread[set][byte] = place as u8;
        }
        entry += 1;
    }
    shuffles
};

/// Each stage is done for all four vectors before the next, so that their long chains overlap.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn push(
    states: &mut States,
    starts: [__m256i; 4],
    frequencies: [__m256i; 4],
    room: &mut CodeWords,
) -> usize {
    let (old, mut count): ([__m256i; 4], usize) = (cast(*states), 0);
    let (mut kept, mut quotients) = (old, old);
    for part in (0..4).rev() {
        let (old, frequency) = (old[part], frequencies[part]);
        let fits =
            _mm256_cmpgt_epi32(frequency, _mm256_srli_epi32::<{ 32 - PRECISION as i32 }>(old));
        let overflowing = !_mm256_movemask_ps(cast(fits)) as u8;
        let low = _mm256_and_si256(old, _mm256_set1_epi32(0xFFFF));
        let words =
            _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256::<1>(low));
        let words = _mm_shuffle_epi8(words, cast(SHUFFLES.gather[usize::from(overflowing)]));
        room[LANES - 8 - count.min(LANES - 8)..][..8]
            .copy_from_slice(&cast::<_, [[u8; 2]; 8]>(words));
        count += overflowing.count_ones() as usize;
        kept[part] = _mm256_srlv_epi32(old, _mm256_andnot_si256(fits, _mm256_set1_epi32(16)));
    }
    for part in (0..4).rev() {
        // A state can be too large to convert as a signed integer, so its halves go one by one.
        let high = _mm256_cvtepi32_ps(_mm256_srli_epi32::<16>(kept[part]));
        let low = _mm256_cvtepi32_ps(_mm256_and_si256(kept[part], _mm256_set1_epi32(0xFFFF)));
        let dividend = _mm256_add_ps(_mm256_mul_ps(high, _mm256_set1_ps(65536.0)), low);
        let reciprocal =
            _mm256_div_ps(_mm256_set1_ps(NEARLY_ONE), _mm256_cvtepi32_ps(frequencies[part]));
        quotients[part] = _mm256_cvttps_epi32(_mm256_mul_ps(dividend, reciprocal));
    }
    for part in (0..4).rev() {
        let (quotient, frequency) = (quotients[part], frequencies[part]);
        let rest = _mm256_sub_epi32(kept[part], _mm256_mullo_epi32(quotient, frequency));
        let others = _mm256_sub_epi32(_mm256_set1_epi32(TOTAL as i32), frequency);
        let shortfall = _mm256_andnot_si256(_mm256_cmpgt_epi32(frequency, rest), others);
        let base =
            _mm256_add_epi32(_mm256_slli_epi32::<{ PRECISION as i32 }>(quotient), starts[part]);
        kept[part] = _mm256_add_epi32(_mm256_add_epi32(base, rest), shortfall);
    }
    *states = cast(kept);
    count
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn pop(states: &mut [u32; 8], (start, frequency): Shares, words: &CodeWords, count: &mut usize) {
    let old: __m256i = cast(*states);
    let whole = _mm256_mullo_epi32(_mm256_srli_epi32::<{ PRECISION as i32 }>(old), frequency);
    let rest = _mm256_add_epi32(whole, _mm256_sub_epi32(slots(old), start));
    *states = cast(refill(rest, words, count));
}

/// Shifts the next code words into the states that have run low.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn refill(rest: __m256i, words: &CodeWords, count: &mut usize) -> __m256i {
    let is_low = _mm256_cmpeq_epi32(_mm256_srli_epi32::<16>(rest), _mm256_setzero_si256());
    let low = _mm256_movemask_ps(cast(is_low)) as u8;
    let next = bytemuck::pod_read_unaligned(words[(*count).min(LANES - 8)..][..8].as_flattened());
    let next = _mm_shuffle_epi8(next, cast(SHUFFLES.spread[usize::from(low)]));
    let moved = _mm256_sllv_epi32(rest, _mm256_and_si256(is_low, _mm256_set1_epi32(16)));
    *count += low.count_ones() as usize;
    _mm256_or_si256(moved, _mm256_cvtepu16_epi32(next))
}
