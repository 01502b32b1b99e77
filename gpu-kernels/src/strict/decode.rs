//! From a tile's code to the entries of its points. All of it is for one warp.

use lopc_format::checksum::term;
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::tans::{Decoded, Decoding, STATE_BITS};
use lopc_format::strict::tile::Head;
use lopc_format::strict::token::PLAIN;

use super::encode::lanes;
use super::walk::{Cell, Walk};
use crate::intrinsics::{funnel_shift, sync_warp};
use crate::memory::Shared;
use crate::{Float, Global, block, warp};

/// The words of the code that are in shared memory at a time. A copy of the first follows them.
pub(super) const RING_WORDS: usize = 128;
/// A round reads at most this far: 36 bits a lane, and the words that the last lane's window touches.
const ROUND_BITS: u32 = 40 * 32;

/// The code, of which a ring holds the part that is being read. Zeros follow its end.
pub(super) struct Reader {
    pub code: Global<u32>,
    pub words: u32,
    pub ring: Shared<u32>,
    /// Both in bits.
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
        while self.loaded < self.position + ROUND_BITS {
            let word = self.loaded / 32 + warp::lane();
            let mut bits = 0;
            if word < self.words {
                bits = self.code.at(word).load();
                self.terms = self.terms.wrapping_add(term(self.seed, self.skipped + word, bits));
            }
            sync_warp();
            self.ring.at(word % RING_WORDS as u32).store(bits);
            if word.is_multiple_of(RING_WORDS as u32) {
                self.ring.at(RING_WORDS as u32).store(bits);
            }
            sync_warp();
            self.loaded += 32 * warp::LANES;
        }
    }

    /// The 32 bits from a position on.
    #[inline(always)]
    unsafe fn window(&self, position: u32) -> One {
        let first = self.ring.at(position / 32 % RING_WORDS as u32);
        One(funnel_shift(first.load_two(), position) as i32)
    }
}

/// What decoding a tile has shown.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub(super) enum Finding {
    /// The code does not end in its last word.
    Malformed,
    /// No point has a literal.
    Plain,
    MayHaveLiterals,
}

/// Unless the code is malformed, the reader has summed all of it.
#[inline(always)]
pub(super) unsafe fn decode<F: Float>(
    head: &Head<F>,
    walk: &Walk<1>,
    tables: Shared<Decoding>,
    reader: &mut Reader,
) -> Finding {
    let (apex, lane, tables) = (walk.pyramid.apex(), warp::lane(), tables.cast::<i32>());
    reader.refill();
    let (placer, mut has_literals) = (warp::Placer::new(), false);
    let mut state = reader.window(lane * STATE_BITS as u32) & One(STATE_BITS).ones();
    reader.position = lanes(&walk.pyramid.level(0)) * STATE_BITS as u32;
    if lane == 0 {
        walk.begin();
    }
    let (mut number, mut parent) = (apex, walk.pyramid.level(apex));
    loop {
        let level = walk.pyramid.level(number);
        let count = level.count();
        sync_warp();
        walk.enter(&level, &parent, warp::LANES);
        let (passes, mut corner) = (walk.passes(&level), level.next_pass(0));
        while (corner != 0) | (number == apex) {
            let (pass, mut first) = (passes.get(corner), 0);
            corner = level.next_pass(corner);
            let last_round = if (number == 0) & (corner == 0) {
                (count - 1) / warp::LANES * warp::LANES
            } else {
                count
            };
            while first < count {
                reader.refill();
                let at = first + lane;
                let (cell, history) =
                    (Cell(walk.description(at).load()), History(One(walk.history(at).load())));
                let outlook = history.outlook(walk.strides);
                let entry =
                    tables.at(((history.table(outlook) << STATE_BITS) + state).0 as u32).load();
                let decoded = Decoded(One(if cell.is_in(&pass) { entry } else { PLAIN.0 }));
                let shape = decoded.token().shape(outlook);
                let state_bits = if first == last_round { One(0) } else { decoded.bits() };
                let length = (state_bits + shape.raw_bits).0 as u32;
                let (before, all) = placer.places(length);
                let start = reader.position + before;
                reader.position += all;
                if cell.is_in(&pass) {
                    let window = reader.window(start);
                    state = decoded.next_state(window);
                    let raw = if length > 32 {
                        reader.window(start + state_bits.0 as u32)
                    } else {
                        window >> state_bits
                    };
                    let forecast = walk.forecast(&pass, at, cell, history);
                    let correction = decoded.token().correction(shape, raw);
                    walk.settle(&pass, at, cell, &forecast, &correction, |entry| {
                        has_literals |= head.has_literal(entry);
                    });
                }
                first += warp::LANES;
            }
            sync_warp();
            if corner == 0 {
                break;
            }
        }
        if number == 0 {
            let may_have_literals = warp::any(has_literals);
            return match (reader.position.div_ceil(32) == reader.words, may_have_literals) {
                (false, _) => Finding::Malformed,
                (true, false) => Finding::Plain,
                (true, true) => Finding::MayHaveLiterals,
            };
        }
        sync_warp();
        block::share(count, warp::LANES, |cell| {
            walk.heritage(cell).store(walk.history(cell).load())
        });
        (parent, number) = (level, number - 1);
    }
}
