//! From the targets of a tile's points to its code.

use lopc_format::strict::correction::Correction;
use lopc_format::strict::history::{History, Outlook};
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, border};
use lopc_format::strict::point::KIND_MASK;
use lopc_format::strict::tans::{self, Encoded, STATE_BITS};
use lopc_format::strict::token::Demand;

use super::literals::put;
use super::room::Room;
use super::walk::{Cell, Walk};
use crate::intrinsics::{sync_threads, sync_warp};
use crate::memory::Shared;
use crate::{Global, THREADS, block, warp};

/// What choosing a correction leaves for writing it: its demand's row in 4 bits; its table, stride and
/// anchor in 5 each; and in the rest its signed size, without the zeros that its row implies.
#[derive(Clone, Copy)]
struct Record(One);

impl Record {
    const SIZE: i32 = 19;
    /// In place of a signed size that is kept in global memory.
    const LARGE: i32 = (1 << (32 - Self::SIZE)) - 1;

    #[inline(always)]
    unsafe fn new(
        correction: &Correction<One>,
        row: One,
        table: One,
        outlook: Outlook<One>,
        large: impl Fn() -> Global<i32>,
    ) -> Self {
        let short = Correction {
            size: correction.size >> Demand::zeros(row, outlook.stride),
            ..*correction
        };
        let size = short.signed_size();
        if size.0 >= Self::LARGE {
            large().store(size.0);
        }
        Self(
            size.min(Self::LARGE) << Self::SIZE
                | outlook.anchor << 14
                | outlook.stride << 9
                | table << 4
                | row,
        )
    }

    /// Its token, its raw bits and their count.
    #[inline(always)]
    unsafe fn open(
        self,
        tables: Shared<i32>,
        large: impl Fn() -> Global<i32>,
    ) -> (Encoded<One>, One, One) {
        let (row, outlook) =
            (self.0 & 15, Outlook { stride: self.0 >> 9 & 31, anchor: self.0 >> 14 & 31 });
        let mut short = One((self.0.0 as u32 >> Self::SIZE) as i32);
        if short.0 == Self::LARGE {
            short = One(large().load());
        }
        let size = short >> 1 << Demand::zeros(row, outlook.stride);
        let place = (self.0 >> 4 & 31) * Demand::COUNT as i32
            + Demand::number_of(row, size, outlook.anchor);
        let encoded = Encoded(One(tables.at(place.0 as u32).load()));
        let shape = encoded.token().shape(outlook);
        (encoded, shape.raw(size << 1 | short & 1), shape.raw_bits)
    }
}

/// Replaces each point's targets by its entry and its record. The first warp alone does the coarser
/// levels, which have few cells.
#[inline(always)]
pub(super) unsafe fn choose_corrections(walk: &Walk<2>, large: Global<i32>) {
    let (apex, reciprocal) = (walk.pyramid.apex(), walk.strides.reciprocal());
    let mut number = if warp::index() == 0 { apex } else { 0 };
    if block::thread() == 0 {
        walk.begin();
    }
    let mut parent = walk.pyramid.level(number + 1);
    loop {
        let (level, is_finest) = (walk.pyramid.level(number), number == 0);
        let (count, workers) = (level.count(), if is_finest { THREADS } else { warp::LANES });
        let sync = || if is_finest { sync_threads() } else { sync_warp() };
        sync();
        walk.enter(&level, &parent, workers);
        let mut corner = level.next_pass(0);
        while (corner != 0) | (number == apex) {
            let pass = walk.pass(&level, corner);
            block::share(
                count,
                workers,
                #[inline(always)]
                |at| {
                    let cell = Cell(walk.description(at).load());
                    if !cell.is_in(&pass) {
                        return;
                    }
                    let (history, point) =
                        (History(One(walk.history(at).load())), walk.entry(&pass, cell));
                    let forecast = walk.forecast(&pass, at, cell, history);
                    let (targets, outlook) =
                        (point.cast::<u64>().load(), history.outlook(walk.strides));
                    let targets = [One(targets as i32), One((targets >> 32) as i32)];
                    let mut choice = Correction::onto_lattice(
                        forecast.guess,
                        outlook.stride,
                        reciprocal,
                        targets,
                    );
                    if targets[1].has(KIND_MASK) {
                        choice = Correction::or_rare(
                            choice,
                            forecast.guess,
                            &walk.surroundings(&forecast),
                            targets[1],
                        );
                    }
                    walk.settle(&pass, at, cell, &forecast, &choice.0, |_| ());
                    let large =
                        || large.at(cell.index() + level.offset(corner, walk.tile_strides()));
                    point.at(1).store(
                        Record::new(&choice.0, choice.1, history.table(outlook), outlook, large)
                            .0
                            .0,
                    );
                },
            );
            sync();
            corner = level.next_pass(corner);
            if corner == 0 {
                break;
            }
        }
        if is_finest {
            return;
        }
        sync_warp();
        block::share(count, workers, |cell| walk.heritage(cell).store(walk.history(cell).load()));
        (parent, number) = (level, number - 1);
    }
}

/// Writes the code backwards, to end where the tile's entries did, and returns its first bit. For one
/// warp, once those words are zero and the tables are in place.
#[inline(always)]
pub(super) unsafe fn write_backwards(
    room: Shared<Room>,
    walk: &Walk<2>,
    large: Global<i32>,
) -> i32 {
    let (tables, cells, lane) =
        (field!(room, Room, side).cast(), field!(room, Room, cells).items(), warp::lane());
    let (code, apex, [x, y, z]) =
        (room.point(0).cast::<u32>(), walk.pyramid.apex(), walk.pyramid.lengths);
    let put_at = |start: i32, bits: u64| {
        if start >= 0 {
            put(code, 2, start as u32, bits);
        }
    };
    let (mut position, mut state, mut keeps_states) = (32 * (x * y * z) as i32, One(0), false);
    for number in 0..apex + 1 {
        let level = walk.pyramid.level(number);
        let count = level.count();
        block::share(count, warp::LANES, |cell| {
            let described = walk.describe(&level, cell);
            cells
                .at(cell)
                .store((described.index() << 3 | (described.0 / border::CUT) as u32 & 7) as u16);
        });
        let mut corner = level.active;
        while (corner != 0) | (number == apex) {
            let (offset, mut cell) = (
                level.offset(corner, walk.tile_strides()),
                (count - 1) / warp::LANES * warp::LANES + lane,
            );
            loop {
                let described = if cell < count { cells.at(cell).load().into() } else { u32::MAX };
                let (mut bits, mut length) = (0, 0);
                if described & (corner | 1 << 31) == 0 {
                    let index = (described >> 3) + offset;
                    let record = Record(One(room.point(index).at(1).load()));
                    let (encoded, raw, raw_bits) = record.open(tables, || large.at(index));
                    let (state_bits, before) = encoded.step_back(state);
                    // No token follows the last round, so nobody needs the states after it.
                    let state_bits = if keeps_states { state_bits } else { One(0) };
                    bits = (raw.0 as u32 as u64) << state_bits.0
                        | (state & state_bits.ones()).0 as u32 as u64;
                    (length, state) = ((state_bits + raw_bits).0 as u32, before);
                }
                let (before, all) = warp::places(length);
                position -= all as i32;
                put_at(position + before as i32, bits);
                keeps_states = true;
                if cell < warp::LANES {
                    break;
                }
                cell -= warp::LANES;
            }
            corner = corner.wrapping_sub(1) & level.active;
            if corner == 0 {
                break;
            }
        }
    }
    let lanes = lanes(&walk.pyramid.level(0));
    position -= lanes as i32 * STATE_BITS;
    if lane < lanes {
        put_at(position + lane as i32 * STATE_BITS, state.0 as u64);
    }
    position
}

/// The lanes whose states are stored, given the finest level.
#[inline(always)]
pub(super) fn lanes(finest: &Level) -> u32 {
    finest.count().min(tans::LANES)
}
