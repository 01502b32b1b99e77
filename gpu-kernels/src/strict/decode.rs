//! From a tile's code to the entries of its points. All of it is for one warp.

use lopc_format::checksum::term;
use lopc_format::strict::correction::{Code, Symbol};
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::number::{self, BIAS_BITS, BIASED_CELLS, Scheme};
use lopc_format::strict::tans::{Decoded, Decoding, STATE_BITS, STATES};

use super::encode::lanes;
use super::walk::Walk;
use crate::intrinsics::sync_warp;
use crate::memory::Shared;
use crate::{Global, block, warp};

/// The words of the code that are in shared memory at a time.
pub(super) const RING_WORDS: usize = 128;
/// A round reads at most this far: 44 bits a lane, and the words that the last lane's window touches.
const ROUND_WORDS: u32 = 48;

/// The code, of which a ring holds the part that is being read. Zeros follow its end.
pub(super) struct Reader {
    pub code: Global<u32>,
    pub words: u32,
    pub ring: Shared<u32>,
    pub loaded: u32,
    pub position: u32,
    /// The chunk's number and the words before the code, for this lane's terms of the checksum.
    pub seed: u32,
    pub skipped: u32,
    pub terms: u32,
}

impl Reader {
    #[inline(always)]
    unsafe fn refill(&mut self) {
        while self.loaded < self.position / 32 + ROUND_WORDS {
            let word = self.loaded + warp::lane();
            let mut bits = 0;
            if word < self.words {
                bits = self.code.at(word).load();
                self.terms = self.terms.wrapping_add(term(self.seed, self.skipped + word, bits));
            }
            sync_warp();
            self.ring.at(word % RING_WORDS as u32).store(bits);
            sync_warp();
            self.loaded += warp::LANES;
        }
    }

    /// The 32 bits from a position on.
    #[inline(always)]
    unsafe fn window(&self, position: u32) -> One {
        let word = |after: u32| {
            u64::from(self.ring.at((position / 32 + after) % RING_WORDS as u32).load())
        };
        One(((word(1) << 32 | word(0)) >> (position % 32)) as i32)
    }
}

/// Returns whether the code ends in its last word. The reader has then summed all of it.
#[inline(always)]
pub(super) unsafe fn decode(walk: &Walk<1>, tables: Shared<Decoding>, reader: &mut Reader) -> bool {
    let (apex, lane, state_bits) = (walk.pyramid.apex(), warp::lane(), 2 * STATE_BITS as u32);
    let look_up = |table: One, state: One| {
        Decoded(One(tables
            .cast::<u16>()
            .at((table * STATES as i32 + state).0 as u32)
            .load()
            .into()))
    };
    reader.refill();
    let both = reader.window(lane * state_bits);
    let mut states = [both & 255, both >> STATE_BITS & 255];
    reader.position = lanes(&walk.pyramid.level(0)) * state_bits;
    if lane == 0 {
        walk.begin();
    }
    let (mut number, mut parent) = (apex, walk.pyramid.level(apex));
    loop {
        let level = walk.pyramid.level(number);
        let count = level.count();
        sync_warp();
        block::share(count, warp::LANES, |cell| walk.inherit(&level, &parent, cell));
        let mut corner = level.next_pass(0);
        while (corner != 0) | (number == apex) {
            let (pass, mut bias, mut first) = (walk.pass(&level, corner), 0, 0);
            corner = level.next_pass(corner);
            if count >= BIASED_CELLS {
                reader.refill();
                bias = (reader.window(reader.position) & One(BIAS_BITS as i32).ones()).0 - 8;
                reader.position += BIAS_BITS;
            }
            let last_round = if (number == 0) & (corner == 0) {
                (count - 1) / warp::LANES * warp::LANES
            } else {
                count
            };
            while first < count {
                reader.refill();
                let at = first + lane;
                let cell = walk.describe(&level, at);
                let is_present = cell.is_in(&pass);
                let history = History(One(if is_present { walk.history(at).load() } else { 0 }));
                let stride = history.stride(walk.strides);
                let symbol_entry = look_up(history.table(stride), states[0]);
                let symbol = Symbol::new(if is_present { symbol_entry.token() } else { One(0) });
                symbol.specialise_unless(
                    warp::any(!symbol.is_depth()),
                    #[inline(always)]
                    |symbol| {
                        let scheme =
                            Scheme::new(symbol, number::expected(history, symbol, stride), bias);
                        let class_entry = look_up(scheme.table, states[1]);
                        let raw_bits = scheme.raw_bits(class_entry.token());
                        let state_bits = if first == last_round {
                            One(0)
                        } else {
                            symbol_entry.bits() + class_entry.bits()
                        };
                        let length = if is_present { (state_bits + raw_bits).0 as u32 } else { 0 };
                        let (before, all) = warp::places(length);
                        let start = reader.position + before;
                        reader.position += all;
                        if is_present {
                            let window = reader.window(start);
                            states = [
                                symbol_entry.next_state(window),
                                class_entry.next_state(window >> symbol_entry.bits()),
                            ];
                            let raw = if length > 32 {
                                reader.window(start + state_bits.0 as u32)
                            } else {
                                window >> state_bits
                            };
                            let code = Code {
                                symbol,
                                number: scheme.number(
                                    class_entry.token(),
                                    raw & raw_bits.ones(),
                                    raw_bits,
                                ),
                            };
                            walk.settle(
                                &pass,
                                at,
                                cell,
                                &walk.forecast(&pass, at, cell, history),
                                &code,
                            );
                            walk.history(at).store(history.after(&code, stride).0.0);
                        }
                    },
                );
                first += warp::LANES;
            }
            sync_warp();
            if corner == 0 {
                break;
            }
        }
        if number == 0 {
            return reader.position.div_ceil(32) == reader.words;
        }
        sync_warp();
        block::share(count, warp::LANES, |cell| {
            walk.heritage(cell).store(walk.history(cell).load())
        });
        (parent, number) = (level, number - 1);
    }
}
