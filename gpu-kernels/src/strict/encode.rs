//! From the targets of a tile's points to its code.

use lopc_format::strict::correction::{Code, SPECIAL, Symbol, choose};
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, border};
use lopc_format::strict::number::{self, BIAS_BITS, BIASED_CELLS, Scheme};
use lopc_format::strict::tans::{self, Encoding, STATE_BITS, STATES, TOKENS};

use super::literals::put;
use super::room::{Room, Tile};
use super::walk::{CELL_WORDS, Cell, Walk};
use crate::intrinsics::{sync_threads, sync_warp};
use crate::memory::Shared;
use crate::{Global, THREADS, block, warp};

/// A point's *record* has its symbol in 4 bits, its table in 5, its expected size in 7, and its number
/// in the rest. A number from this one up is kept in global memory.
const LARGE: i32 = i16::MAX as i32;

/// Replaces each point's targets by its entry and its record, and returns, on the first warp, the
/// passes before the finest level's. That warp alone does the coarser levels, which have few cells.
#[inline(always)]
pub(super) unsafe fn choose_codes(room: Shared<Room>, walk: &Walk<2>, large: Global<i32>) -> u32 {
    let (growths, descriptions) =
        (field!(room.tile(), Tile, growths), walk.history(CELL_WORDS as u32));
    let (apex, reciprocal) = (walk.pyramid.apex(), walk.strides.reciprocal());
    let (mut number, mut coarse_passes) = (if warp::index() == 0 { apex } else { 0 }, 0);
    if warp::index() == 0 {
        growths.items().at(warp::lane()).store(0);
        if warp::lane() < 8 {
            growths.items().at(warp::LANES + warp::lane()).store(0);
        }
        if warp::lane() == 0 {
            walk.begin();
        }
    }
    let mut parent = walk.pyramid.level(number + 1);
    loop {
        let (level, is_finest) = (walk.pyramid.level(number), number == 0);
        let (count, workers) = (level.count(), if is_finest { THREADS } else { warp::LANES });
        let sync = || if is_finest { sync_threads() } else { sync_warp() };
        sync();
        block::share(count, workers, |cell| {
            walk.inherit(&level, &parent, cell);
            descriptions.at(cell).store(walk.describe(&level, cell).0);
        });
        let mut corner = level.next_pass(0);
        while (corner != 0) | (number == apex) {
            let (pass, mut growth) = (walk.pass(&level, corner), 0);
            block::share(
                count,
                workers,
                #[inline(always)]
                |at| {
                    let cell = Cell(descriptions.at(at).load());
                    if !cell.is_in(&pass) {
                        return;
                    }
                    let (history, point) =
                        (History(One(walk.history(at).load())), walk.entry(&pass, cell));
                    let forecast = walk.forecast(&pass, at, cell, history);
                    let (targets, stride) = (point.cast::<u64>().load(), forecast.0.stride);
                    let Code { symbol, number } = choose(
                        &forecast.0,
                        reciprocal,
                        One(targets as i32),
                        One((targets >> 32) as i32),
                    );
                    let (after, expected) = symbol.specialise(
                        #[inline(always)]
                        |symbol| {
                            let code = Code { symbol, number };
                            walk.settle(&pass, at, cell, &forecast, &code);
                            (
                                history.after(&code, stride),
                                number::expected(history, symbol, stride),
                            )
                        },
                    );
                    walk.history(at).store(after.0.0);
                    growth += ((after.size() - history.size()) << 11).0
                        + i32::from(!symbol.id.is(SPECIAL));
                    let record = number.min(LARGE) << 16
                        | (expected + 64) << 9
                        | history.table(stride) << 4
                        | symbol.id;
                    point.at(1).store(record.0);
                    if number.0 >= LARGE {
                        large
                            .at(cell.index() + level.offset(corner, walk.tile_strides()))
                            .store(number.0);
                    }
                },
            );
            if growth != 0 {
                growths
                    .items()
                    .at(if is_finest { corner } else { 8 + coarse_passes })
                    .fetch_add(growth);
            }
            coarse_passes += u32::from(!is_finest);
            sync();
            corner = level.next_pass(corner);
            if corner == 0 {
                break;
            }
        }
        if is_finest {
            return coarse_passes;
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
    mut coarse_passes: u32,
    large: Global<i32>,
) -> i32 {
    let (tables, cells, lane) =
        (field!(room, Room, side), field!(room, Room, cells).items(), warp::lane());
    let (code, apex, [x, y, z]) =
        (room.point(0).cast::<u32>(), walk.pyramid.apex(), walk.pyramid.lengths);
    let put_before = |end: i32, length: u32, bits: u64| {
        let start = end - length as i32;
        if start >= 0 {
            put(code, 2, start as u32, bits);
        }
    };
    let (mut position, mut states, mut keeps_states) =
        (32 * (x * y * z) as i32, [One(0); 2], false);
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
            coarse_passes -= u32::from(number != 0);
            let growth = field!(room.tile(), Tile, growths)
                .items()
                .at(if number == 0 { corner } else { 8 + coarse_passes })
                .load();
            let bias = if count >= BIASED_CELLS {
                number::bias(growth >> 11, growth as u32 & 2047)
            } else {
                0
            };
            let (offset, mut cell) = (
                level.offset(corner, walk.tile_strides()),
                (count - 1) / warp::LANES * warp::LANES + lane,
            );
            loop {
                let described = if cell < count { cells.at(cell).load().into() } else { u32::MAX };
                let (mut bits, mut length) = (0, 0);
                if described & (corner | 1 << 31) == 0 {
                    let index = (described >> 3) + offset;
                    let record = One(room.point(index).at(1).load());
                    let number = if record.0 >> 16 == LARGE {
                        One(large.at(index).load())
                    } else {
                        record >> 16
                    };
                    let (token, raw_bits) = Symbol::new(record & 15).specialise(
                        #[inline(always)]
                        |symbol| {
                            let scheme = Scheme::new(symbol, (record >> 9 & 127) - 64, bias);
                            let class = scheme.class(number);
                            (scheme.table * TOKENS as i32 + class, scheme.raw_bits(class))
                        },
                    );
                    let (first, first_bits) = push(tables, &mut states[0], record & 511);
                    let (second, second_bits) = push(tables, &mut states[1], token);
                    // No token follows the last round, so nobody needs the states after it.
                    let (low, low_bits) = if keeps_states {
                        (first | second << first_bits, first_bits + second_bits)
                    } else {
                        (One(0), One(0))
                    };
                    bits = ((number & raw_bits.ones()).0 as u32 as u64) << low_bits.0
                        | low.0 as u32 as u64;
                    length = (low_bits + raw_bits).0 as u32;
                }
                let end = warp::running_sum(length);
                position -= warp::last(end) as i32;
                put_before(position + end as i32, length, bits);
                keeps_states = true;
                if cell < warp::LANES {
                    break;
                }
                cell -= warp::LANES;
            }
            if count >= BIASED_CELLS {
                put_before(position, BIAS_BITS, if lane == 0 { (bias + 8) as u64 } else { 0 });
                position -= BIAS_BITS as i32;
            }
            corner = corner.wrapping_sub(1) & level.active;
            if corner == 0 {
                break;
            }
        }
    }
    let (lanes, both) = (lanes(&walk.pyramid.level(0)), 2 * STATE_BITS);
    position -= lanes as i32 * both;
    if lane < lanes {
        put_before(
            position + (lane as i32 + 1) * both,
            both as u32,
            (states[0] | states[1] << STATE_BITS).0 as u64,
        );
    }
    position
}

/// The lanes whose states are stored, given the finest level.
#[inline(always)]
pub(super) fn lanes(finest: &Level) -> u32 {
    finest.count().min(tans::LANES)
}

/// Encodes a token, which is counted through all tables. Returns the bits to write and their number.
#[inline(always)]
unsafe fn push(tables: Shared<Encoding>, state: &mut One, token: One) -> (One, One) {
    let share = field!(tables, Encoding, shares).cast::<u16>().at(token.0 as u32).load();
    let (bits, place) = tans::encode(*state, One(share.into()));
    let written = *state & bits.ones();
    let place = (token >> 4) * STATES as i32 + place;
    *state = One(field!(tables, Encoding, states).cast::<u8>().at(place.0 as u32).load().into());
    (written, bits)
}
