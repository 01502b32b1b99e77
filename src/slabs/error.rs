//! Which of the three parties to working in slabs failed.

use std::{fmt, io};

/// Why reading or writing slabs failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// Compressing or decoding.
    Codec(crate::error::Error),
    /// A writer's source, or a reader's file.
    Read(io::Error),
    /// A writer's output.
    Write(io::Error),
}

impl From<crate::error::Error> for Error {
    fn from(error: crate::error::Error) -> Self {
        Self::Codec(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Codec(error) => error.fmt(formatter),
            Self::Read(error) | Self::Write(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for Error {}
