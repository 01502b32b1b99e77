//! LOPC as an HDF5 filter plug-in; see `docs/hdf5.md`. It links to no HDF5 library, and serves
//! whichever one calls it.
//!
//! The Rust items are the part that needs no HDF5, for tests and fuzzing.

mod chunk;
mod error;
#[cfg(unix)]
mod library;
mod parameters;
#[cfg(unix)]
mod plugin;
mod request;

pub use error::Result;
pub use parameters::{Dataset, Parameters};
pub use request::FILTER_ID;
