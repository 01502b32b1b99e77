//! From the targets of a tile's points to its code.

use lopc_format::strict::correction::Correction;
use lopc_format::strict::demand::Demand;
use lopc_format::strict::history::{History, Outlook};
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, border};
use lopc_format::strict::point::KIND_MASK;
use lopc_format::strict::tans::{self, Encoded, STATE_BITS};

use super::room::Room;
use super::walk::{Cell, Walk, for_each_cell};
use crate::intrinsics::{sync_threads, sync_warp};
use crate::memory::Shared;
use crate::{Global, THREADS, block, warp};

/// In [`Room::cells`], for the numbers that fill up a level's last round.
const ABSENT: u32 = 1 << 15;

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
        let (passes, mut corner) = (walk.passes(&level), level.next_pass(0));
        while (corner != 0) | (number == apex) {
            let pass = passes.get(corner);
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

/// Writes the code backwards, to end where the tile's entries did, and returns its first bit, or a
/// negative number if it does not fit. For one warp, once those words are zero and the tables are in place.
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
    let placer = warp::Placer::new();
    let (mut position, mut state, mut keeps_states) = (32 * (x * y * z) as i32, One(0), false);
    for number in 0..apex + 1 {
        let level = walk.pyramid.level(number);
        let count = level.count();
        for_each_cell(&level, warp::LANES, |cell, at| {
            let described = walk.describe(&level, at);
            let brief = described.index() << 3 | (described.0 / border::CUT) as u32 & 7;
            cells.at(cell).store(if cell < count { brief } else { ABSENT } as u16);
        });
        let mut corner = level.active;
        while (corner != 0) | (number == apex) {
            let (offset, mut cell) = (
                level.offset(corner, walk.tile_strides()),
                (count - 1) / warp::LANES * warp::LANES + lane,
            );
            loop {
                let described = u32::from(cells.at(cell).load());
                let (mut state_bits, mut raw, mut raw_bits, after) =
                    (One(0), One(0), One(0), state);
                if described & (corner | ABSENT) == 0 {
                    let index = (described >> 3) + offset;
                    let record = Record(One(room.point(index).at(1).load()));
                    let encoded;
                    (encoded, raw, raw_bits) = record.open(tables, || large.at(index));
                    (state_bits, state) = encoded.step_back(after);
                    // No token follows the last round, so nobody needs the states after it.
                    state_bits = if keeps_states { state_bits } else { One(0) };
                }
                let length = (state_bits + raw_bits).0 as u32;
                let (before, all) = placer.places(length);
                position -= all as i32;
                if position < 0 {
                    return position;
                }
                let start = position as u32 + before;
                put(code, start, raw << state_bits | after & state_bits.ones());
                if length > 32 {
                    put(code, start + 32, raw >> (One(32) - state_bits));
                }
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
    if (lane < lanes) & (position >= 0) {
        put(code, position as u32 + lane * STATE_BITS as u32, state);
    }
    position
}

/// Sets up to 32 bits from a position on, in a code that has the first word of each point.
#[inline(always)]
unsafe fn put(code: Shared<u32>, position: u32, bits: One) {
    let (first, bits) = (code.at(position / 32 * 2), bits.0 as u32);
    if bits != 0 {
        first.fetch_add(bits << (position % 32));
        let rest = bits >> 1 >> (!position % 32);
        if rest != 0 {
            first.at(2).fetch_add(rest);
        }
    }
}

/// The lanes whose states are stored, given the finest level.
#[inline(always)]
pub(super) fn lanes(finest: &Level) -> u32 {
    finest.count().min(tans::LANES)
}
