//! The integers that sweeps keep subbins in.

use bytemuck::Pod;

/// Points in a vector.
pub const LANES: usize = 32;

/// A subbin in a vector: `u8` or `u16`, or `u32` where chains start from a float's place in its bin.
pub trait Lane: Pod + Ord + Default + Send + Sync + Into<u32> {
    /// A visit needs room to add up to [`LANES`], so a subbin this large may have been cut short.
    const FULL: Self;

    /// `wide`, or the greatest lane if that is less.
    fn saturating_from(wide: u32) -> Self;
}

macro_rules! lane {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const FULL: Self = Self::MAX - LANES as Self;

            #[inline(always)]
            fn saturating_from(wide: u32) -> Self {
                Self::try_from(wide).unwrap_or(Self::MAX)
            }
        }
    )*};
}
lane!(u8, u16, u32);
