//! The `strict` codec and `round`, tile by tile.
//!
//! Compressing: halo → intervals → targets and literals → codes → bits.
//! Decompressing: bits → codes → entries → words.

mod aligned;
mod bits;
mod decode;
mod encode;
mod field;
mod halo;
mod intervals;
mod literals;
mod memory;
mod plan;
mod range;
pub(crate) mod region;
mod round;
mod scratch;
mod survey;
mod tables;
mod tile;
mod walk;

pub use field::{Given, compress_block, decompress_to};
pub(crate) use field::{compress, decompress, working_bytes};
pub use memory::{Source, Target};
pub use round::{Pick, round};
