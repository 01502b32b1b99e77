//! The `strict` codec: one launch each way for any number of fields, and one more for a NOA's range.
//! Only very many tiles take more.
//!
//! A block takes a tile at a time and keeps it in shared memory from the caller's values to its chunk.
//! The 32 lanes of the entropy coder are one warp; all other stages use the whole block.

mod chunk;
mod decode;
mod encode;
mod halo;
mod intervals;
pub mod jobs;
mod literals;
mod open;
pub mod pack;
mod pack_literals;
mod pins;
pub mod range;
mod raster;
mod room;
mod store;
pub mod unpack;
mod walk;
