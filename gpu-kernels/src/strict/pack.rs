//! Compresses the tiles of all jobs, and writes their headers and outcomes.

use core::mem::offset_of;

use lopc_format::Word;
use lopc_format::bound::noa_epsilon;
use lopc_format::checksum::{HEADER_SEED, term};
use lopc_format::float::{key, word_of_key};
use lopc_format::header::offset;
use lopc_format::stream::INDEX_ENTRY_BYTES;
use lopc_format::strict::lattice::Census;
use lopc_format::strict::point::{self, KIND_MASK};
use lopc_format::strict::roughness;
use lopc_format::strict::tans::Encoding;
use lopc_format::strict::tile::Head;

use super::halo::{Ends, Halo, begin_tile};
use super::jobs::{Common, HEADER_WORDS, Jobs, PackJob, Packing, Turn};
use super::literals::{self, Twins};
use super::room::{Room, Tile};
use super::walk::Walk;
use super::{encode, intervals};
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::outcome::Status;
use crate::{Float, Global, THREADS, block, look_back, warp};

/// The 64-bit words of the tables that each thread keeps in registers, since shared memory has room for
/// them only at the end of a tile.
const TABLE_WORDS: usize = (size_of::<Encoding>() / 8).div_ceil(THREADS as usize);

/// Any number of blocks.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Pack {
    /// The fields.
    pub jobs: Jobs<PackJob>,
    /// The entropy coder's tables.
    pub tables: Global<Encoding>,
    /// For each block, a word for each point of the largest tile.
    pub large: Global<i32>,
    /// Those points.
    pub tile_points: u64,
}

kernels!(Pack; strict_pack_f32: Room => pack::<f32>, strict_pack_f64: Room => pack::<f64>);

#[inline(always)]
unsafe fn pack<F: Float>(args: &Pack, room: Shared<Room>) {
    let (jobs, packing, mut tables, mut fetched) =
        (&args.jobs, field!(room, Room, packing), [0u64; TABLE_WORDS], u32::MAX);
    unroll!(TABLE_WORDS, |row| tables[row] = args.tables.cast::<u64>().at(table_word(row)).load());
    let large =
        args.large.moved((u64::from(crate::intrinsics::block_index()) * args.tile_points) as i64);
    while let Some(turn) = jobs.next(field!(room, Room, turn), || jobs.taken.fetch_add(1)) {
        if turn.job != fetched {
            fetched = turn.job;
            jobs.fetch(turn.job, offset_of!(PackJob, packing), packing);
            sync_threads();
            if block::thread() == 0 {
                let mut bound = f64::from_bits(field!(packing, Packing, bound).load());
                if field!(packing, Packing, needs_range).load() != 0 {
                    let range = jobs.tallies.at(turn.job).range::<F::Word>();
                    bound = noa_epsilon::<F>(bound, range.low, range.high);
                }
                field!(room.tile(), Tile, bound).store(bound.to_bits());
            }
        }
        let common = field!(packing, Packing, common);
        let (number, tiles) = (
            turn.slot - field!(common, Common, first_slot).load(),
            field!(packing, Packing, tiles).load(),
        );
        let mut chunk =
            Chunk { jobs, room, turn, number, words: Global::new(0), length: 0, end: 0, terms: 0 };
        if tiles != 0 {
            pack_tile::<F>(&mut chunk, &tables, large);
        }
        if number + 1 >= tiles {
            chunk.end_stream();
        }
    }
}

/// The last threads repeat the last word.
#[inline(always)]
unsafe fn table_word(row: usize) -> u32 {
    (row as u32 * THREADS + block::thread()).min(size_of::<Encoding>() as u32 / 8 - 1)
}

#[inline(always)]
unsafe fn pack_tile<F: Float>(chunk: &mut Chunk, tables: &[u64; TABLE_WORDS], large: Global<i32>) {
    let (room, tile, value_words) = (chunk.room, chunk.room.tile(), F::Word::BITS / 32);
    if block::thread() == 0 {
        begin_tile::<F::Word>(room, chunk.number);
    }
    sync_threads();
    let halo = Halo::<F::Word>::new(room);
    halo.load(room);
    halo.survey::<F>(tile);
    let (range, verbatim) =
        (tile.range::<F::Word>(Ends::Valid), tile.range::<F::Word>(Ends::Verbatim));
    let (points, verbatim_count) = (halo.place.points(), field!(tile, Tile, verbatim).load());
    let is_constant = (verbatim_count == 0) & (range.low == range.high)
        | (verbatim_count == points) & (verbatim.low == verbatim.high);

    let marker = (verbatim_count != 0).then_some(verbatim.high);
    let census = Census {
        count: field!(tile, Tile, count).load(),
        exponents: field!(tile, Tile, exponents).load(),
        grain: !field!(tile, Tile, grain).load(),
    };
    let tolerance = halo.rules.tolerance::<F>(f64::from_bits(field!(tile, Tile, bound).load()));
    let mut head = Head::choose(halo.place.lengths(), &tolerance, range, census, marker);
    let (mut literals, mut code_start) = (Literals { kinds: 0, rounds: 0, start: 0, words: 0 }, -1);
    if !is_constant {
        intervals::find_targets(room, &halo, &head, &tolerance);
        choose_lead(room, &mut head);
        literals = Literals::measure(room, &halo, &head);
        let walk = Walk::new(&head, room.point(0), field!(room, Room, side).cast());
        let coarse_passes = encode::choose_codes(room, &walk, large);
        unroll!(TABLE_WORDS, |row| field!(room, Room, side)
            .cast::<u64>()
            .at(table_word(row))
            .store(tables[row]));
        for_words(points, |word| room.point(word).store(0));
        sync_threads();
        if warp::index() == 0 {
            let start = encode::write_backwards(room, &walk, coarse_passes, large);
            if warp::lane() == 0 {
                field!(tile, Tile, code_start).store(start);
            }
        }
        sync_threads();
        code_start = field!(tile, Tile, code_start).load();
        head.code_words = points - code_start.max(0) as u32 / 32;
    }

    let is_coded = !is_constant && head.pays(literals.words);
    let plain_words = if is_constant { value_words } else { points * value_words };
    if !chunk.place(if is_coded {
        head.words() + head.code_words + literals.words
    } else {
        plain_words
    }) {
        return;
    }
    let half = |word: F::Word, number: u32| (word.to_u64() >> (number % value_words * 32)) as u32;
    if is_coded {
        let (fields, skipped) = (head.fields(), code_start as u32 % 32);
        chunk.write(0, head.words(), |number| {
            let value = number.wrapping_sub(2) / value_words;
            let word = if value == 2 {
                verbatim.high
            } else {
                word_of_key(if value == 0 { head.range.low } else { head.range.high })
            };
            if number >= 2 {
                half(word, number)
            } else if number == 0 {
                fields[0]
            } else {
                fields[1]
            }
        });
        let code =
            |word: u32| if word < points { u64::from(room.point(word).load() as u32) } else { 0 };
        chunk.write(head.words(), head.code_words, |number| {
            let word = code_start as u32 / 32 + number;
            ((code(word + 1) << 32 | code(word)) >> skipped) as u32
        });
        if literals.words != 0 {
            literals.assemble(room, &halo, &head);
            chunk.write(head.words() + head.code_words, literals.words, |number| {
                room.cast::<u32>().at(number).load()
            });
        }
    } else {
        let constant = marker.unwrap_or(word_of_key(range.low));
        chunk.write(0, plain_words, |number| {
            half(if is_constant { constant } else { halo.word(number / value_words) }, number)
        });
    }
    chunk.seal();
}

#[inline(always)]
unsafe fn for_words(count: u32, mut visit: impl FnMut(u32)) {
    let mut word = block::thread();
    while word < count {
        visit(word);
        word += THREADS;
    }
}

/// Also a barrier.
#[inline(always)]
unsafe fn choose_lead<F: Float>(room: Shared<Room>, head: &mut Head<F>) {
    let (lengths, mut order) = (head.pyramid.lengths, 0);
    if (warp::index() == 0) & (lengths[0].min(lengths[1]).min(lengths[2]) >= 3) {
        let mut sums = [0; 4];
        for round in 0..roughness::SAMPLES / warp::LANES {
            let index = roughness::sample_index(round * warp::LANES + warp::lane(), lengths);
            let bits = roughness::at(index, lengths, |index| room.point(index).at(1).load());
            unroll!(4, |part| sums[part] += bits[part]);
        }
        unroll!(4, |part| sums[part] = warp::sum(sums[part]));
        let (axis, lead) = roughness::lead(sums);
        order = lead << 2 | axis;
    }
    let order = block::broadcast(order, field!(room, Room, exchange));
    (head.pyramid.leading_axis, head.pyramid.lead) = (order & 3, order >> 2);
}

/// What a thread remembers of the literals until the chunk has a place. It then reads their values again.
struct Literals {
    /// For each round, two bits: the kind of this lane's point if it has a literal of its own.
    kinds: u32,
    /// The rounds in which any lane may have one.
    rounds: u32,
    /// The first bit of the warp's, and the 32-bit words of all.
    start: u32,
    words: u32,
}

impl Literals {
    /// An exact point that differs from its twin becomes foreign. Also a barrier.
    #[inline(always)]
    unsafe fn measure<F: Float>(room: Shared<Room>, halo: &Halo<F::Word>, head: &Head<F>) -> Self {
        let (twins, points, mut rounds) =
            (Twins(field!(room, Room, side).cast()), halo.place.points(), 0);
        let entry_of = |point: u32| {
            if point < points { room.point(point).at(1).load() } else { point::ON_LATTICE }
        };
        twins.clear();
        for round in 0..literals::rounds(points) {
            let point = literals::point_of(round, points);
            let entry = entry_of(point);
            if warp::any(head.has_literal(entry)) {
                rounds |= 1 << round;
                if head.has_literal(entry) {
                    twins.offer(point, entry);
                }
            }
        }
        sync_threads();
        let (mut kinds, mut bits) = (0, 0);
        literals::for_each(rounds, |round| {
            let point = literals::point_of(round, points);
            let entry = entry_of(point);
            if head.has_literal(entry) {
                let (word, twin) = (halo.word(point), twins.find(point, entry, entry_of));
                if twin.is_none_or(|twin| halo.word(twin) != word) {
                    let kind = if twin.is_some() { point::FOREIGN } else { entry & KIND_MASK };
                    if twin.is_some() {
                        room.point(point).at(1).store(kind);
                    }
                    kinds |= (kind as u32) << (2 * round);
                    bits += head.literal(kind, key(word)).bits;
                }
            }
        });
        let (start, total) = block::warp_places(
            if rounds != 0 { warp::sum(bits) } else { 0 },
            field!(room, Room, exchange),
        );
        Self { kinds, rounds, start, words: total.div_ceil(32) }
    }

    /// Puts them at the start of the room. Also a barrier, before and after.
    #[inline(always)]
    unsafe fn assemble<F: Float>(&self, room: Shared<Room>, halo: &Halo<F::Word>, head: &Head<F>) {
        let (words, mut position) = (room.cast::<u32>(), self.start);
        sync_threads();
        for_words(self.words, |word| words.at(word).store(0));
        sync_threads();
        literals::for_each(self.rounds, |round| {
            let (kind, mut value, mut bits) = ((self.kinds >> (2 * round) & 3) as i32, 0, 0);
            if kind != point::ON_LATTICE {
                let word = halo.word(literals::point_of(round, halo.place.points()));
                let literal =
                    head.literal(kind, if kind == point::FOREIGN { word } else { key(word) });
                (value, bits) = (literal.value.to_u64(), literal.bits);
            }
            let (before, all) = warp::places(bits);
            literals::put(words, 1, position + before, value);
            position += all;
        });
        sync_threads();
    }
}

/// A tile's chunk on its way into the stream.
struct Chunk<'a> {
    jobs: &'a Jobs<PackJob>,
    room: Shared<Room>,
    turn: Turn,
    number: u32,
    words: Global<u32>,
    /// Its bytes, and those of all chunks up to its end.
    length: u32,
    end: u64,
    /// This thread's share of the checksum.
    terms: u32,
}

impl Chunk<'_> {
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
    unsafe fn place(&mut self, words: u32) -> bool {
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
    unsafe fn write(&mut self, start: u32, count: u32, word_at: impl Fn(u32) -> u32) {
        for_words(count, |number| {
            let word = word_at(number);
            self.words.at(start + number).store(word);
            self.terms = self.terms.wrapping_add(term(self.number, start + number, word));
        });
    }

    #[inline(always)]
    unsafe fn seal(&self) {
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
    unsafe fn end_stream(&self) {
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
