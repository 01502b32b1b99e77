//! A visit with AVX2: one vector of 8-bit subbins, or several of wider ones.

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};
use lopc_format::mesh::{DIRECTIONS, EARLIER};

use super::lane::{LANES, Lane};
use super::pass::Window;

/// Calls the instruction for lanes as wide as `S`.
macro_rules! by_width {
    ($one:ident | $two:ident | $four:ident, $($argument:expr),*) => {
        match size_of::<S>() {
            1 => $one($($argument),*),
            2 => $two($($argument),*),
            _ => $four($($argument),*),
        }
    };
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn sweep<const BACKWARD: bool, const USED: usize, S: Lane>(window: &mut Window<S>) -> usize {
    window.sweep::<BACKWARD>(|sets, subbins, at, strides| {
        let (parts, mut rise) = (size_of::<S>(), _mm256_setzero_si256());
        for count in 0..parts {
            let first = LANES / parts * if BACKWARD { parts - 1 - count } else { count };
            let sets = of_pass::<BACKWARD, S>(bytemuck::cast_slice(&sets[first..]));
            // SAFETY: `Window::sweep` leaves the greatest stride free on both sides of the vector.
            let raised = unsafe {
                relax::<BACKWARD, USED, S>(sets, subbins.as_mut_ptr().add(at + first), strides)
            };
            rise = _mm256_or_si256(rise, raised);
        }
        _mm256_testz_si256(rise, rise) == 0
    })
}

/// The flags that a pass follows, from the first of these sets, in the low byte of each lane.
#[inline]
#[target_feature(enable = "avx2")]
fn of_pass<const BACKWARD: bool, S: Lane>(sets: &[u8]) -> __m256i {
    let chosen = |sets| {
        if BACKWARD {
            _mm256_and_si256(sets, _mm256_set1_epi16(0xFF))
        } else {
            _mm256_srli_epi16::<{ EARLIER as i32 }>(sets)
        }
    };
    let sixteen = |byte: usize| chosen(pod_read_unaligned(&sets[byte..byte + 32]));
    match size_of::<S>() {
        1 => {
            _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi16(sixteen(0), sixteen(32)))
        }
        2 => sixteen(0),
        _ => chosen(_mm256_cvtepu16_epi32(pod_read_unaligned(&sets[..16]))),
    }
}

/// Raises 32 bytes of subbins, and returns the bits that changed.
///
/// # Safety
/// The subbins are valid for as far as each stride reaches on either side of these.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn relax<const BACKWARD: bool, const USED: usize, S: Lane>(
    sets: __m256i,
    subbins: *mut S,
    strides: &[usize; DIRECTIONS],
) -> __m256i {
    let flagged = |directions: u32| _mm256_and_si256(sets, all::<S>(directions));
    let mut across = _mm256_setzero_si256();
    for (direction, &stride) in (1..USED).zip(&strides[1..]) {
        // SAFETY: the caller's promise.
        let there = unsafe {
            _mm256_loadu_si256(
                if BACKWARD { subbins.add(stride) } else { subbins.sub(stride) }.cast(),
            )
        };
        across = max::<S>(across, only::<S>(there, flagged(1 << direction)));
    }
    if BACKWARD {
        across = add::<S>(across, only::<S>(all::<S>(1), flagged(0x7E)));
    }
    // SAFETY: the caller's promise; the stride along x is 1.
    let (old, outside) = unsafe {
        let outside = if BACKWARD { subbins.add(32 / size_of::<S>()) } else { subbins.sub(1) };
        (_mm256_loadu_si256(subbins.cast()), all::<S>(outside.read().into()))
    };
    let (floors, is_chained) = (max::<S>(old, across), equal::<S>(flagged(1), all::<S>(1)));
    let new = if BACKWARD {
        // With each lane's number added, a step of 1 along x becomes a step of 0.
        let (ramp, lanes) = (cast(const { ramp(size_of::<S>()) }), 32 / size_of::<S>() as u32);
        let (tilted, outside) = (add::<S>(floors, ramp), add::<S>(outside, all::<S>(lanes)));
        max::<S>(floors, subtract::<S>(along_x::<true, S>(tilted, is_chained, outside), ramp))
    } else {
        along_x::<false, S>(floors, is_chained, outside)
    };
    // SAFETY: the caller's promise.
    unsafe { _mm256_storeu_si256(subbins.cast(), new) };
    _mm256_xor_si256(old, new)
}

/// A segmented prefix maximum: raises each lane that `is_chained` to the one before it in the pass,
/// and the first to `outside`.
#[inline]
#[target_feature(enable = "avx2")]
fn along_x<const BACKWARD: bool, S: Lane>(
    mut subbins: __m256i,
    is_chained: __m256i,
    outside: __m256i,
) -> __m256i {
    // Pointer jumping within each 128-bit half: a lane looks twice as far along its chain each time.
    let [own, steps, edge] = const { shuffles(size_of::<S>(), BACKWARD) }.map(cast);
    let mut sources = _mm256_add_epi8(own, _mm256_and_si256(is_chained, steps));
    for _ in 0..(16 / size_of::<S>()).ilog2() {
        subbins = max::<S>(subbins, _mm256_shuffle_epi8(subbins, sources));
        sources = _mm256_shuffle_epi8(sources, sources);
    }

    // A chain whose last lane is still chained goes on into the other half, or out of the vector.
    let leaves_half = _mm256_shuffle_epi8(is_chained, sources);
    let from_other_half = |lanes, beyond| {
        let edges = _mm256_shuffle_epi8(lanes, edge);
        if BACKWARD {
            _mm256_permute2x128_si256::<0x31>(edges, beyond)
        } else {
            _mm256_permute2x128_si256::<0x02>(edges, beyond)
        }
    };
    let leaves_vector =
        _mm256_and_si256(leaves_half, from_other_half(leaves_half, _mm256_set1_epi8(-1)));
    let other_half = from_other_half(subbins, _mm256_setzero_si256());
    subbins = max::<S>(subbins, _mm256_and_si256(leaves_half, other_half));
    max::<S>(subbins, _mm256_and_si256(leaves_vector, outside))
}

/// For lanes of `width` bytes, within each half: the shuffle that moves nothing, what to add to it to
/// fetch the lane before in the pass, and the shuffle that spreads the pass's last lane.
const fn shuffles(width: usize, is_backward: bool) -> [[i8; 32]; 3] {
    let (first, last) = if is_backward { (16 - width, 0) } else { (0, 16 - width) };
    let step = if is_backward { width as i8 } else { -(width as i8) };
    let (mut shuffles, mut at) = ([[0; 32]; 3], 0);
    while at < 32 {
        shuffles[0][at] = (at % 16) as i8;
        shuffles[1][at] = if at % 16 - at % width == first { 0 } else { step };
        shuffles[2][at] = (last + at % width) as i8;
        at += 1;
    }
    shuffles
}

/// Each lane of `width` bytes holds its number.
const fn ramp(width: usize) -> [u8; 32] {
    let (mut lanes, mut at) = ([0; 32], 0);
    while at < 32 {
        lanes[at] = (at / width) as u8;
        at += width;
    }
    lanes
}

#[inline]
#[target_feature(enable = "avx2")]
fn all<S: Lane>(lane: u32) -> __m256i {
    by_width!(_mm256_set1_epi8 | _mm256_set1_epi16 | _mm256_set1_epi32, lane as _)
}

/// 32-bit lanes wrap, but only from [`Lane::FULL`] on. Narrower lanes saturate.
#[inline]
#[target_feature(enable = "avx2")]
fn add<S: Lane>(a: __m256i, b: __m256i) -> __m256i {
    by_width!(_mm256_adds_epu8 | _mm256_adds_epu16 | _mm256_add_epi32, a, b)
}

#[inline]
#[target_feature(enable = "avx2")]
fn subtract<S: Lane>(a: __m256i, b: __m256i) -> __m256i {
    by_width!(_mm256_sub_epi8 | _mm256_sub_epi16 | _mm256_sub_epi32, a, b)
}

#[inline]
#[target_feature(enable = "avx2")]
fn equal<S: Lane>(a: __m256i, b: __m256i) -> __m256i {
    by_width!(_mm256_cmpeq_epi8 | _mm256_cmpeq_epi16 | _mm256_cmpeq_epi32, a, b)
}

#[inline]
#[target_feature(enable = "avx2")]
fn max<S: Lane>(a: __m256i, b: __m256i) -> __m256i {
    by_width!(_mm256_max_epu8 | _mm256_max_epu16 | _mm256_max_epu32, a, b)
}

/// Keeps a lane where the flag is positive, and clears it where it is zero.
#[inline]
#[target_feature(enable = "avx2")]
fn only<S: Lane>(lanes: __m256i, flags: __m256i) -> __m256i {
    by_width!(_mm256_sign_epi8 | _mm256_sign_epi16 | _mm256_sign_epi32, lanes, flags)
}
