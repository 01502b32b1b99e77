//! Decompresses the streams of all jobs, and writes their outcomes.

use lopc_format::Word;
use lopc_format::checksum::term;
use lopc_format::stream::INDEX_ENTRY_BYTES;
use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::tans::Decoding;
use lopc_format::strict::tile::Head;

use super::decode::{Finding, RING_WORDS, Reader, decode};
use super::jobs::{Common, Jobs, Tally, Turn, UnpackJob};
use super::literals::Twins;
use super::open::{Opened, Opening, Target, open};
use super::raster::Raster;
use super::store::{Points, read, store_plain, store_words};
use super::walk::{CELL_WORDS, Walk};
use crate::block::Exchange;
use crate::intrinsics::{fence, sync_threads, sync_warp};
use crate::memory::Shared;
use crate::outcome::Status;
use crate::{Float, Global, THREADS, block, look_back, warp};

/// Any number of blocks.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Unpack {
    /// The streams, each with at least a slot for every [`TILE_POINTS`].
    pub jobs: Jobs<UnpackJob>,
    /// The entropy coder's tables.
    pub tables: Global<Decoding>,
}

#[repr(C)]
struct Room {
    tables: Decoding,
    entries: [i32; TILE_POINTS],
    /// The cells' histories, misses and descriptions; then the twins, and where their literals are.
    cells: [i32; CELL_WORDS],
    ring: [u32; RING_WORDS + 1],
    job: UnpackJob,
    opening: Opening,
    target: Target,
    exchange: Exchange,
    next: Next,
    turn: Turn,
}

/// The chunk that the first warp has found for the block.
#[repr(C)]
struct Next {
    address: u64,
    /// 0 if the slot has no more.
    words: u32,
    number: u32,
    /// What its checksum's terms lack of the sum in the index.
    shortfall: u32,
    /// A [`Finding`].
    finding: u32,
}

kernels!(Unpack; strict_unpack_f32: Room => unpack::<f32>, strict_unpack_f64: Room => unpack::<f64>);

#[inline(always)]
unsafe fn unpack<F: Float>(args: &Unpack, room: Shared<Room>) {
    let (jobs, job, next) = (&args.jobs, field!(room, Room, job), field!(room, Room, next));
    let (mut word, mut fetched, opening) = (block::thread(), u32::MAX, field!(room, Room, opening));
    while word < size_of::<Decoding>() as u32 / 8 {
        room.cast::<u64>().at(word).store(args.tables.cast::<u64>().at(word).load());
        word += THREADS;
    }
    // The first warp keeps the books, and tells the others only of each chunk.
    let keeps_books = warp::index() == 0;
    while let Some(turn) = jobs.take(field!(room, Room, turn)) {
        if turn.job != fetched {
            fetched = turn.job;
            jobs.fetch(turn.job, 0, job);
            sync_threads();
            if keeps_books {
                let found = open(job, F::Word::BYTES as u32);
                if warp::lane() == 0 {
                    opening.write(found);
                }
                sync_warp();
            }
        }
        let mut share = Share::default();
        if keeps_books {
            share = Share::find::<F>(jobs, job, turn, opening.read());
        }
        loop {
            if block::thread() == 0 {
                share.announce_next(room);
            }
            sync_threads();
            let words = field!(next, Next, words).load();
            if words == 0 {
                break;
            }
            if !unpack_tile::<F>(room, Global::new(field!(next, Next, address).load()), words) {
                share.status = Status::Damaged as u32;
            }
            sync_threads();
        }
        if block::thread() == 0 {
            let tally = jobs.tallies.at(turn.job);
            if share.status != 0 {
                field!(tally, Tally, status).raise_to(share.status);
            }
            fence();
            if field!(tally, Tally, finished).fetch_add(1) + 1
                == field!(field!(job, UnpackJob, common), Common, slots).load()
            {
                fence();
                let status = field!(tally, Tally, status).load_relaxed();
                jobs.outcomes
                    .at(turn.job)
                    .tell(status, opening.read().map_or(0, |opened| opened.stream_bytes));
            }
        }
    }
}

/// A slot's tiles.
#[derive(Default)]
struct Share {
    tile: u32,
    end: u32,
    /// Where the next one's chunk is in the stream.
    offset: u64,
    status: u32,
}

impl Share {
    /// For a warp. It has no tiles unless their chunks lie within the stream.
    #[inline(always)]
    unsafe fn find<F: Float>(
        jobs: &Jobs<UnpackJob>,
        job: Shared<UnpackJob>,
        turn: Turn,
        opened: Result<Opened, u32>,
    ) -> Self {
        let opened = match opened {
            Ok(opened) => opened,
            Err(status) => return Self { status, ..Self::default() },
        };
        let common = field!(job, UnpackJob, common);
        let (slot, slots) = (
            turn.slot - field!(common, Common, first_slot).load(),
            field!(common, Common, slots).load(),
        );
        let (each, spare) = (opened.tiles / slots.max(1), opened.tiles % slots.max(1));
        let [first, end] = [slot, slot + 1].map(|slot| slot * each + slot.min(spare));
        let (mut tile, mut bytes, mut is_wrong) = (first + warp::lane(), 0u32, false);
        while tile < end {
            let length = common.stream().plus_bytes(entry_offset(&opened, tile)).load();
            is_wrong |= (length.wrapping_sub(1) >= (TILE_POINTS * F::Word::BYTES) as u32)
                | !length.is_multiple_of(4);
            (tile, bytes) = (tile + warp::LANES, bytes.wrapping_add(length));
        }
        let (sums, bytes) = (jobs.sums.at(turn.slot - slot), warp::sum(bytes));
        if warp::lane() == 0 {
            look_back::announce(sums, slot, bytes);
        }
        let offset = entry_offset(&opened, opened.tiles) + look_back::resolve(sums, slot, bytes);
        let stop = offset + u64::from(bytes);
        let fits = if slot + 1 == slots {
            stop == opened.stream_bytes
        } else {
            stop <= opened.stream_bytes
        };
        if warp::any(is_wrong) | !fits | !offset.is_multiple_of(4) {
            return Self { status: Status::Damaged as u32, ..Self::default() };
        }
        Self { tile: first, end, offset, status: 0 }
    }

    /// For one thread.
    #[inline(always)]
    unsafe fn announce_next(&mut self, room: Shared<Room>) {
        let (job, next, mut words) = (field!(room, Room, job), field!(room, Room, next), 0);
        if self.tile < self.end
            && let Ok(opened) = field!(room, Room, opening).read()
        {
            let stream = field!(job, UnpackJob, common).stream();
            let entry = stream.plus_bytes(entry_offset(&opened, self.tile));
            words = entry.load() / 4;
            field!(next, Next, address).store(stream.address() + self.offset);
            field!(next, Next, number).store(self.tile);
            field!(next, Next, shortfall).store(entry.at(1).load());
            opened.locate(job, self.tile, field!(room, Room, target));
            (self.tile, self.offset) = (self.tile + 1, self.offset + 4 * u64::from(words));
        }
        field!(next, Next, words).store(words);
    }
}

#[inline(always)]
fn entry_offset(opened: &Opened, tile: u32) -> u64 {
    u64::from(opened.header_bytes) + u64::from(tile) * INDEX_ENTRY_BYTES as u64
}

/// Returns whether the chunk is sound.
#[inline(always)]
unsafe fn unpack_tile<F: Float>(room: Shared<Room>, chunk: Global<u32>, words: u32) -> bool {
    let (next, target, value_words) =
        (field!(room, Room, next), field!(room, Room, target), F::Word::BITS / 32);
    let (number, shortfall) = (field!(next, Next, number).load(), field!(next, Next, shortfall));
    // Sums all words but a run that the reader of the code sums, and waits for all threads.
    let is_intact = |skipped: core::ops::Range<u32>| {
        let (mut count, mut terms) = (block::thread(), 0u32);
        while count + (skipped.end - skipped.start) < words {
            let position =
                if count < skipped.start { count } else { count - skipped.start + skipped.end };
            terms = terms.wrapping_add(term(number, position, chunk.at(position).load()));
            count += THREADS;
        }
        shortfall.fetch_add(terms.wrapping_neg());
        sync_threads();
        shortfall.load() == 0
    };
    let (mut lengths, mut strides) = ([0; 3], [0; 3]);
    unroll!(3, |side| {
        lengths[side] = field!(target, Target, lengths).items().at(side as u32).load();
        strides[side] = field!(target, Target, strides).items().at(side as u32).load();
    });
    let values = field!(field!(room, Room, job), UnpackJob, common).values::<F::Word>();
    let out = Points {
        first: values.moved(field!(target, Target, offset).load()),
        lengths,
        strides,
        raster: Raster::new(lengths),
    };
    let points = lengths[0] * lengths[1] * lengths[2];
    let value_at =
        |first: u32| F::Word::truncate(read(chunk, words, 32 * first, F::Word::BITS) as i64);
    if (words == value_words) | (words == points * value_words) {
        if !is_intact(0..0) {
            return false;
        }
        let constant = value_at(0);
        out.for_each(|point, address| {
            address.store(if words == value_words {
                constant
            } else {
                value_at(point * value_words)
            })
        });
        return true;
    }
    if (words < 2) | (words > points * value_words) {
        return false;
    }
    let Some(head) = Head::<F>::read(lengths, [chunk.load(), chunk.at(1).load()], |value| {
        value_at(2 + value * value_words)
    }) else {
        return false;
    };
    let Some(literal_words) = words.checked_sub(head.words() + head.code_words) else {
        return false;
    };
    let (code, entries) = (chunk.at(head.words()), field!(room, Room, entries).items());
    if warp::index() == 0 {
        let walk = Walk::new(&head, entries, field!(room, Room, cells).items());
        let ring = field!(room, Room, ring).items();
        let mut reader = Reader {
            code,
            words: head.code_words,
            ring,
            loaded: 0,
            position: 0,
            seed: number,
            skipped: head.words(),
            terms: 0,
        };
        let finding = decode(&head, &walk, field!(room, Room, tables), &mut reader);
        shortfall.fetch_add(reader.terms.wrapping_neg());
        if warp::lane() == 0 {
            field!(next, Next, finding).store(finding as u32);
        }
    }
    let (twins, exchange) = (Twins(field!(room, Room, cells).cast()), field!(room, Room, exchange));
    if !is_intact(head.words()..head.words() + head.code_words) {
        return false;
    }
    let finding = field!(next, Next, finding).load();
    if finding == Finding::Plain as u32 {
        store_plain(entries, &head, &out, |_, _| ());
        return literal_words == 0;
    }
    finding != Finding::Malformed as u32
        && store_words(
            entries,
            twins,
            exchange,
            &head,
            &out,
            code.at(head.code_words),
            literal_words,
        )
}
