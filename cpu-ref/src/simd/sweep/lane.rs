//! The integers that sweeps keep subbins in.

use bytemuck::Pod;

/// A subbin in a vector: `u8` or `u16`.
pub trait Lane: Pod + Ord + Default + Send + Sync + Into<u32> {
    /// The greatest. Additions saturate, so it also stands for any subbin beyond it.
    const FULL: Self;

    /// `wide`, or [`Self::FULL`] if that is less.
    fn saturating_from(wide: u32) -> Self;
}

macro_rules! lane {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const FULL: Self = Self::MAX;

            #[inline(always)]
            fn saturating_from(wide: u32) -> Self {
                wide.min(Self::MAX.into()) as Self
            }
        }
    )*};
}
lane!(u8, u16);
