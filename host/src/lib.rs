//! LOPC's codecs on a GPU: contexts, scratch memory and launches.
//!
//! An implementation detail of the crate `lopc`, which checks shapes and options first.

mod codec;
mod container;
mod context;
mod dense;
pub mod driver;
mod error;
mod fast;
mod gpu;
mod kernels;
mod memory;
mod queue;
mod transfer;

pub use codec::scratch_bytes;
pub use context::Context;
pub use cust;
pub use error::{Error, Result};
pub use fast::Solver;
pub use gpu::Gpu;
pub use memory::Region;
pub use transfer::{Input, Output};
