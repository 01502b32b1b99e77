//! Loads, stores and atomics for each width of integer.

use super::together::{Source, shuffle};

/// What one instruction loads or stores.
pub trait Scalar: Copy {
    unsafe fn load_global(address: u64) -> Self;
    unsafe fn store_global(self, address: u64);
    unsafe fn load_relaxed(address: u64) -> Self;
    unsafe fn store_relaxed(self, address: u64);
    unsafe fn load_shared(address: u32) -> Self;
    unsafe fn store_shared(self, address: u32);
}

macro_rules! accesses {
    ($load:ident, $store:ident, $space:literal, $address:ty, $address_class:ident,
     $suffix:literal, $register:ty, $class:ident) => {
        #[inline(always)]
        unsafe fn $load(address: $address) -> Self {
            let value: $register =
                ptx!(concat!("ld.", $space, $suffix, " {}, [{}];"), $address_class = address => $class);
            value as Self
        }
        #[inline(always)]
        unsafe fn $store(self, address: $address) {
            ptx!(
                concat!("st.", $space, $suffix, " [{}], {};"),
                $address_class = address,
                $class = self as $register
            )
        }
    };
}

macro_rules! scalars {
    ($($type:ty: $suffix:literal, $register:ty, $class:ident;)*) => {$(
        impl Scalar for $type {
            accesses!(load_global, store_global, "global", u64, reg64, $suffix, $register, $class);
            accesses!(load_relaxed, store_relaxed, "relaxed.gpu.global", u64, reg64, $suffix, $register, $class);
            accesses!(load_shared, store_shared, "shared", u32, reg32, $suffix, $register, $class);
        }
    )*};
}

scalars! {
    u8: ".u8", u32, reg32;
    u16: ".u16", u32, reg32;
    u32: ".u32", u32, reg32;
    i32: ".u32", u32, reg32;
    u64: ".u64", u64, reg64;
    i64: ".u64", u64, reg64;
}

/// A scalar with shuffles and relaxed atomics. A `fetch_` returns the value that was there.
pub trait Integer: Scalar + Ord + Default {
    fn add(self, other: Self) -> Self;
    unsafe fn shuffle(self, source: Source) -> Self;
    unsafe fn fetch_add_global(self, address: u64) -> Self;
    unsafe fn fetch_max_global(self, address: u64) -> Self;
    unsafe fn max_global(self, address: u64);
    // These act only if the guard is not 0. With a branch around each instead, a thread would wait
    // for one answer before it sends the next request.
    unsafe fn fetch_add_global_if(self, address: u64, guard: u32, otherwise: Self) -> Self;
    unsafe fn fetch_max_global_if(self, address: u64, guard: u32, otherwise: Self) -> Self;
    unsafe fn max_global_if(self, address: u64, guard: u32);
    unsafe fn min_global_if(self, address: u64, guard: u32);
    unsafe fn fetch_add_shared(self, address: u32) -> Self;
    unsafe fn max_shared(self, address: u32);
    /// Three in a row from shared memory. The offsets are in the instructions, and cost no additions.
    unsafe fn load_three_shared(address: u32) -> [Self; 3];
    unsafe fn load_two_shared(address: u32) -> [Self; 2];
}

macro_rules! atomic {
    ($name:ident, $address:ty, $address_class:ident, $class:ident, atom $($text:literal)+) => {
        #[inline(always)]
        unsafe fn $name(self, address: $address) -> Self {
            ptx!(concat!("atom", $($text,)+ " {}, [{}], {};"), $address_class = address, $class = self => $class)
        }
    };
    ($name:ident, $address:ty, $address_class:ident, $class:ident, red $($text:literal)+) => {
        #[inline(always)]
        unsafe fn $name(self, address: $address) {
            ptx!(concat!("red", $($text,)+ " [{}], {};"), $address_class = address, $class = self)
        }
    };
}

macro_rules! guarded {
    ($name:ident, $class:ident, atom $($text:literal)+) => {
        #[inline(always)]
        unsafe fn $name(self, address: u64, guard: u32, otherwise: Self) -> Self {
            ptx!(
                concat!("{{ .reg .pred p; setp.ne.u32 p, {3}, 0; @p atom", $($text,)+ " {0}, [{1}], {2}; }}"),
                reg64 = address, $class = self, reg32 = guard => $class or otherwise
            )
        }
    };
    ($name:ident, $class:ident, red $($text:literal)+) => {
        #[inline(always)]
        unsafe fn $name(self, address: u64, guard: u32) {
            ptx!(
                concat!("{{ .reg .pred p; setp.ne.u32 p, {2}, 0; @p red", $($text,)+ " [{0}], {1}; }}"),
                reg64 = address, $class = self, reg32 = guard
            )
        }
    };
}

macro_rules! in_a_row {
    ($name:ident, $count:literal, $unsigned:literal, $class:ident, $($offset:literal)+) => {
        #[inline(always)]
        unsafe fn $name(address: u32) -> [Self; $count] {
            [$(ptx!(concat!("ld.shared", $unsigned, " {}, [{}+", $offset, "];"), reg32 = address => $class)),+]
        }
    };
}

macro_rules! integers {
    ($($type:ty: $ordered:literal, $unsigned:literal, $class:ident, $second:literal $third:literal;)*) => {$(
        impl Integer for $type {
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
            #[inline(always)]
            unsafe fn shuffle(self, source: Source) -> Self {
                let low = u64::from(shuffle(self as u32, source));
                let high = if Self::BITS > 32 { shuffle((self as u64 >> 32) as u32, source) } else { 0 };
                (u64::from(high) << 32 | low) as Self
            }
            in_a_row!(load_two_shared, 2, $unsigned, $class, 0 $second);
            in_a_row!(load_three_shared, 3, $unsigned, $class, 0 $second $third);
            atomic!(fetch_add_global, u64, reg64, $class, atom ".relaxed.gpu.global.add" $unsigned);
            atomic!(fetch_max_global, u64, reg64, $class, atom ".relaxed.gpu.global.max" $ordered);
            atomic!(max_global, u64, reg64, $class, red ".relaxed.gpu.global.max" $ordered);
            guarded!(fetch_add_global_if, $class, atom ".relaxed.gpu.global.add" $unsigned);
            guarded!(fetch_max_global_if, $class, atom ".relaxed.gpu.global.max" $ordered);
            guarded!(max_global_if, $class, red ".relaxed.gpu.global.max" $ordered);
            guarded!(min_global_if, $class, red ".relaxed.gpu.global.min" $ordered);
            atomic!(fetch_add_shared, u32, reg32, $class, atom ".relaxed.cta.shared.add" $unsigned);
            atomic!(max_shared, u32, reg32, $class, red ".relaxed.cta.shared.max" $ordered);
        }
    )*};
}

integers! {
    u32: ".u32", ".u32", reg32, 4 8;
    i32: ".s32", ".u32", reg32, 4 8;
    u64: ".u64", ".u64", reg64, 8 16;
    i64: ".s64", ".u64", reg64, 8 16;
}
