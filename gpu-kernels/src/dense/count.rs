//! Completes each tile's symbols with the directions, and counts them all.

use lopc_format::dense::edges::EDGES;
use lopc_format::dense::tile::Tile;

use super::cell::Cell;
use super::tables::{Counts, Sums, TOKEN_SYMBOLS};
use super::{Arguments, directions, scores};
use crate::Global;
use crate::block::in_block;
use crate::intrinsics::sync_threads;
use crate::memory::Shared;

#[repr(C)]
union Memory {
    scores: scores::Tables,
    counts: Counts,
}

stage! {
    /// A block for each tile.
    Count; dense_count: Memory => run
}

#[inline(always)]
unsafe fn run(Count(args): &Count, memory: Shared<Memory>) {
    let (number, tile) = args.tile_of_block();
    let cells = args.symbols.of(number);
    scores::load(args, memory.cast());
    sync_threads();
    directions::add_to(cells, args, &tile, memory.cast());
    sync_threads();
    count(args, &tile, cells, memory.cast());
}

#[inline(always)]
unsafe fn count(args: &Arguments, tile: &Tile, cells: Global<u64>, counts: Shared<Counts>) {
    const SYMBOLS: usize = size_of::<Counts>() / 4;
    let counts = counts.items();
    in_block(
        SYMBOLS,
        #[inline(always)]
        |symbol| counts.at(symbol).store(0),
    );
    sync_threads();
    in_block(
        (tile.steps() * tile.lanes) as usize,
        #[inline(always)]
        |number| {
            let cell = Cell(cells.at(number).load());
            let add = |first: usize, symbol: Option<u32>| {
                if let Some(symbol) = symbol {
                    counts.at(first as u32 + symbol).fetch_add(1);
                }
            };
            add(0, cell.bin());
            add(0, cell.exact());
            if cell.has_directions() {
                unroll!(EDGES, |edge| add(TOKEN_SYMBOLS, cell.direction(edge)));
            }
        },
    );
    sync_threads();
    in_block(
        SYMBOLS,
        #[inline(always)]
        |symbol| {
            let count = counts.at(symbol).load();
            if count != 0 {
                field!(args.sums, Sums, counts).items().at(symbol).fetch_add(count);
            }
        },
    );
}
