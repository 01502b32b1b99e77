//! The symbols of the edges' directions. The encoder knows all links, so no point waits for another.

use lopc_format::dense::edges::{self, EDGES, Links, NEIGHBOURS};
use lopc_format::dense::tile::{Place, Tile, tap};

use super::Arguments;
use super::cell::Cell;
use super::scores::{self, Scores, recalled, remembered};
use crate::Global;
use crate::block::in_block;
use crate::memory::Shared;

/// Adds them to a tile's cells. The whole block calls it.
#[inline(always)]
pub unsafe fn add_to(
    cells: Global<u64>,
    args: &Arguments,
    tile: &Tile,
    tables: Shared<scores::Tables>,
) {
    let layers = (tile.strips() - 1) * tile.stack + tile.planes;
    in_block(
        (tile.lanes * tile.rows * layers) as usize,
        #[inline(always)]
        |number| {
            // Neighbouring threads take points that are neighbours in memory.
            let place = if args.tiling.rank == 1 {
                [
                    number / tile.rows % tile.lanes,
                    number % tile.rows,
                    number / tile.rows / tile.lanes,
                ]
            } else {
                [
                    number % tile.lanes,
                    number / tile.lanes % tile.rows,
                    number / tile.lanes / tile.rows,
                ]
            };
            let Some(index) = tile.index(place) else { return };
            let links = Links::unpack(args.links.at(index).load());
            if links.level != 0 {
                let near = by_rank!(args, links_at_taps(args, tile, place, index));
                let cell = symbols(tables, links, &near);
                cells.at(tile.step(place) * tile.lanes + place[0]).fetch_add(cell.0);
            }
        },
    );
}

/// As the decoder's history will have them.
#[inline(always)]
unsafe fn links_at_taps<const RANK: u32>(
    args: &Arguments,
    tile: &Tile,
    place: Place,
    index: u32,
) -> [u32; NEIGHBOURS] {
    let mut near = [0; NEIGHBOURS];
    unroll!(NEIGHBOURS, |number| {
        let at = tile.tap_index(place, index, tap(RANK, number));
        // With a branch round each load, a thread would wait for one before it sends the next.
        let links = Links::unpack(args.links.at(at.unwrap_or(index)).load());
        near[number] = if at.is_some() { remembered(links) } else { 0 };
    });
    near
}

#[inline(always)]
unsafe fn symbols(tables: Shared<scores::Tables>, links: Links, near: &[u32; NEIGHBOURS]) -> Cell {
    let coded = edges::coded((links.level, links.above), |tap| recalled(near[tap]));
    let scores = Scores::before(tables, links, near).after(tables, links.above);
    let mut cell = Cell(0);
    unroll!(EDGES, |edge| if coded & 1 << edge != 0 {
        cell.set_direction(edge, scores.context(edge), links.above >> edge & 1 != 0);
    });
    cell
}
