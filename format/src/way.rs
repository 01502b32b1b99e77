//! The two directions of a codec.

/// Which of its two jobs a codec is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// From values to a stream.
    Compress,
    /// From a stream to values.
    Decompress,
}
