//! Two vectors as one. The coder's steps form long chains, and two of them side by side keep the
//! processor's units busy.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

use lopc_format::strict::lanes::{Lanes, Operators};

use super::steps::Vector;

/// The lower lanes, and the upper ones.
#[derive(Clone, Copy)]
pub struct Pair<V>(V, V);

#[derive(Clone, Copy)]
pub struct Masks<M>(M, M);

impl<V: Lanes> From<i32> for Pair<V> {
    #[inline(always)]
    fn from(number: i32) -> Self {
        Self(number.into(), number.into())
    }
}

macro_rules! pairwise {
    ($($trait:ident $method:ident,)*) => {$(
        impl<V: Lanes, Other: Into<Pair<V>>> $trait<Other> for Pair<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                let other = other.into();
                Self($trait::<V>::$method(self.0, other.0), $trait::<V>::$method(self.1, other.1))
            }
        }
    )*};
}

pairwise! { Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor, Shl shl, Shr shr, }

impl<V: Lanes, Other: Into<Pair<V>>> Operators<Other> for Pair<V> {}

impl<M: BitAnd<Output = M>> BitAnd for Masks<M> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0, self.1 & other.1)
    }
}

impl<M: BitOr<Output = M>> BitOr for Masks<M> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0, self.1 | other.1)
    }
}

impl<M: Not<Output = M>> Not for Masks<M> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0, !self.1)
    }
}

macro_rules! with_other {
    ($($method:ident -> $result:ty: $make:ident,)*) => {$(
        #[inline(always)]
        fn $method(self, other: impl Into<Self>) -> $result {
            let other = other.into();
            $make(self.0.$method(other.0), self.1.$method(other.1))
        }
    )*};
}

impl<V: Lanes> Lanes for Pair<V> {
    type Mask = Masks<V::Mask>;

    with_other! {
        min -> Self: Pair,
        max -> Self: Pair,
        is -> Self::Mask: Masks,
        above -> Self::Mask: Masks,
        below -> Self::Mask: Masks,
    }

    #[inline(always)]
    fn pick(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (yes.into(), no.into());
        Self(V::pick(mask.0, yes.0, no.0), V::pick(mask.1, yes.1, no.1))
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        V::any(mask.0 | mask.1)
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        Self(self.0.top_bit(), self.1.top_bit())
    }
    #[inline(always)]
    fn multiply_high(self, factor: u32) -> Self {
        Self(self.0.multiply_high(factor), self.1.multiply_high(factor))
    }
}

impl<V: Vector> Vector for Pair<V> {
    const WIDTH: usize = 2 * V::WIDTH;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        V::run(work)
    }
    #[inline(always)]
    fn load(items: &[i32], at: usize) -> Self {
        let items = &items[at..at + Self::WIDTH];
        Self(V::load(items, 0), V::load(items, V::WIDTH))
    }
    #[inline(always)]
    fn store(self, items: &mut [i32], at: usize) {
        let items = &mut items[at..at + Self::WIDTH];
        self.0.store(items, 0);
        self.1.store(items, V::WIDTH);
    }
    #[inline(always)]
    fn gather(bytes: &[u8], offsets: Self) -> Self {
        Self(V::gather(bytes, offsets.0), V::gather(bytes, offsets.1))
    }
    #[inline(always)]
    fn running_sum(self) -> Self {
        let lower = self.0.running_sum();
        Self(lower, self.1.running_sum() + lower.last())
    }
    #[inline(always)]
    fn last(self) -> Self {
        Self(self.1.last(), self.1.last())
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self(self.0.shift_down(count.0), self.1.shift_down(count.1))
    }
}
