//! A tile's place in its stream, its entry in the index, and after the last tile the header.

use core::mem::offset_of;

use lopc_format::checksum::{HEADER_SEED, term};
use lopc_format::header::offset;
use lopc_format::stream::INDEX_ENTRY_BYTES;

use super::jobs::{Common, HEADER_WORDS, Jobs, PackJob, Packing, Turn};
use super::room::{Room, Tile};
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::outcome::Status;
use crate::{Global, THREADS, block, look_back, warp};

/// A tile's chunk on its way into the stream.
pub(super) struct Chunk<'a> {
    jobs: &'a Jobs<PackJob>,
    pub room: Shared<Room>,
    turn: Turn,
    pub number: u32,
    words: Global<u32>,
    /// Its bytes, and those of all chunks up to its end.
    length: u32,
    end: u64,
    /// This thread's share of the checksum.
    terms: u32,
}

impl<'a> Chunk<'a> {
    /// For the tile with this number in a turn's job.
    #[inline(always)]
    pub fn new(jobs: &'a Jobs<PackJob>, room: Shared<Room>, turn: Turn, number: u32) -> Self {
        Self { jobs, room, turn, number, words: Global::new(0), length: 0, end: 0, terms: 0 }
    }

    #[inline(always)]
    fn packing(&self) -> Shared<Packing> {
        field!(self.room, Room, packing)
    }

    /// Where the entry of a tile is in the stream. That of the one after the last is the first chunk.
    #[inline(always)]
    unsafe fn entry_offset(&self, tile: u32) -> u64 {
        u64::from(field!(self.packing(), Packing, header_bytes).load())
            + u64::from(tile) * INDEX_ENTRY_BYTES as u64
    }

    /// The stream's length up to this chunk's end, and whether it has room for that.
    #[inline(always)]
    unsafe fn extent(&self) -> (u64, bool) {
        let bytes = self.entry_offset(field!(self.packing(), Packing, tiles).load()) + self.end;
        (bytes, bytes <= field!(field!(self.packing(), Packing, common), Common, capacity).load())
    }

    /// Finds the place for so many words, and tells whether the stream has room. Also a barrier.
    #[inline(always)]
    pub unsafe fn place(&mut self, words: u32) -> bool {
        let (sums, mut before) = (self.jobs.sums.at(self.turn.slot - self.number), 0);
        self.length = 4 * words;
        if warp::index() == 0 {
            if warp::lane() == 0 {
                look_back::announce(sums, self.number, self.length);
            }
            before = look_back::resolve(sums, self.number, self.length);
        }
        self.end =
            block::broadcast(before, field!(self.room, Room, exchange)) + u64::from(self.length);
        let (bytes, fits) = self.extent();
        self.words = field!(self.packing(), Packing, common)
            .stream()
            .plus_bytes(bytes - u64::from(self.length));
        fits
    }

    #[inline(always)]
    pub unsafe fn write(&mut self, start: u32, count: u32, word_at: impl Fn(u32) -> u32) {
        block::share(count, THREADS, |number| {
            let word = word_at(number);
            self.words.at(start + number).store(word);
            self.terms = self.terms.wrapping_add(term(self.number, start + number, word));
        });
    }

    #[inline(always)]
    pub unsafe fn seal(&self) {
        let checksum = block::reduce(self.terms, field!(self.room, Room, exchange), u32::add);
        if block::thread() < 2 {
            let entry = field!(self.packing(), Packing, common)
                .stream()
                .plus_bytes(self.entry_offset(self.number));
            entry.at(block::thread()).store(if block::thread() == 0 {
                self.length
            } else {
                checksum
            });
        }
    }

    /// For the job's last chunk: writes the header and the outcome.
    #[inline(always)]
    pub unsafe fn end_stream(&self) {
        let (header, position, packing) =
            (self.room.cast::<[u64; HEADER_WORDS]>(), block::thread(), self.packing());
        sync_threads();
        self.jobs.fetch(self.turn.job, offset_of!(PackJob, header), header);
        sync_threads();
        let ((bytes, fits), is_mine) =
            (self.extent(), 4 * position < field!(packing, Packing, header_bytes).load());
        let mut wide = if is_mine { header.items().at(position / 2).load() } else { 0 };
        if position / 2 == offset::STREAM_BYTES as u32 / 8 {
            wide = bytes;
        } else if position / 2 == offset::EPSILON as u32 / 8
            && field!(packing, Packing, needs_range).load() != 0
        {
            wide = field!(self.room.tile(), Tile, bound).load();
        }
        let (word, is_summed) = (
            (wide >> (position % 2 * 32)) as u32,
            is_mine && position != offset::CHECKSUM as u32 / 4,
        );
        let own = if is_summed { term(HEADER_SEED, position, word) } else { 0 };
        let checksum = block::reduce(own, field!(self.room, Room, exchange), u32::add);
        if is_mine && fits {
            field!(packing, Packing, common).stream().at(position).store(if is_summed {
                word
            } else {
                checksum
            });
        }
        if position == 0 {
            self.jobs
                .outcomes
                .at(self.turn.job)
                .tell(if fits { Status::Ok } else { Status::OutputTooSmall } as u32, bytes);
        }
    }
}
