//! Eight lanes with AVX2.
// Every block here rests on one fact, which the module `vector` gives: the processor has AVX2.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr, Not};

use bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use lopc_format::strict::lanes::Lanes;

use super::steps::Vector;

#[derive(Clone, Copy)]
pub struct Eight(__m256i);

/// All bits of a lane are the same.
#[derive(Clone, Copy)]
pub struct Mask(Eight);

impl From<i32> for Eight {
    #[inline(always)]
    fn from(number: i32) -> Self {
        Self(unsafe { _mm256_set1_epi32(number) })
    }
}

operators! {
    Eight;
    Add add _mm256_add_epi32,
    Sub sub _mm256_sub_epi32,
    Mul mul _mm256_mullo_epi32,
    BitAnd bitand _mm256_and_si256,
    BitOr bitor _mm256_or_si256,
    BitXor bitxor _mm256_xor_si256,
    Shl shl _mm256_sllv_epi32,
    Shr shr _mm256_srav_epi32,
}

impl BitAnd for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Mask {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ -1)
    }
}

impl Lanes for Eight {
    type Mask = Mask;

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Self(unsafe { _mm256_min_epi32(self.0, other.into().0) })
    }
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Self(unsafe { _mm256_max_epi32(self.0, other.into().0) })
    }
    #[inline(always)]
    fn is(self, other: impl Into<Self>) -> Mask {
        Mask(Self(unsafe { _mm256_cmpeq_epi32(self.0, other.into().0) }))
    }
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> Mask {
        Mask(Self(unsafe { _mm256_cmpgt_epi32(self.0, other.into().0) }))
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> Mask {
        other.into().above(self)
    }
    #[inline(always)]
    fn pick(mask: Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (cast(yes.into().0), cast(no.into().0));
        Self(cast(unsafe { _mm256_blendv_ps(no, yes, cast(mask.0.0)) }))
    }
    #[inline(always)]
    fn any(mask: Mask) -> bool {
        unsafe { _mm256_movemask_ps(cast(mask.0.0)) != 0 }
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        // With the second-highest bit cleared, no rounding mode can carry into the exponent.
        let float = unsafe { _mm256_cvtepi32_ps(_mm256_andnot_si256((self >> 1).0, self.0)) };
        ((Self(cast(float)) >> 23) - 127).max(-1)
    }
    #[inline(always)]
    fn multiply_high(self, factor: u32) -> Self {
        let factor = Self::from(factor as i32).0;
        unsafe {
            let even = _mm256_srli_epi64::<32>(_mm256_mul_epu32(self.0, factor));
            let odd = _mm256_mul_epu32(_mm256_srli_epi64::<32>(self.0), factor);
            Self(_mm256_blend_epi32::<0b1010_1010>(even, odd))
        }
    }
}

impl Vector for Eight {
    const WIDTH: usize = 8;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        unsafe { crate::simd::avx2::run(work) }
    }
    #[inline(always)]
    fn load(items: &[i32], at: usize) -> Self {
        Self(pod_read_unaligned(cast_slice(&items[at..at + Self::WIDTH])))
    }
    #[inline(always)]
    fn store(self, items: &mut [i32], at: usize) {
        cast_slice_mut(&mut items[at..at + Self::WIDTH])
            .copy_from_slice(&cast::<_, [u8; 32]>(self.0));
    }
    #[inline(always)]
    fn gather(bytes: &[u8], offsets: Self) -> Self {
        let last = Self::from(
            i32::try_from(bytes.len()).ok().filter(|&length| length >= 4).expect("a small table")
                - 4,
        );
        // The minimum keeps all four bytes within the slice.
        Self(unsafe {
            _mm256_i32gather_epi32::<1>(bytes.as_ptr().cast(), _mm256_min_epu32(offsets.0, last.0))
        })
    }
    #[inline(always)]
    fn running_sum(self) -> Self {
        unsafe {
            let pairs = self + Self(_mm256_slli_si256::<4>(self.0));
            let halves = pairs + Self(_mm256_slli_si256::<8>(pairs.0));
            let ends = _mm256_shuffle_epi32::<0xFF>(halves.0);
            halves + Self(_mm256_permute2x128_si256::<0x08>(ends, ends))
        }
    }
    #[inline(always)]
    fn last(self) -> Self {
        Self(unsafe { _mm256_permutevar8x32_epi32(self.0, Self::from(7).0) })
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self(unsafe { _mm256_srlv_epi32(self.0, count.0) })
    }
}
