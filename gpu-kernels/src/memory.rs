//! Typed addresses in global and in shared memory.

use core::marker::PhantomData;

use crate::intrinsics::{Integer, Scalar, Source, store_shared_pair};

/// The address of a field, from the [`Global`] or [`Shared`] address of its struct.
macro_rules! field {
    ($address:expr, $type:ty, $name:ident) => {
        $address.project(core::mem::offset_of!($type, $name), |whole: &$type| &whole.$name)
    };
}

macro_rules! address {
    ($(#[$doc:meta])* $name:ident, $integer:ty, $load:ident, $store:ident, $fetch_add:ident, $max:ident) => {
        $(#[$doc])*
        #[repr(transparent)]
        pub struct $name<T>($integer, PhantomData<T>);

        impl<T> Clone for $name<T> {
            #[inline(always)]
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> $name<T> {
            /// From the address as a number.
            #[inline(always)]
            pub const fn new(address: $integer) -> Self {
                Self(address, PhantomData)
            }

            /// The same address, with another type.
            #[inline(always)]
            pub const fn cast<U>(self) -> $name<U> {
                $name::new(self.0)
            }

            /// The address so many items further on.
            #[inline(always)]
            pub const fn at(self, index: u32) -> Self {
                Self::new(self.0.wrapping_add((index as $integer).wrapping_mul(size_of::<T>() as $integer)))
            }

            #[inline(always)]
            pub(crate) fn project<U>(self, offset: usize, _: fn(&T) -> &U) -> $name<U> {
                $name::new(self.0 + offset as $integer)
            }

            #[inline(always)]
            pub(crate) unsafe fn load(self) -> T where T: Scalar {
                T::$load(self.0)
            }

            #[inline(always)]
            pub(crate) unsafe fn store(self, value: T) where T: Scalar {
                value.$store(self.0)
            }

            #[inline(always)]
            pub(crate) unsafe fn fetch_add(self, value: T) -> T where T: Integer {
                value.$fetch_add(self.0)
            }

            /// An atomic maximum whose result nobody waits for.
            #[inline(always)]
            pub(crate) unsafe fn raise_to(self, value: T) where T: Integer {
                value.$max(self.0)
            }
        }

        impl<T, const N: usize> $name<[T; N]> {
            #[inline(always)]
            pub(crate) const fn items(self) -> $name<T> {
                self.cast()
            }
        }
    };
}

address! {
    /// An address in the device's memory.
    Global, u64, load_global, store_global, fetch_add_global, max_global
}

address! {
    /// An address in the block's shared memory.
    Shared, u32, load_shared, store_shared, fetch_add_shared, max_shared
}

impl<T> Global<T> {
    /// The address as a number.
    #[inline(always)]
    pub const fn address(self) -> u64 {
        self.0
    }

    /// The address so many bytes further on.
    #[inline(always)]
    pub const fn plus_bytes(self, bytes: u64) -> Self {
        Self::new(self.0 + bytes)
    }

    /// Loads what other blocks may be writing.
    #[inline(always)]
    pub(crate) unsafe fn load_relaxed(self) -> T
    where
        T: Scalar,
    {
        T::load_relaxed(self.0)
    }

    /// Stores what other blocks may be reading.
    #[inline(always)]
    pub(crate) unsafe fn store_relaxed(self, value: T)
    where
        T: Scalar,
    {
        value.store_relaxed(self.0)
    }

    #[inline(always)]
    pub(crate) unsafe fn fetch_max(self, value: T) -> T
    where
        T: Integer,
    {
        value.fetch_max_global(self.0)
    }
}

/// Atomics that happen only where `guard` is not 0, with no branch.
impl<T> Global<T> {
    #[inline(always)]
    pub(crate) unsafe fn fetch_add_if(self, guard: u32, value: T, otherwise: T) -> T
    where
        T: Integer,
    {
        value.fetch_add_global_if(self.0, guard, otherwise)
    }

    #[inline(always)]
    pub(crate) unsafe fn fetch_max_if(self, guard: u32, value: T, otherwise: T) -> T
    where
        T: Integer,
    {
        value.fetch_max_global_if(self.0, guard, otherwise)
    }

    #[inline(always)]
    pub(crate) unsafe fn raise_to_if(self, guard: u32, value: T)
    where
        T: Integer,
    {
        value.max_global_if(self.0, guard)
    }

    #[inline(always)]
    pub(crate) unsafe fn lower_to_if(self, guard: u32, value: T)
    where
        T: Integer,
    {
        value.min_global_if(self.0, guard)
    }
}

impl Shared<i32> {
    /// Sets this item, which is aligned to 8 bytes, and the next.
    #[inline(always)]
    pub(crate) unsafe fn store_pair(self, pair: [i32; 2]) {
        store_shared_pair(self.0, pair)
    }
}

impl<T: Integer> Shared<T> {
    /// Another lane's address.
    #[inline(always)]
    pub(crate) unsafe fn shuffle(self, source: Source) -> Self {
        Self::new(self.0.shuffle(source))
    }

    /// This item and the next.
    #[inline(always)]
    pub(crate) unsafe fn load_two(self) -> [T; 2] {
        T::load_two_shared(self.0)
    }

    /// The address so many bytes further on, wrapping.
    #[inline(always)]
    pub(crate) fn plus_bytes(self, bytes: u32) -> Self {
        Self::new(self.0.wrapping_add(bytes))
    }

    /// This item and the next two.
    #[inline(always)]
    pub(crate) unsafe fn load_three(self) -> [T; 3] {
        T::load_three_shared(self.0)
    }
}
