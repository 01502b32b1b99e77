//! Reads and checks a stream's header on the device, for a call that cannot wait for the host to.

use lopc_format::Word;
use lopc_format::checksum::{HEADER_SEED, term};
use lopc_format::extremes::{EXACT_EXTREMES, Extremes, HAS_ZERO};
use lopc_format::fast::NARROWING_SHIFT;
use lopc_format::float::{infinity, key};
use lopc_format::header::{Codec, HAS_FILL, HAS_SLABS, MAGIC, Version, extra_offset, offset};
use lopc_format::limits::{MAX_EXTRA_HEADER_BYTES, MAX_RANK};
use lopc_format::stream::INDEX_ENTRY_BYTES;

use crate::block::{self, Exchange};
use crate::control::Control;
use crate::intrinsics::Integer;
use crate::memory::Shared;
use crate::outcome::Status;
use crate::{Float, Global};

/// One block. It replaces the header in the control words by the stream's, or sets their refusal.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct OpenHeader {
    /// A buffer that begins with the stream.
    pub stream: Global<u32>,
    /// The buffer's length.
    pub capacity: u64,
    /// Their header has the shape that the caller stated.
    pub control: Global<Control>,
    /// The number of axes of that shape.
    pub rank: u32,
    /// The chunks of that shape.
    pub chunks: u32,
}

kernels!(OpenHeader; open_header_f32: Exchange => open::<f32>, open_header_f64: Exchange => open::<f64>);

#[inline(always)]
unsafe fn open<F: Float>(args: &OpenHeader, exchange: Shared<Exchange>) {
    let position = block::thread();
    let measured = args.measure();
    let is_mine = 4 * position < measured.unwrap_or(0);
    let word = if is_mine { args.stream.at(position).load() } else { 0 };
    let is_summed = is_mine && position != offset::CHECKSUM as u32 / 4;
    let checksum = block::reduce(
        if is_summed { term(HEADER_SEED, position, word) } else { 0 },
        exchange,
        u32::add,
    );

    let copy = args.control.header::<u32>(0).at(position);
    let is_shape =
        (offset::SHAPE..extra_offset(args.rank as usize)).contains(&(4 * position as usize));
    let other_lengths =
        block::reduce(u32::from(is_shape && word != copy.load()), exchange, u32::add);
    if is_mine {
        copy.store(word);
    }
    if position == 0 {
        let verdict = measured.and_then(|bytes| {
            require(checksum == args.word(offset::CHECKSUM), Status::Damaged)?;
            args.check::<F>(bytes, other_lengths == 0)
        });
        field!(args.control, Control, refusal).store(verdict.err().unwrap_or(Status::Ok) as u32);
    }
}

#[inline(always)]
fn require(holds: bool, otherwise: Status) -> Result<(), Status> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// These make the checks of `Header::read` and `Stream::read`. The tests hold the two together.
impl OpenHeader {
    #[inline(always)]
    unsafe fn word(&self, at: usize) -> u32 {
        self.stream.at(at as u32 / 4).load()
    }

    #[inline(always)]
    unsafe fn byte(&self, at: usize) -> u32 {
        self.word(at) >> (8 * (at % 4)) & 0xFF
    }

    /// The stream is only aligned to 4 bytes.
    #[inline(always)]
    unsafe fn wide(&self, at: usize) -> u64 {
        u64::from(self.word(at)) | u64::from(self.word(at + 4)) << 32
    }

    #[inline(always)]
    unsafe fn version(&self) -> u32 {
        self.word(offset::VERSION) & 0xFFFF
    }

    /// The header's length, which is within the buffer.
    #[inline(always)]
    unsafe fn measure(&self) -> Result<u32, Status> {
        require(
            self.capacity >= offset::SHAPE as u64 && self.word(0) == u32::from_le_bytes(MAGIC),
            Status::Damaged,
        )?;
        require(
            (Version::V1 as u32..=Version::V2 as u32).contains(&self.version()),
            Status::Unsupported,
        )?;
        let extra = if self.version() == Version::V1 as u32 {
            0
        } else {
            4 * self.byte(offset::EXTRA_WORDS) as usize
        };
        let rank = self.byte(offset::RANK) as usize;
        let bytes = extra_offset(rank) + extra;
        require(
            rank <= MAX_RANK && extra <= MAX_EXTRA_HEADER_BYTES && bytes as u64 <= self.capacity,
            Status::Damaged,
        )?;
        Ok(bytes as u32)
    }

    #[inline(always)]
    unsafe fn check<F: Float>(
        &self,
        header_bytes: u32,
        has_the_lengths: bool,
    ) -> Result<(), Status> {
        let (features, is_first_version) =
            (self.byte(offset::FEATURES) as u8, self.version() == Version::V1 as u32);
        let is_as_stated = self.byte(offset::CODEC) == Codec::Fast as u32
            && self.byte(offset::VALUE_TYPE) == F::Word::BYTES as u32
            && self.byte(offset::RANK) == self.rank
            && has_the_lengths
            && features & HAS_SLABS == 0;
        require(is_as_stated, Status::Mismatch)?;

        let later = EXACT_EXTREMES | HAS_ZERO | u8::MAX << NARROWING_SHIFT;
        let known = if is_first_version { HAS_FILL } else { HAS_FILL | later };
        let is_known = features & !known == 0
            && self.byte(offset::BOUND_KIND) <= 1
            && !(is_first_version && self.byte(offset::EXTRA_WORDS) != 0);
        require(is_known, Status::Unsupported)?;

        let is_bound = |at: usize| self.wide(at) < f64::INFINITY.to_bits();
        let fill_fits =
            features & HAS_FILL == 0 || F::Word::BITS == 64 || self.word(offset::FILL + 4) == 0;
        let index_end = u64::from(header_bytes) + u64::from(self.chunks) * INDEX_ENTRY_BYTES as u64;
        let end = if self.chunks == 0 { index_end.min(self.capacity) } else { self.capacity };
        let is_sound = is_bound(offset::BOUND)
            && is_bound(offset::EPSILON)
            && fill_fits
            && u64::from(self.word(offset::SEAMS)) >> self.rank == 0
            && self.word(offset::CHUNKS) == self.chunks
            && (index_end..=end).contains(&self.wide(offset::STREAM_BYTES))
            && (is_first_version || self.has_sound_extremes::<F>(features, header_bytes));
        require(is_sound, Status::Damaged)
    }

    #[inline(always)]
    unsafe fn has_sound_extremes<F: Float>(&self, features: u8, header_bytes: u32) -> bool {
        let is_exact = features & EXACT_EXTREMES != 0;
        let place = |number| {
            extra_offset(self.rank as usize) + Extremes::slot(is_exact, number) * F::Word::BYTES
        };
        if header_bytes as usize != place(3) + F::Word::BYTES
            || (features & HAS_ZERO != 0 && !is_exact)
        {
            return false;
        }
        let stored = |number| {
            let bits = if F::Word::BITS == 64 {
                self.wide(place(number))
            } else {
                self.word(place(number)).into()
            };
            key(F::Word::truncate(bits as i64)).to_i64()
        };
        let (least, greatest, limit) = (stored(0), stored(3), infinity::<F>().to_i64());
        let is_between = |key: i64| least <= key && key <= greatest;
        -limit < least && greatest < limit && is_between(stored(1)) && is_between(stored(2))
    }
}
