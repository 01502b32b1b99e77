//! Boxes of a stream's field.

mod field;
mod piece;

pub use field::{decompress_region, decompress_region_into};
