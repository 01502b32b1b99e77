//! The steps with AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::planes::{Column, Plane, SLACK, set_bits};

pub fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[target_feature(enable = "avx2")]
pub fn split_column(column: &Column, wanted: u8, planes: &mut [Plane]) {
    for (plane, bit) in planes.iter_mut().zip(set_bits(wanted)) {
        let to_top = _mm256_set1_epi32(7 - bit as i32);
        for (bits, bytes) in plane.as_chunks_mut().0.iter_mut().zip(column.as_chunks::<32>().0) {
            *bits = _mm256_movemask_epi8(_mm256_sllv_epi32(cast(*bytes), to_top)).to_le_bytes();
        }
    }
}

/// Transposes bytes, so that each 64-bit lane holds 8 points of all planes, and then its bits.
#[target_feature(enable = "avx2")]
pub fn join_column(planes: &[Plane], present: u8, column: &mut Column) {
    let mut all = [&[0; size_of::<Plane>()]; 8];
    for (plane, bit) in planes.iter().zip(set_bits(present)) {
        all[bit as usize] = plane;
    }
    for (step, out) in column.as_chunks_mut::<256>().0.iter_mut().enumerate() {
        let mut rows = [_mm256_setzero_si256(); 8];
        for (row, plane) in rows.iter_mut().zip(all) {
            *row = cast(plane.as_chunks::<32>().0[step]);
        }
        // Within each byte position, 8 rows of 8 bits are transposed by three rounds of swaps.
        swap_bits::<1>(&mut rows, 0x55);
        swap_bits::<2>(&mut rows, 0x33);
        swap_bits::<4>(&mut rows, 0x0F);
        // Row i now holds the points 8j + i; three rounds of interleaving put them in order.
        for _ in 0..3 {
            let old = rows;
            for row in 0..4 {
                rows[2 * row] = _mm256_unpacklo_epi8(old[row], old[row + 4]);
                rows[2 * row + 1] = _mm256_unpackhi_epi8(old[row], old[row + 4]);
            }
        }
        let out = out.as_chunks_mut::<32>().0;
        for pair in 0..4 {
            out[pair] = cast(_mm256_permute2x128_si256::<0x20>(rows[2 * pair], rows[2 * pair + 1]));
            out[4 + pair] =
                cast(_mm256_permute2x128_si256::<0x31>(rows[2 * pair], rows[2 * pair + 1]));
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_bits<const DISTANCE: i32>(rows: &mut [__m256i; 8], low_bits: i8) {
    for low in 0..8 {
        let high = low | DISTANCE as usize;
        if high != low {
            let differing = _mm256_xor_si256(_mm256_srli_epi16::<DISTANCE>(rows[low]), rows[high]);
            let swapped = _mm256_and_si256(differing, _mm256_set1_epi8(low_bits));
            rows[high] = _mm256_xor_si256(rows[high], swapped);
            rows[low] = _mm256_xor_si256(rows[low], _mm256_slli_epi16::<DISTANCE>(swapped));
        }
    }
}

/// Byte shuffles for each set of marks on 8 bytes.
struct Shuffles {
    /// Moves the marked bytes to the front.
    pack: [u64; 256],
    /// Moves them back, with zeros between.
    spread: [u64; 256],
    /// Moves them back from one place further on, repeating each up to the next.
    repeat: [u64; 256],
}

static SHUFFLES: Shuffles = {
    let mut shuffles = Shuffles { pack: [0; 256], spread: [0; 256], repeat: [0; 256] };
    let mut entry = 0usize;
    while entry < 256 * 8 {
        let (marks, byte) = (entry / 8, entry % 8);
        let (mark, before) =
            ((marks >> byte & 1) as u64, (marks & ((1 << byte) - 1)).count_ones() as u64);
        shuffles.pack[marks] |= (mark * byte as u64) << (8 * before);
        shuffles.spread[marks] |= (if mark == 1 { before } else { 0x80 }) << (8 * byte);
        shuffles.repeat[marks] |= (before + mark) << (8 * byte);
        entry += 1;
    }
    shuffles
};

#[inline]
#[target_feature(enable = "avx2")]
fn shuffle(bytes: __m128i, table: &[u64; 256], marks: u8) -> [u8; 8] {
    let order = _mm_cvtsi64_si128(table[usize::from(marks)] as i64);
    _mm_cvtsi128_si64(_mm_shuffle_epi8(bytes, order)).to_le_bytes()
}

/// Writes the marked ones of 8 bytes at `count`, and moves that on.
///
/// # Safety
/// `kept` has 8 bytes from `count`.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
unsafe fn keep(eight: [u8; 8], marks: u8, kept: &mut [u8], count: &mut usize) {
    let packed = shuffle(_mm_cvtsi64_si128(i64::from_le_bytes(eight)), &SHUFFLES.pack, marks);
    // SAFETY: the caller's promise.
    unsafe { kept.as_mut_ptr().add(*count).cast::<[u8; 8]>().write(packed) };
    *count += marks.count_ones() as usize;
}

#[target_feature(enable = "avx2,popcnt")]
pub fn drop_zeros(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    assert!(kept.len() >= bytes.len());
    let mut count = 0;
    for (marks, bytes) in bitmap.as_chunks_mut::<4>().0.iter_mut().zip(bytes.as_chunks::<32>().0) {
        let zeros = _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(*bytes), _mm256_setzero_si256()));
        *marks = (!zeros).to_le_bytes();
        for (&marks, &eight) in marks.iter().zip(bytes.as_chunks().0) {
            // SAFETY: `count` is at most the bytes before these 8.
            unsafe { keep(eight, marks, kept, &mut count) };
        }
    }
    count
}

#[target_feature(enable = "avx2,popcnt")]
pub fn drop_repeats(bytes: &[u8], bitmap: &mut [u8], kept: &mut [u8]) -> usize {
    assert!(kept.len() >= bytes.len());
    let (mut count, mut before) = (0, 0);
    for (marks, &eight) in bitmap.iter_mut().zip(bytes.as_chunks().0) {
        let these = u64::from_le_bytes(eight);
        let changes = _mm_cvtsi64_si128((these ^ (these << 8 | before >> 56)) as i64);
        *marks = !_mm_movemask_epi8(_mm_cmpeq_epi8(changes, _mm_setzero_si128())) as u8;
        // SAFETY: `count` is at most the bytes before these 8.
        unsafe { keep(eight, *marks, kept, &mut count) };
        before = these;
    }
    count
}

#[target_feature(enable = "avx2,popcnt")]
pub fn restore_zeros(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    restore(kept, bitmap, bytes, &SHUFFLES.spread)
}

#[target_feature(enable = "avx2,popcnt")]
pub fn restore_repeats(kept: &[u8], bitmap: &[u8], bytes: &mut [u8]) -> usize {
    restore(kept, bitmap, bytes, &SHUFFLES.repeat)
}

#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn restore(kept: &[u8], bitmap: &[u8], bytes: &mut [u8], table: &[u64; 256]) -> usize {
    let (words, rest) = bitmap.as_chunks();
    let marks = words.iter().map(|&word| u64::from_le_bytes(word).count_ones() as usize);
    assert!(kept.len() >= marks.sum::<usize>() + 8 * rest.len() + SLACK);
    let mut count = 0;
    for (&marks, eight) in bitmap.iter().zip(bytes.as_chunks_mut().0) {
        // SAFETY: `count` is at most the number of marks, and the slack is more than 16.
        let window = unsafe { _mm_loadu_si128(kept.as_ptr().add(count).cast()) };
        *eight = shuffle(window, table, marks);
        count += marks.count_ones() as usize;
    }
    count
}

/// Each sum is the one 8 places earlier plus the 8 words up to it. Unaligned loads add those up in
/// fours, which takes half the steps that shuffles would.
#[target_feature(enable = "avx2")]
pub fn prefix_sum_32(start: i32, words: &mut [i32]) {
    let Some(first) = words.first_chunk::<8>() else { return };
    let fours_of = |eleven: &[i32]| {
        let load = |back: usize| {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&eleven[3 - back..11 - back]))
        };
        _mm256_add_epi32(_mm256_add_epi32(load(0), load(1)), _mm256_add_epi32(load(2), load(3)))
    };
    let mut padded = [0; 11];
    padded[3..].copy_from_slice(first);
    let (mut sums, mut earlier, mut fours) =
        (_mm256_set1_epi32(start), _mm256_setzero_si256(), fours_of(&padded));
    let mut step = |fours| {
        let eights = _mm256_add_epi32(fours, _mm256_permute2x128_si256::<0x21>(earlier, fours));
        (sums, earlier) = (_mm256_add_epi32(sums, eights), fours);
        cast::<_, [i32; 8]>(sums)
    };
    let mut rest = words;
    while rest.len() >= 16 {
        // The next words need the last three of these, so they are read before those are replaced.
        let next = fours_of(&rest[5..16]);
        rest[..8].copy_from_slice(&step(fours));
        (fours, rest) = (next, &mut rest[8..]);
    }
    rest[..8].copy_from_slice(&step(fours));
}

// With four lanes, shuffles save nothing over one addition a word.
#[target_feature(enable = "avx2")]
pub fn prefix_sum_64(start: i64, words: &mut [i64]) {
    super::portable::prefix_sum_64(start, words);
}

/// Looks up each nibble's count, and adds those as bytes for as long as they fit.
#[target_feature(enable = "avx2")]
pub fn count_common(a: &[[u8; 64]], b: &[[u8; 64]]) -> u32 {
    /// Each adds up to 16 to a byte.
    const BLOCKS_PER_SUM: usize = 15;
    let counts =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    let count = |bytes| _mm256_shuffle_epi8(counts, _mm256_and_si256(bytes, _mm256_set1_epi8(15)));
    let (zero, mut total) = (_mm256_setzero_si256(), _mm256_setzero_si256());
    for (a, b) in a.chunks(BLOCKS_PER_SUM).zip(b.chunks(BLOCKS_PER_SUM)) {
        let mut sums = [zero; 2];
        for (&a, &b) in a.iter().zip(b) {
            let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(a), cast(b));
            for half in 0..2 {
                let common = _mm256_and_si256(a[half], b[half]);
                let both = _mm256_add_epi8(count(common), count(_mm256_srli_epi16::<4>(common)));
                sums[half] = _mm256_add_epi8(sums[half], both);
            }
        }
        total = _mm256_add_epi64(total, _mm256_sad_epu8(_mm256_add_epi8(sums[0], sums[1]), zero));
    }
    cast::<_, [u64; 4]>(total).iter().sum::<u64>() as u32
}
