//! A strict PTX interpreter behind the CUDA driver API. `docs/emulator.md` is its manual.
//!
//! Text goes through `ptx` (parse, inline, order the blocks, assign registers) and `decode` (one
//! operation per instruction) to `run`, which executes a warp at a time. [`driver`] is the C API.

mod counters;
mod decode;
pub mod driver;
mod fault;
mod kernel;
mod limits;
mod ptx;
mod run;
mod special;
mod vector;

pub use counters::Counters;
pub use fault::Status;
