//! Sixteen lanes with AVX-512.
// Every block here rests on one fact, which the module `vector` gives: the processor has AVX-512.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;
use std::marker::PhantomData;

use bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use lopc_format::Word;
use lopc_format::strict::interval::Keys;
use lopc_format::strict::lanes::Lanes;

use super::steps::{Vector, last_place};
use super::words::Words;

#[derive(Clone, Copy)]
pub struct Sixteen(__m512i);

impl From<i32> for Sixteen {
    #[inline(always)]
    fn from(number: i32) -> Self {
        Self(unsafe { _mm512_set1_epi32(number) })
    }
}

operators! {
    Sixteen;
    Add add _mm512_add_epi32,
    Sub sub _mm512_sub_epi32,
    Mul mul _mm512_mullo_epi32,
    BitAnd bitand _mm512_and_si512,
    BitOr bitor _mm512_or_si512,
    BitXor bitxor _mm512_xor_si512,
    Shl shl _mm512_sllv_epi32,
    Shr shr _mm512_srav_epi32,
}

impl Lanes for Sixteen {
    type Mask = __mmask16;

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Self(unsafe { _mm512_min_epi32(self.0, other.into().0) })
    }
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Self(unsafe { _mm512_max_epi32(self.0, other.into().0) })
    }
    #[inline(always)]
    fn is(self, other: impl Into<Self>) -> __mmask16 {
        unsafe { _mm512_cmpeq_epi32_mask(self.0, other.into().0) }
    }
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> __mmask16 {
        unsafe { _mm512_cmpgt_epi32_mask(self.0, other.into().0) }
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> __mmask16 {
        other.into().above(self)
    }
    #[inline(always)]
    fn pick(mask: __mmask16, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self(unsafe { _mm512_mask_blend_epi32(mask, no.into().0, yes.into().0) })
    }
    #[inline(always)]
    fn any(mask: __mmask16) -> bool {
        mask != 0
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        Self::from(31) - Self(unsafe { _mm512_lzcnt_epi32(self.0) })
    }
    #[inline(always)]
    fn low_bit(self) -> Self {
        (self & (Self::from(0) - self)).top_bit()
    }
    #[inline(always)]
    fn multiply_high(self, factor: u32) -> Self {
        let factor = Self::from(factor as i32).0;
        unsafe {
            let even = _mm512_srli_epi64::<32>(_mm512_mul_epu32(self.0, factor));
            let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(self.0), factor);
            Self(_mm512_mask_blend_epi32(0xAAAA, even, odd))
        }
    }
}

impl Vector for Sixteen {
    const WIDTH: usize = 16;
    type Words<W: Word> = Register<W>;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        unsafe { crate::simd::avx512::run(work) }
    }
    #[inline(always)]
    fn load(items: &[i32], at: usize) -> Self {
        Self(pod_read_unaligned(cast_slice(&items[at..at + Self::WIDTH])))
    }
    #[inline(always)]
    fn store(self, items: &mut [i32], at: usize) {
        cast_slice_mut(&mut items[at..at + Self::WIDTH])
            .copy_from_slice(&cast::<_, [u8; 64]>(self.0));
    }
    #[inline(always)]
    fn gather(items: &[i32], places: Self) -> Self {
        let last = Self::from(last_place(items));
        // The minimum keeps every lane within the slice.
        Self(unsafe {
            _mm512_i32gather_epi32::<4>(_mm512_min_epu32(places.0, last.0), items.as_ptr())
        })
    }
    #[inline(always)]
    fn running_sum(self) -> Self {
        let zero = Self::from(0).0;
        unsafe {
            let sum = self + Self(_mm512_alignr_epi32::<15>(self.0, zero));
            let sum = sum + Self(_mm512_alignr_epi32::<14>(sum.0, zero));
            let sum = sum + Self(_mm512_alignr_epi32::<12>(sum.0, zero));
            sum + Self(_mm512_alignr_epi32::<8>(sum.0, zero))
        }
    }
    #[inline(always)]
    fn last(self) -> i32 {
        unsafe { _mm_extract_epi32::<3>(_mm512_extracti32x4_epi32::<3>(self.0)) }
    }
    #[inline(always)]
    fn permute(self, lanes: Self) -> Self {
        Self(unsafe { _mm512_permutexvar_epi32(lanes.0, self.0) })
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self(unsafe { _mm512_srlv_epi32(self.0, count.0) })
    }
}

/// Keys of 32 or 64 bits.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Register<W>(__m512i, PhantomData<W>);

unsafe impl<W: Word> Words for Register<W> {}

impl<W: Word> Keys for Register<W> {
    type Word = W;

    #[inline(always)]
    fn all(word: W) -> Self {
        Self(
            unsafe {
                if W::BITS == 32 {
                    _mm512_set1_epi32(word.to_i64() as i32)
                } else {
                    _mm512_set1_epi64(word.to_i64())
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
                    _mm512_sub_epi32(self.0, other.0)
                } else {
                    _mm512_sub_epi64(self.0, other.0)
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
                    _mm512_min_epi32(self.0, other.0)
                } else {
                    _mm512_min_epi64(self.0, other.0)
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
                    _mm512_max_epi32(self.0, other.0)
                } else {
                    _mm512_max_epi64(self.0, other.0)
                }
            },
            PhantomData,
        )
    }
}
