//! What the lanes of a `dense` tile do all at once, as a warp does on the GPU.
//!
//! These steps are too short for a call each, so `in_lockstep!` compiles a whole loop for each
//! instruction set and hands it a value that stands for that set.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod steps;

pub use steps::{Bytes, CodeWords, Lockstep, Ones, States, Weights, ZERO_BIT, each_lane};

use super::isa::{Isa, Level};

/// The [`Lockstep`] of each instruction set.
pub enum Choice {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

impl Choice {
    #[inline(always)]
    pub fn of(isa: Isa) -> Self {
        match isa.0 {
            Level::Portable => Self::Portable(portable::Portable),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => Self::Avx2(avx2::Avx2(())),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => Self::Avx512(avx512::Avx512(avx2::Avx2(()))),
        }
    }
}
