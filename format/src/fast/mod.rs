//! The `fast` codec: the paper's bins and subbins, packed in bit planes.
//!
//! `docs/format.md` is the specification.

pub mod flags;
mod header;
pub mod narrowing;
pub mod pack;
mod quantize;
mod reconstruct;

pub use header::{NARROWING_SHIFT, Parameters, STANDS_FOR_DENSE};
pub use quantize::Quantizer;
pub use reconstruct::Reconstruction;
