//! Vectors of 32-bit integers for `strict`, whose arithmetic is written once for any [`Lanes`].
//!
//! [`One`] is the specification, and the portable vector. The others have no public name, so code
//! gets hold of one only through [`Choice`], once the processor is known to have its instructions.

/// Implements the operators of a vector type, each with one intrinsic.
#[cfg(target_arch = "x86_64")]
macro_rules! operators {
    ($vector:ident; $($trait:ident $method:ident $intrinsic:ident,)*) => {
        $(impl<Other: Into<$vector>> std::ops::$trait<Other> for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                // SAFETY: see the module `vector`.
                Self(unsafe { $intrinsic(self.0, other.into().0) })
            }
        })*

        impl<Other: Into<$vector>> lopc_format::strict::lanes::Operators<Other> for $vector {}
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod steps;
mod words;

use std::marker::PhantomData;

use lopc_format::strict::lanes::One;

pub use steps::{MAX_WIDTH, Row, Vector};
pub use words::Words;

use super::isa::{Isa, Level};

/// Stands for a vector type where a function is called with each in turn.
pub type Kind<V> = PhantomData<V>;

/// The vector type of an instruction set; see `with_vector!`.
pub enum Choice {
    Portable(Kind<One>),
    #[cfg(target_arch = "x86_64")]
    Avx2(Kind<avx2::Eight>),
    #[cfg(target_arch = "x86_64")]
    Avx512(Kind<avx512::Sixteen>),
}

impl Choice {
    #[inline(always)]
    pub fn of(isa: Isa) -> Self {
        match isa.0 {
            Level::Portable => Self::Portable(PhantomData),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => Self::Avx2(PhantomData),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => Self::Avx512(PhantomData),
        }
    }
}

/// Runs `work` compiled for the instruction set of a vector type.
#[inline(always)]
pub fn run<V: Vector, R>(_: Kind<V>, work: impl FnOnce() -> R) -> R {
    V::run(work)
}
