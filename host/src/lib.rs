//! LOPC's codecs on a GPU: contexts, scratch memory and launches.
//!
//! An implementation detail of the crate `lopc`, which checks shapes and options first.

mod batch;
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
mod ptx;
mod queue;
mod queued;
mod request;
mod status;
mod streams;
mod strict;
mod timing;
mod transfer;
mod view;

pub use batch::Prepared;
pub use codec::scratch_bytes;
pub use context::{Card, Context};
pub use cust;
pub use error::{Error, Result};
pub use fast::Solver;
pub use gpu::Gpu;
pub use lopc_gpu_kernels::outcome::Status;
pub use memory::Region;
pub use queued::queued_scratch_bytes;
pub use request::Request;
pub use strict::Boxed;
pub use timing::KernelTime;
pub use transfer::{Input, Output};
pub use view::View;
