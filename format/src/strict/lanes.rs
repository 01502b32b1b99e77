//! One point or a vector of points, so that the coder's arithmetic is written once for a GPU thread
//! and for every instruction set.

use core::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

/// Operators that take another value of the same type, or a number for all lanes.
pub trait Operators<Other>:
    Add<Other, Output = Self>
    + Sub<Other, Output = Self>
    + Mul<Other, Output = Self>
    + BitAnd<Other, Output = Self>
    + BitOr<Other, Output = Self>
    + BitXor<Other, Output = Self>
    + Shl<Other, Output = Self>
    + Shr<Other, Output = Self>
    + Sized
{
}

/// Signed 32-bit integers. Arithmetic wraps, `>>` keeps the sign, and shifts are by 0 to 31.
pub trait Lanes: Copy + From<i32> + Operators<Self> + Operators<i32> {
    /// A truth value for each lane.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// The lesser.
    fn min(self, other: impl Into<Self>) -> Self;
    /// The greater.
    fn max(self, other: impl Into<Self>) -> Self;
    /// `self == other`.
    fn is(self, other: impl Into<Self>) -> Self::Mask;
    /// `self > other`.
    fn above(self, other: impl Into<Self>) -> Self::Mask;
    /// `self < other`.
    fn below(self, other: impl Into<Self>) -> Self::Mask;
    /// `yes` where the mask is set, and `no` elsewhere.
    fn pick(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self;
    /// Whether the mask is set in any lane.
    fn any(mask: Self::Mask) -> bool;
    /// The place of the highest set bit of a positive number. It is negative for 0, and unspecified for others.
    fn top_bit(self) -> Self;
    /// The place of the lowest set bit of a positive number.
    fn low_bit(self) -> Self;
    /// The upper half of the unsigned 64-bit product.
    fn multiply_high(self, factor: u32) -> Self;

    /// Limited to a range.
    #[inline(always)]
    fn clamp(self, least: i32, greatest: i32) -> Self {
        self.max(least).min(greatest)
    }

    /// Whether any of these bits is set.
    #[inline(always)]
    fn has(self, bits: i32) -> Self::Mask {
        !(self & bits).is(0)
    }

    /// [`Self::has`] for a single bit.
    #[inline(always)]
    fn has_bit(self, bit: i32) -> Self::Mask {
        self.has(bit)
    }

    /// A number whose lowest `self` bits are set.
    #[inline(always)]
    fn ones(self) -> Self {
        (Self::from(1) << self) - 1
    }
}

/// A single lane: what a GPU thread and the portable code use, and the specification of the vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct One(pub i32);

impl From<i32> for One {
    #[inline(always)]
    fn from(number: i32) -> Self {
        Self(number)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl<Other: Into<One>> $trait<Other> for One {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                let ($a, $b) = (self.0, other.into().0);
                Self($result)
            }
        }
    )*};
}

operators! {
    Add add |a, b| a.wrapping_add(b);
    Sub sub |a, b| a.wrapping_sub(b);
    Mul mul |a, b| a.wrapping_mul(b);
    BitAnd bitand |a, b| a & b;
    BitOr bitor |a, b| a | b;
    BitXor bitxor |a, b| a ^ b;
    Shl shl |a, b| a.wrapping_shl(b as u32);
    Shr shr |a, b| a.wrapping_shr(b as u32);
}

impl<Other: Into<One>> Operators<Other> for One {}

impl Lanes for One {
    type Mask = bool;

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Self(self.0.min(other.into().0))
    }
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Self(self.0.max(other.into().0))
    }
    #[inline(always)]
    fn is(self, other: impl Into<Self>) -> bool {
        self == other.into()
    }
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> bool {
        self.0 > other.into().0
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> bool {
        self.0 < other.into().0
    }
    #[inline(always)]
    fn pick(mask: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if mask { yes.into() } else { no.into() }
    }
    #[inline(always)]
    fn any(mask: bool) -> bool {
        mask
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        Self(31 - (self.0 as u32).leading_zeros() as i32)
    }
    #[inline(always)]
    fn low_bit(self) -> Self {
        Self((self.0 as u32).trailing_zeros() as i32)
    }
    #[inline(always)]
    fn multiply_high(self, factor: u32) -> Self {
        Self(((u64::from(self.0 as u32) * u64::from(factor)) >> 32) as i32)
    }
}

/// Divides by a number that many points share, with a multiplication.
#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    divisor: i32,
    reciprocal: u32,
}

impl Divisor {
    /// Exact while dividend times divisor is below 2³¹.
    #[inline(always)]
    pub fn new(divisor: u32) -> Self {
        Self { divisor: divisor as i32, reciprocal: (i32::MAX as u32 / divisor.max(1)) + 1 }
    }

    /// The quotient and the remainder.
    #[inline(always)]
    pub fn divide<L: Lanes>(self, dividend: L) -> (L, L) {
        let quotient = (dividend + dividend).multiply_high(self.reciprocal);
        (quotient, dividend - quotient * self.divisor)
    }
}
