//! Eight lanes with AVX2.
// Every block here rests on one fact, which the module `vector` gives: the processor has AVX2.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::ops::{BitAnd, BitOr, Not};

use bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use lopc_format::Word;
use lopc_format::strict::interval::Keys;
use lopc_format::strict::lanes::Lanes;

use super::steps::{Vector, last_place};
use super::words::Words;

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
    fn has_bit(self, bit: i32) -> Mask {
        // A blend looks only at the sign, so the compiler drops the comparison.
        (self << (bit.leading_zeros() % 32) as i32).below(0)
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        // With the second-highest bit cleared, no rounding mode can carry into the exponent.
        let float = unsafe { _mm256_cvtepi32_ps(_mm256_andnot_si256((self >> 1).0, self.0)) };
        (Self(cast(float)) >> 23) - 127
    }
    #[inline(always)]
    fn low_bit(self) -> Self {
        (Self(cast(unsafe { _mm256_cvtepi32_ps((self & (Self::from(0) - self)).0) })) >> 23) - 127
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
    type Words<W: Word> = Register<W>;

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
    fn gather(items: &[i32], places: Self) -> Self {
        let last = Self::from(last_place(items));
        // The minimum keeps every lane within the slice.
        Self(unsafe {
            _mm256_i32gather_epi32::<4>(items.as_ptr(), _mm256_min_epu32(places.0, last.0))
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
    fn last(self) -> i32 {
        unsafe { _mm256_extract_epi32::<7>(self.0) }
    }
    #[inline(always)]
    fn permute(self, lanes: Self) -> Self {
        Self(unsafe { _mm256_permutevar8x32_epi32(self.0, lanes.0) })
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self(unsafe { _mm256_srlv_epi32(self.0, count.0) })
    }
}

/// Keys of 32 or 64 bits.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Register<W>(__m256i, PhantomData<W>);

unsafe impl<W: Word> Words for Register<W> {}

impl<W: Word> Keys for Register<W> {
    type Word = W;

    #[inline(always)]
    fn all(word: W) -> Self {
        Self(
            unsafe {
                if W::BITS == 32 {
                    _mm256_set1_epi32(word.to_i64() as i32)
                } else {
                    _mm256_set1_epi64x(word.to_i64())
                }
            },
            PhantomData,
        )
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        Self(
            unsafe {
                if W::BITS == 32 {
                    _mm256_sub_epi32(self.0, other.0)
                } else {
                    _mm256_sub_epi64(self.0, other.0)
                }
            },
            PhantomData,
        )
    }
    #[inline(always)]
    fn least(self, other: Self) -> Self {
        Self(
            unsafe {
                if W::BITS == 32 {
                    _mm256_min_epi32(self.0, other.0)
                } else {
                    wide_pick(self.0, other.0, [other.0, self.0])
                }
            },
            PhantomData,
        )
    }
    #[inline(always)]
    fn greatest(self, other: Self) -> Self {
        Self(
            unsafe {
                if W::BITS == 32 {
                    _mm256_max_epi32(self.0, other.0)
                } else {
                    wide_pick(self.0, other.0, [self.0, other.0])
                }
            },
            PhantomData,
        )
    }
}

/// In each lane of 64 bits, `yes` if `a > b`, and otherwise `no`.
#[inline(always)]
fn wide_pick(a: __m256i, b: __m256i, [yes, no]: [__m256i; 2]) -> __m256i {
    cast(unsafe { _mm256_blendv_pd(cast(no), cast(yes), cast(_mm256_cmpgt_epi64(a, b))) })
}
