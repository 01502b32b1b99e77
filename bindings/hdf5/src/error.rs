//! Failures are plain messages, since HDF5 can do no more than show them.

/// A failure's cause and remedy, for HDF5's error stack.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
