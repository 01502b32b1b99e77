//! Symbols to chunks. A chunk's place depends on the lengths before it, so the range coder writes
//! to scratch memory. That has no room for the worst case of every tile: one that does not fit is
//! only measured, and coded again straight into its place.

use lopc_format::dense::edges::EDGES;
use lopc_format::dense::rans::{IDLE, Share};
use lopc_format::dense::tile::Tile;

use super::cell::Cell;
use super::tables::{Ones, TokenShares};
use super::{Arguments, Bookmark};
use crate::block::Exchange;
use crate::intrinsics::{ballot, sync_threads};
use crate::memory::Shared;
use crate::{Global, look_back, warp};

#[repr(C)]
struct Memory {
    exchange: Exchange,
    shares: TokenShares,
    ones: Ones,
}

stage! {
    /// Runs the range coder, and announces each chunk's length. A warp for each tile.
    Encode; dense_encode: Memory => encode
}

stage! {
    /// Writes the tiles' chunks and index entries, and the stream's length. A block for each tile.
    Assemble; dense_assemble: Memory => assemble
}

#[inline(always)]
unsafe fn load(args: &Arguments, memory: Shared<Memory>) {
    args.model.load_shares(field!(memory, Memory, shares));
    args.model.load_ones(field!(memory, Memory, ones));
    sync_threads();
}

/// The bytes in a chunk.
#[inline(always)]
fn chunk_bytes(tile: &Tile, raw_words: u32, code_words: u32) -> u32 {
    4 * (1 + raw_words + tile.lanes + code_words.div_ceil(2))
}

#[inline(always)]
unsafe fn encode(Encode(args): &Encode, memory: Shared<Memory>) {
    load(args, memory);
    let Some((number, tile)) = args.own_tile() else { return };
    let mut coder = Coder::new(args.code.of(number), args.code.bytes as u32 / 2);
    coder.run(args, number, &tile, memory);
    let bookmark = args.bookmarks.at(number);
    bookmark.leave(coder.state, coder.written);
    if warp::lane() == 0 {
        let raw_words = field!(bookmark, Bookmark, raw_words).load();
        let bytes = chunk_bytes(&tile, raw_words, coder.written);
        look_back::announce(args.container.sums, number + 1, bytes);
    }
}

#[inline(always)]
unsafe fn assemble(Assemble(args): &Assemble, memory: Shared<Memory>) {
    let (number, tile) = args.tile_of_block();
    let (bookmark, exchange) = (args.bookmarks.at(number), field!(memory, Memory, exchange));
    let raw_words = field!(bookmark, Bookmark, raw_words).load();
    let code_words = field!(bookmark, Bookmark, code_words).load();
    let bytes = chunk_bytes(&tile, raw_words, code_words);
    // Every length is known by now, so this waits for no other block.
    let Some(mut chunk) = args.container.place(number + 1, bytes, exchange) else { return };
    let (first_state, first_code) = (1 + raw_words, 1 + raw_words + tile.lanes);
    let code = match (args.code.bytes as u32 / 2).checked_sub(code_words) {
        Some(spare) => args.code.of::<u16>(number).at(spare),
        None => {
            let place = chunk.words.at(first_code).cast();
            load(args, memory);
            if warp::index() == 0 {
                Coder::new(place, code_words).run(args, number, &tile, memory);
            }
            sync_threads();
            place
        }
    };
    let code_word = |at: u32| if at < code_words { u32::from(code.at(at).load()) } else { 0 };
    chunk.write(
        bytes / 4,
        #[inline(always)]
        |word| {
            if let Some(pair) = word.checked_sub(first_code) {
                code_word(2 * pair) | code_word(2 * pair + 1) << 16
            } else if let Some(lane) = word.checked_sub(first_state) {
                field!(bookmark, Bookmark, states).items().at(lane).load()
            } else {
                word.checked_sub(1).map_or(raw_words, |at| args.raw.of(number).at(at).load())
            }
        },
    );
    args.container.seal(&chunk, exchange);
}

/// A lane's encoder.
struct Coder {
    state: u32,
    /// Room for the code words, which fill it from its end. Those that do not fit are only counted.
    words: Global<u16>,
    room: u32,
    /// The words of all lanes so far.
    written: u32,
}

impl Coder {
    #[inline(always)]
    fn new(words: Global<u16>, room: u32) -> Self {
        Self { state: IDLE, words, room, written: 0 }
    }

    /// Codes a tile's symbols, last first.
    #[inline(always)]
    unsafe fn run(&mut self, args: &Arguments, number: u32, tile: &Tile, memory: Shared<Memory>) {
        let (shares, ones) =
            (field!(memory, Memory, shares).items(), field!(memory, Memory, ones).items());
        let cells = args.symbols.of::<u64>(number);
        backwards(
            cells,
            tile,
            #[inline(always)]
            |cell| {
                if warp::any(cell.has_directions()) {
                    unroll!(EDGES, |later| {
                        let share = |symbol: u32| {
                            Share::of_bit(symbol % 2 == 1, ones.at(symbol / 2).load())
                        };
                        let symbol = cell.direction(EDGES - 1 - later);
                        if warp::any(symbol.is_some()) {
                            self.push(symbol.map(share));
                        }
                    });
                }
            },
        );
        backwards(
            cells,
            tile,
            #[inline(always)]
            |cell| {
                let share = |symbol| Share(shares.at(symbol).load());
                if args.seams != 0 {
                    self.push(cell.exact().map(share));
                }
                self.push(cell.bin().map(share));
            },
        );
    }

    #[inline(always)]
    unsafe fn push(&mut self, share: Option<Share>) {
        let share = share.unwrap_or(Share::WHOLE);
        let overflows = share.overflows(self.state);
        let votes = ballot(overflows);
        self.written += votes.count_ones();
        if overflows {
            let back = self.written - warp::below(votes).count_ones();
            if let Some(at) = self.room.checked_sub(back) {
                self.words.at(at).store(self.state as u16);
            }
            self.state >>= 16;
        }
        self.state = share.push(self.state);
    }
}

/// Visits a lane's cells from the last step to the first, each loaded a step ahead.
#[inline(always)]
unsafe fn backwards(cells: Global<u64>, tile: &Tile, mut visit: impl FnMut(Cell)) {
    let before = |step: u32| {
        let exists = (step > 0) & (warp::lane() < tile.lanes);
        Cell(if exists { cells.at((step - 1) * tile.lanes + warp::lane()).load() } else { 0 })
    };
    let mut next = before(tile.steps());
    for step in (0..tile.steps()).rev() {
        visit(core::mem::replace(&mut next, before(step)));
    }
}
