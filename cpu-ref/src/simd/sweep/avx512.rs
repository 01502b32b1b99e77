//! A visit with AVX-512. Only 16-bit subbins fill just one of its vectors.

use std::arch::x86_64::*;

use bytemuck::cast;
use lopc_format::mesh::{DIRECTIONS, EARLIER};

use super::avx2;
use super::lane::{LANES, Lane};
use super::pass::Window;

#[target_feature(enable = "avx512bw,bmi1,bmi2,lzcnt,popcnt")]
pub fn sweep<const BACKWARD: bool, const USED: usize, S: Lane>(window: &mut Window<S>) -> usize {
    if size_of::<S>() != 2 {
        return avx2::sweep::<BACKWARD, USED, S>(window);
    }
    window.sweep::<BACKWARD>(|sets, subbins, at, strides| {
        // SAFETY: `Window::sweep` leaves the greatest stride free on both sides of the vector,
        // and the lane of this size is `u16`.
        unsafe {
            relax::<BACKWARD, USED>(cast(*sets), subbins.as_mut_ptr().add(at).cast(), strides)
        }
    })
}

/// Lane i holds `first + i × step`.
const fn ramp(first: i16, step: i16) -> [i16; LANES] {
    let mut lanes = [first; LANES];
    let mut lane = 1;
    while lane < LANES {
        lanes[lane] = lanes[lane - 1] + step;
        lane += 1;
    }
    lanes
}

/// Raises 32 subbins, and tells whether any changed.
///
/// # Safety
/// The subbins are valid for as far as each stride reaches on either side of these 32.
#[inline]
#[target_feature(enable = "avx512bw,bmi1,bmi2,lzcnt")]
unsafe fn relax<const BACKWARD: bool, const USED: usize>(
    sets: __m512i,
    subbins: *mut u16,
    strides: &[usize; DIRECTIONS],
) -> bool {
    let first_bit = if BACKWARD { 0 } else { EARLIER };
    let flagged =
        |directions: i16| _mm512_test_epi16_mask(sets, _mm512_set1_epi16(directions << first_bit));
    let plus = |subbins, steps| if BACKWARD { _mm512_adds_epu16(subbins, steps) } else { subbins };
    let raise = |subbins, lanes, floor| _mm512_mask_max_epu16(subbins, lanes, subbins, floor);
    let (zero, one) = (_mm512_setzero_si512(), _mm512_set1_epi16(1));
    // SAFETY: the caller's promise; the stride along x is 1.
    let (old, outside) = unsafe {
        (_mm512_loadu_si512(subbins.cast()), *subbins.offset(if BACKWARD { 32 } else { -1 }))
    };

    let mut across = zero;
    for (direction, &stride) in (1..USED).zip(&strides[1..]) {
        // SAFETY: the caller's promise.
        let there = unsafe {
            _mm512_loadu_si512(
                if BACKWARD { subbins.add(stride) } else { subbins.sub(stride) }.cast(),
            )
        };
        across = raise(across, flagged(1 << direction), there);
    }
    let mut new = if BACKWARD {
        raise(old, flagged(0x7E), plus(across, one))
    } else {
        _mm512_max_epu16(old, across)
    };

    // Along x each point depends on the next, so this is a segmented prefix maximum, in doubling
    // steps. `chain` marks the lanes whose flags go on for the distance covered so far.
    let along = flagged(1);
    let shifted = |chain: u32, lanes: u32| if BACKWARD { chain >> lanes } else { chain << lanes };
    let mut chain = along & shifted(u32::MAX, 1);
    let next =
        _mm512_permutexvar_epi16(cast(const { ramp(if BACKWARD { 1 } else { -1 }, 1) }), new);
    new = raise(new, chain, plus(next, one));
    macro_rules! scan {
        ($($pairs:literal),*) => {$(
            chain &= shifted(chain, $pairs);
            let further = if BACKWARD { _mm512_alignr_epi32::<$pairs>(zero, new) } else { _mm512_alignr_epi32::<{ 16 - $pairs }>(new, zero) };
            new = raise(new, chain, plus(further, _mm512_set1_epi16(2 * $pairs)));
        )*};
    }
    scan!(1, 2, 4, 8);

    // The subbin from outside comes last: it was just stored, and the steps above need not wait.
    let to_end = if BACKWARD {
        !(u64::from(u32::MAX) >> along.leading_ones()) as u32
    } else {
        along & !along.wrapping_add(1)
    };
    new = raise(new, to_end, plus(_mm512_set1_epi16(outside as i16), cast(const { ramp(32, -1) })));
    // SAFETY: the caller's promise.
    unsafe { _mm512_storeu_si512(subbins.cast(), new) };
    _mm512_cmpneq_epi16_mask(old, new) != 0
}
