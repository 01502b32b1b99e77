//! LOPC's codecs on the CPU, with threads and vectors: a folder for each, beside the stages they share.
//!
//! An implementation detail of the crate `lopc`, which checks all arguments first.

/// Evaluates an expression compiled for an instruction set, so that its loops use the widest vectors.
///
/// That holds for what is inlined into it. Copy parameters into locals first: the compiler would
/// otherwise load them again for each point, in case a store had changed them.
macro_rules! vectorised {
    ($isa:expr, $work:expr) => {
        $isa.run(
            #[inline(always)]
            || $work,
        )
    };
}

/// Like `vectorised!`, for loops over the 32 lanes of a tile. The expression also gets, under the
/// given name, the instruction set's implementation of `Lockstep`.
macro_rules! in_lockstep {
    ($isa:expr, |$all:ident| $work:expr) => {
        match $crate::simd::lockstep::Choice::of($isa) {
            $crate::simd::lockstep::Choice::Portable($all) => vectorised!($all, $work),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::lockstep::Choice::Avx2($all) => vectorised!($all, $work),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::lockstep::Choice::Avx512($all) => vectorised!($all, $work),
        }
    };
}

/// Like `vectorised!`, and names a `Kind` of the instruction set's `Vector` for the expression.
macro_rules! with_vector {
    ($isa:expr, |$kind:ident| $work:expr) => {{
        use $crate::simd::vector::{Choice, run};
        match Choice::of($isa) {
            Choice::Portable($kind) => run($kind, || $work),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2($kind) => run(
                $kind,
                #[inline(always)]
                || $work,
            ),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512($kind) => run(
                $kind,
                #[inline(always)]
                || $work,
            ),
        }
    }};
}

/// Evaluates an expression with a name for the type that a `ValueType` stands for.
macro_rules! with_real {
    ($value_type:expr, |$name:ident| $work:expr) => {
        match $value_type {
            lopc_format::header::ValueType::F32 => {
                type $name = f32;
                $work
            }
            lopc_format::header::ValueType::F64 => {
                type $name = f64;
                $work
            }
        }
    };
}

mod codec;
pub mod container;
mod cpu;
mod dense;
pub mod fast;
pub mod memory;
mod neighbourhood;
pub mod range;
mod real;
pub mod region;
mod simd;
pub mod solve;
pub mod strict;
pub mod study;

pub use codec::{compress, decompress, decompress_region, region_chunks, working_bytes};
pub use cpu::Cpu;
pub use real::Real;
pub use simd::Isa;
