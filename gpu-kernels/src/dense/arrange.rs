//! Puts each tile's bins in its cells, in the order in which they are coded. The warp that then takes
//! the tile's steps one after another is spared the addresses and the quantizing.

use lopc_format::Word;

use crate::Float;
use crate::block::{Exchange, in_block};
use crate::memory::Shared;

stage! {
    /// Bins to cells. A block for each tile.
    Arrange; dense_arrange_f32: Exchange => arrange::<f32>, dense_arrange_f64: Exchange => arrange::<f64>
}

/// What a cell without a point gets. There are no more bins than finite floats, so none has this number.
#[inline(always)]
pub(super) fn no_point<W: Word>() -> W {
    W::MAX
}

#[inline(always)]
unsafe fn arrange<F: Float>(Arrange(args): &Arrange, _: Shared<Exchange>) {
    let (number, tile) = args.tile_of_block();
    let cells = args.symbols.of::<u64>(number);
    in_block(
        (tile.steps() * tile.lanes) as usize,
        #[inline(always)]
        |cell| {
            let index = tile.index(tile.place(cell / tile.lanes, cell % tile.lanes));
            let bin =
                index.map_or(no_point::<F::Word>(), |index| args.bins.cast().at(index).load());
            cells.at(cell).store(bin.to_u64());
        },
    );
}
