//! The few words through which the kernels of one call talk to each other and to the host.

use lopc_format::header::{MAX_HEADER_BYTES, offset};
use lopc_format::{Missing, Word};

use crate::{Float, Global};

/// The bytes that the control words have for a header.
pub const HEADER_ROOM: usize = MAX_HEADER_BYTES.next_multiple_of(32);

/// Uploaded before a call's first kernel, all zero but for the header, and read back after its last.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Control {
    /// The two greatest valid keys, less the least word, so that zeroed memory is below every key.
    pub greatest_keys: [u64; 2],
    /// The same for the negated keys, which gives the least keys by an atomic maximum too.
    pub greatest_negated_keys: [u64; 2],
    /// The blocks that have added their keys, and in the upper half those that have seen a zero.
    pub ranged_blocks: u32,
    /// The chunks that blocks have taken.
    pub taken_chunks: u32,
    /// The gravest [`Damage`] found, or 0.
    pub damage: u32,
    /// Not 0 if a topological pass could not reach some points, because they lie on a cycle.
    pub unfinished: u32,
    /// The [`PutOff`] of a topological pass that needs another launch, or 0.
    pub put_off: u32,
    /// The points that the tiles put on the worklist.
    pub seeds: u32,
    /// The visits to points that spreading has spent.
    pub spent: u32,
    /// Not 0 if spreading ran out of budget or steps, and left the rest to the topological pass.
    pub abandoned: u32,
    /// The stream's header. Kernels fill in ε, the length and what the codec finds out.
    pub header: [u8; HEADER_ROOM],
    /// The [`Status`](crate::outcome::Status) with which a kernel refused the stream's header, or 0.
    pub refusal: u32,
    /// The points that would need a subbin in `fast`. With few, `dense` tries that codec as well.
    pub inversions: u32,
}

/// The topological pass that ran out of steps. Kernels that need its result then do nothing, and the
/// host launches them again behind the rest of the pass.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum PutOff {
    /// That for the subbins or the rises.
    Upwards = 1,
    /// That for the falls.
    Downwards = 2,
}

/// What a decoder found wrong. Blocks report by an atomic maximum, so these are numbered to let the
/// error win that the CPU would meet first. Both devices then give the same message.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Damage {
    /// A chunk has the right checksum, but no compressor wrote it.
    Malformed = 1,
    /// A chunk is not what was written.
    Checksum = 2,
    /// The index does not describe the bytes after it.
    Index = 3,
}

impl Global<Control> {
    /// A field of the header, by its offset.
    #[inline(always)]
    pub(crate) fn header<T>(self, offset: usize) -> Global<T> {
        field!(self, Control, header).items().at(offset as u32).cast()
    }

    #[inline(always)]
    pub(crate) fn stream_bytes(self) -> Global<u64> {
        self.header(offset::STREAM_BYTES)
    }

    /// For a field in one piece, whose lengths fit 32 bits.
    #[inline(always)]
    pub(crate) unsafe fn axis_length(self, axis: u32) -> u32 {
        self.header::<u32>(offset::SHAPE).at(2 * axis).load()
    }

    #[inline(always)]
    pub(crate) unsafe fn set_epsilon(self, epsilon: f64) {
        self.header(offset::EPSILON).store(epsilon.to_bits());
    }

    /// [`Control::put_off`].
    #[inline(always)]
    pub fn put_off(self) -> Global<u32> {
        field!(self, Control, put_off)
    }

    #[inline(always)]
    pub(crate) unsafe fn report(self, damage: Damage) {
        field!(self, Control, damage).raise_to(damage as u32);
    }
}

/// A field in device memory, with what it takes to tell its missing values.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Field {
    /// The values, of the kernel's type.
    pub values: Global<()>,
    /// The bound as the user gave it.
    pub bound: f64,
    /// The fill's bit pattern.
    pub fill: u64,
    /// Not 0 if there is a fill.
    pub has_fill: u32,
    /// The number of values.
    pub points: u32,
}

impl Field {
    #[inline(always)]
    pub(crate) fn words<F: Float>(&self) -> Global<F::Word> {
        self.values.cast()
    }

    #[inline(always)]
    pub(crate) fn missing<F: Float>(&self) -> Missing<F> {
        Missing::new((self.has_fill != 0).then_some(Word::truncate(self.fill as i64)), self.bound)
    }
}
