//! Compresses the tiles of all jobs, and writes their headers and outcomes.

use core::mem::offset_of;

use lopc_format::Word;
use lopc_format::bound::noa_epsilon;
use lopc_format::float::word_of_key;
use lopc_format::strict::lattice::Census;
use lopc_format::strict::roughness;
use lopc_format::strict::tans::Encoding;
use lopc_format::strict::tile::Head;

use super::chunk::Chunk;
use super::halo::{Ends, Halo, begin_tile};
use super::jobs::{Common, Jobs, PackJob, Packing};
use super::pack_literals::Literals;
use super::room::{Room, Tile};
use super::walk::Walk;
use super::{encode, intervals};
use crate::intrinsics::sync_threads;
use crate::memory::Shared;
use crate::{Float, Global, THREADS, block, warp};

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
    while let Some(turn) = jobs.take(field!(room, Room, turn)) {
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
        let mut chunk = Chunk::new(jobs, room, turn, number);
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
    room.marks().clear();
    halo.load();
    halo.survey::<F>(tile);
    let (range, verbatim) =
        (tile.range::<F::Word>(Ends::Valid), tile.range::<F::Word>(Ends::Verbatim));
    let (points, verbatim_count) = (halo.points(), field!(tile, Tile, verbatim).load());
    let is_constant = (verbatim_count == 0) & (range.low == range.high)
        | (verbatim_count == points) & (verbatim.low == verbatim.high);

    let marker = (verbatim_count != 0).then_some(verbatim.high);
    let census = Census {
        count: field!(tile, Tile, count).load(),
        exponents: field!(tile, Tile, exponents).load(),
        grain: !field!(tile, Tile, grain).load(),
    };
    let tolerance = halo.rules.tolerance::<F>(f64::from_bits(field!(tile, Tile, bound).load()));
    let mut head = Head::choose(halo.lengths, &tolerance, range, census, marker);
    let (mut literals, mut code_start) = (Literals::default(), -1);
    if !is_constant {
        intervals::find_targets(room, &halo, &head, &tolerance);
        choose_lead(room, &mut head);
        literals = Literals::measure(room, &halo, &head);
        let walk = Walk::new(&head, room.point(0), field!(room, Room, side).cast());
        encode::choose_corrections(&walk, large);
        unroll!(TABLE_WORDS, |row| field!(room, Room, side)
            .cast::<u64>()
            .at(table_word(row))
            .store(tables[row]));
        block::share(points, THREADS, |word| room.point(word).store(0));
        sync_threads();
        if warp::index() == 0 {
            let start = encode::write_backwards(room, &walk, large);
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
    // The halo is described anew where it is needed, so that it holds no registers during the coding.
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
            literals.assemble(room, &Halo::new(room), &head);
            chunk.write(head.words() + head.code_words, literals.words, |number| {
                room.cast::<u32>().at(number).load()
            });
        }
    } else {
        let halo = Halo::<F::Word>::new(room);
        let constant = marker.unwrap_or(word_of_key(range.low));
        chunk.write(0, plain_words, |number| {
            half(if is_constant { constant } else { halo.word(number / value_words) }, number)
        });
    }
    chunk.seal();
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
