//! Every limit, with its reason.

/// Axes in a shape: what HDF5 allows, and one bit each in the header's set of seams.
pub const MAX_RANK: usize = 32;

/// A codec's own bytes in a header. With them, a header still has fewer words than a GPU's block has
/// threads.
pub const MAX_EXTRA_HEADER_BYTES: usize = 256;

/// Markers for missing values that `strict` takes. A GPU kernel has them all in its argument.
pub const MAX_MARKERS: usize = 8;

/// Points compressed in one piece. An index plus a stride then fits 32 bits, and a subbin 31.
pub const MAX_POINTS: u64 = 1 << 31;

/// Points in a stream of slabs. Every byte count then fits 64 bits with room to spare.
pub const MAX_SLABBED_POINTS: u64 = 1 << 56;

/// A field up to this size is decoded however short its stream is.
pub const ALWAYS_DECODED_BYTES: u64 = 256 << 20;

/// Beyond that, a stream may decode to this many times its own length unless the caller allows
/// more. A few crafted bytes thus cannot make the decoder allocate gigabytes.
pub const MAX_EXPANSION: u64 = 1 << 17;

/// The most that a stream of this length is decoded to by default.
pub const fn default_decoded_bytes(stream_bytes: u64) -> u64 {
    let expanded = stream_bytes.saturating_mul(MAX_EXPANSION);
    if expanded > ALWAYS_DECODED_BYTES { expanded } else { ALWAYS_DECODED_BYTES }
}
