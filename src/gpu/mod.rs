//! Compression from and to device memory, on the caller's CUDA stream. Needs the feature `cuda`.
//!
//! ```no_run
//! use lopc::gpu::Compressor;
//! use lopc::gpu::cust::prelude::*;
//! use lopc::{Bound, Options};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let _context = lopc::gpu::cust::quick_init()?;
//! let stream = Stream::new(StreamFlags::DEFAULT, None)?;
//! let (shape, options) = ([64, 64, 64], Options::new(Bound::Noa(1e-3)));
//! let field = DeviceBuffer::<f32>::zeroed(64 * 64 * 64)?;
//! let mut out = DeviceBuffer::zeroed(lopc::max_compressed_size::<f32>(&shape, &options)?)?;
//!
//! let mut compressor = Compressor::new()?;
//! let length = compressor.compress(&field, &shape, &options, &mut out, &stream)?;
//! let compressed = out.index(..length).as_host_vec()?;
//! # Ok(())
//! # }
//! ```
//!
//! The environment variable `LOPC_CUDA_DRIVER` names a library to load in place of the system's
//! driver.

mod batch;
mod compressor;
mod error;
mod memory;
mod pool;
mod queued;
mod raw;
mod request;
pub(crate) mod slices;
mod trust;

pub use batch::Batch;
#[doc(hidden)]
pub use compressor::with_shared;
pub use compressor::{Compressor, scratch_size};
/// The version of cust whose buffers and streams the safe calls take.
pub use lopc_host::cust;
pub use memory::{DeviceBytes, DeviceView, RawStream};
pub use queued::Outcome;
