//! The `strict` codec, and the intervals that it shares with `round`.
//!
//! Each point gets an [`interval`] from its original neighbours alone. Any choice of one float
//! from each keeps every comparison, so nothing is solved, and tiles are coded apart.
//!
//! ```text
//! values ─► intervals ─► lattice ─► predict ─► correction ─► tANS ─► a tile's chunk
//! ```
//!
//! `docs/format-strict.md` is the specification.

/// A closure that is always inlined. One that works on vectors and is not would be compiled without
/// their instruction set, and call a function for each operation.
#[macro_export]
macro_rules! inlined {
    ($closure:expr) => {
        core::convert::identity(
            #[inline(always)]
            $closure,
        )
    };
}

pub mod correction;
pub mod critical;
pub mod demand;
mod frequencies;
mod header;
pub mod history;
pub mod interval;
pub mod lanes;
pub mod lattice;
pub mod layout;
pub mod levels;
pub mod point;
pub mod predict;
pub mod roughness;
pub mod rules;
pub mod tans;
pub mod tile;
pub mod tiling;
pub mod token;

pub use header::{Parameters, feature, offset};
