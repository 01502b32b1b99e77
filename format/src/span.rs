//! The floats that a bin holds.

/// The keys of a bin's least, central and greatest floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span<W> {
    /// The least float.
    pub bottom: W,
    /// Where values are decoded if there is room. In the outermost bins of `fast` it can be ±∞.
    pub centre: W,
    /// The greatest float.
    pub top: W,
}
