//! Instruction sets, chosen at run time, and the steps that a compiler cannot vectorise itself.
//!
//! `portable` is the readable specification of each step. The others are tested against it.

/// Calls a step in the module of an instruction set.
macro_rules! dispatch {
    ($isa:expr, $($call:tt)*) => {
        match $isa.0 {
            Level::Portable => portable::$($call)*,
            // SAFETY: an `Isa` is only made once its features have been detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::$($call)* },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::$($call)* },
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod isa;
pub mod lockstep;
mod planes;
mod portable;
mod prefetch;
pub mod sweep;
#[cfg(test)]
mod tests;
pub mod vector;

pub use isa::Isa;
pub use planes::{Column, Plane, SLACK};
pub use prefetch::prefetch;
