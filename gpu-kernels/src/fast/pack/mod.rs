//! The chunks of the `fast` codec, a block for each.
//!
//! A warp owns 512 points of the chunk, as 16 rows of 32 in registers. Transposing each row leaves
//! lane b with 64 adjacent bytes of plane b: a *segment*, which has 8 bytes of bitmap 1, one byte
//! of bitmap 2 and one bit of bitmap 3. So RZE needs no plane in memory, only a scan over segments.

mod decode;
mod encode;
mod expand;
mod planes;
mod reconstruct;
mod shrink;

pub use decode::Unpack;
pub use encode::Pack;

use lopc_format::fast::pack::{CHUNK_POINTS, PLANE_BYTES, max_planes, prelude_bytes};

use crate::block::Exchange;
use crate::memory::Shared;
use crate::{THREADS, WARPS, warp};

/// The points that a thread holds.
const ROWS: usize = CHUNK_POINTS / THREADS as usize;

/// A thread's share of one plane, or of one word for each point.
type Rows<T> = [T; ROWS];

const SEGMENT_BYTES: u32 = 4 * ROWS as u32;

/// The most bytes of bitmaps that a plane can have.
const BITMAP_BYTES: usize = 1 + PLANE_BYTES / 64 + PLANE_BYTES / 8;

/// The shared memory for a chunk of at most `SLOTS / 9` planes.
#[repr(C)]
struct Memory<const SLOTS: usize, const STAGING_WORDS: usize> {
    exchange: Exchange,
    /// Each segment's part of bitmap 1.
    marks: [u64; SLOTS],
    /// The non-zero bytes in the segments before each.
    places: [u32; SLOTS],
    /// The prelude, the bitmaps and the bytes of 32 planes, on their way to or from the stream.
    staging: [u32; STAGING_WORDS],
}

const fn slots(value_bytes: usize) -> usize {
    max_planes(value_bytes) * (WARPS as usize + 1)
}

const fn staging_words(value_bytes: usize) -> usize {
    (prelude_bytes(value_bytes) + max_planes(value_bytes) * BITMAP_BYTES + 32 * PLANE_BYTES) / 4 + 2
}

type Memory32 = Memory<{ slots(4) }, { staging_words(4) }>;
type Memory64 = Memory<{ slots(8) }, { staging_words(8) }>;

/// The parts of a [`Memory`].
#[derive(Clone, Copy)]
struct Workspace {
    exchange: Shared<Exchange>,
    marks: Shared<u64>,
    places: Shared<u32>,
    staging: Shared<u8>,
    staging_words: u32,
}

impl Workspace {
    #[inline(always)]
    fn new<const S: usize, const W: usize>(memory: Shared<Memory<S, W>>) -> Self {
        Self {
            exchange: field!(memory, Memory<S, W>, exchange),
            marks: field!(memory, Memory<S, W>, marks).items(),
            places: field!(memory, Memory<S, W>, places).items(),
            staging: field!(memory, Memory<S, W>, staging).cast(),
            staging_words: W as u32,
        }
    }

    #[inline(always)]
    fn marks(&self, segment: u32) -> Shared<u64> {
        self.marks.at(slot(segment))
    }

    #[inline(always)]
    fn place(&self, segment: u32) -> Shared<u32> {
        self.places.at(slot(segment))
    }
}

/// A gap after each plane puts the segments of a warp's lanes in different banks.
#[inline(always)]
fn slot(segment: u32) -> u32 {
    segment + segment / WARPS
}

/// The point that this thread holds in row 0 of a chunk.
#[inline(always)]
unsafe fn first_point(chunk: u32) -> u32 {
    chunk * CHUNK_POINTS as u32 + warp::index() * ROWS as u32 * warp::LANES + warp::lane()
}

/// How far a row's point is from that of row 0.
#[inline(always)]
fn row_offset(row: usize) -> u32 {
    row as u32 * warp::LANES
}
