//! Boxes of a stream's field.

mod field;
mod piece;

pub(crate) use field::check_region;
pub use field::{decompress_region, decompress_region_into};
