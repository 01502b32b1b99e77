//! A visit with AVX2: one vector of 8-bit subbins, or two of 16-bit ones.

use std::arch::x86_64::*;

use bytemuck::cast;
use lopc_format::mesh::{DIRECTIONS, EARLIER};

use super::Lane;
use super::pass::{LANES, Window};

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn sweep<const BACKWARD: bool, const USED: usize, S: Lane>(window: &mut Window<S>) -> usize {
    window.sweep::<BACKWARD>(|sets, subbins, at, strides| {
        let [first, second] = cast::<_, [__m256i; 2]>(*sets);
        let sets = [of_pass::<BACKWARD>(first), of_pass::<BACKWARD>(second)];
        // SAFETY: `Window::sweep` leaves the greatest stride free on both sides of the vector.
        let rise = unsafe {
            let subbins = subbins.as_mut_ptr().add(at);
            if size_of::<S>() == 1 {
                let bytes = _mm256_packus_epi16(sets[0], sets[1]);
                let sets = _mm256_permute4x64_epi64::<0b11_01_10_00>(bytes);
                relax::<BACKWARD, USED, S>(sets, subbins, strides)
            } else {
                let mut rise = _mm256_setzero_si256();
                for half in if BACKWARD { [1, 0] } else { [0, 1] } {
                    let subbins = subbins.add(half * LANES / 2);
                    rise = _mm256_or_si256(
                        rise,
                        relax::<BACKWARD, USED, S>(sets[half], subbins, strides),
                    );
                }
                rise
            }
        };
        _mm256_testz_si256(rise, rise) == 0
    })
}

/// The flags that a pass follows, in the low byte of each set.
#[inline]
#[target_feature(enable = "avx2")]
fn of_pass<const BACKWARD: bool>(sets: __m256i) -> __m256i {
    if BACKWARD {
        _mm256_and_si256(sets, _mm256_set1_epi16(0xFF))
    } else {
        _mm256_srli_epi16::<{ EARLIER as i32 }>(sets)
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
    macro_rules! by_width {
        ($bytes:ident | $words:ident) => {
            |a, b| if size_of::<S>() == 1 { $bytes(a, b) } else { $words(a, b) }
        };
    }
    let max = by_width!(_mm256_max_epu8 | _mm256_max_epu16);
    let min = by_width!(_mm256_min_epu8 | _mm256_min_epu16);
    let add = by_width!(_mm256_adds_epu8 | _mm256_adds_epu16);
    let equal = by_width!(_mm256_cmpeq_epi8 | _mm256_cmpeq_epi16);
    // Keeps a lane where the flag is positive, and clears it where it is zero.
    let only = by_width!(_mm256_sign_epi8 | _mm256_sign_epi16);
    let all = |lane: u32| match size_of::<S>() {
        1 => _mm256_set1_epi8(lane as i8),
        _ => _mm256_set1_epi16(lane as i16),
    };
    let flagged = |directions: u32| _mm256_and_si256(sets, all(directions));
    let plus = |subbins, steps| if BACKWARD { add(subbins, steps) } else { subbins };
    let lanes = 32 / size_of::<S>();

    let mut across = _mm256_setzero_si256();
    for (direction, &stride) in (1..USED).zip(&strides[1..]) {
        // SAFETY: the caller's promise.
        let there = unsafe {
            _mm256_loadu_si256(
                if BACKWARD { subbins.add(stride) } else { subbins.sub(stride) }.cast(),
            )
        };
        across = max(across, only(there, flagged(1 << direction)));
    }
    // SAFETY: the caller's promise; the stride along x is 1.
    let (old, outside) = unsafe {
        let outside = if BACKWARD { subbins.add(lanes) } else { subbins.sub(1) };
        (_mm256_loadu_si256(subbins.cast()), outside.read())
    };
    let mut new = max(old, plus(across, min(flagged(0x7E), all(1))));

    // Along x each point depends on the next, so this is a segmented prefix maximum, in doubling
    // steps within each 128-bit half. `broken` marks the lanes whose chain of flags ends before the
    // distance covered so far.
    let mut broken = equal(flagged(1), _mm256_setzero_si256());
    macro_rules! scan {
        ($($bytes:literal),*) => {$(
            if $bytes >= size_of::<S>() {
                let shift = |lanes| if BACKWARD { _mm256_srli_si256::<$bytes>(lanes) } else { _mm256_slli_si256::<$bytes>(lanes) };
                new = max(new, _mm256_andnot_si256(broken, shift(plus(new, all($bytes / size_of::<S>() as u32)))));
                broken = _mm256_or_si256(broken, shift(broken));
            }
        )*};
    }
    scan!(1, 2, 4, 8);

    // Unbroken chains go on into the other half, and from there out of the vector.
    let from_other_half = |lanes| {
        let (first, last) = if size_of::<S>() == 1 { (0, 15) } else { (0x0100, 0x0F0E) };
        let edge = _mm256_shuffle_epi8(lanes, all(if BACKWARD { first } else { last }));
        if BACKWARD {
            _mm256_permute2x128_si256::<0x81>(edge, edge)
        } else {
            _mm256_permute2x128_si256::<0x08>(edge, edge)
        }
    };
    let to_half = cast(const { countdown(size_of::<S>(), 16) });
    new = max(new, _mm256_andnot_si256(broken, plus(from_other_half(new), to_half)));
    broken = _mm256_or_si256(broken, from_other_half(broken));
    let to_end = cast(const { countdown(size_of::<S>(), 32) });
    new = max(new, _mm256_andnot_si256(broken, plus(all(outside.into()), to_end)));
    // SAFETY: the caller's promise.
    unsafe { _mm256_storeu_si256(subbins.cast(), new) };
    _mm256_xor_si256(old, new)
}

/// For each lane of `width` bytes, the lanes from it to the next multiple of `bytes`.
const fn countdown(width: usize, bytes: usize) -> [u8; 32] {
    let (mut lanes, mut at) = ([0; 32], 0);
    while at < 32 {
        lanes[at] = ((bytes - at % bytes) / width) as u8;
        at += width;
    }
    lanes
}
