//! A compressing block's shared memory. Each stage takes the place of the one before it.

use lopc_format::strict::layout::{Axis, Extent};
use lopc_format::strict::levels::{MAX_CELLS, TILE_POINTS};
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tans::Encoding;
use lopc_format::strict::tiling::STAGE_BYTES;

use super::jobs::{Packing, Turn};
use super::literals::{GROUPS, Marks};
use super::walk::CELL_WORDS;
use crate::block::Exchange;
use crate::memory::Shared;

/// The halo ends [`STAGE_BYTES`] into this, and the points overwrite it from the start as they are found.
#[repr(C)]
pub(super) struct Room {
    /// Two words for each point. First its targets; then its entry and its record; then the first
    /// words hold the code. At last the literals take all.
    pub points: [[i32; 2]; TILE_POINTS],
    /// The twins; then the cells' histories, misses and descriptions; then the encoder's tables.
    pub side: Encoding,
    /// While the tables are there, each cell's index and its cut corners.
    pub cells: [u16; MAX_CELLS],
    pub packing: Packing,
    pub marks: [u32; GROUPS],
    pub exchange: Exchange,
    pub tile: Tile,
    pub turn: Turn,
}

const _: () = assert!(
    core::mem::offset_of!(Room, packing) >= STAGE_BYTES + 4 * GROUPS
        && size_of::<Encoding>() >= 4 * CELL_WORDS
);

/// What the threads find out about a tile together.
#[repr(C)]
pub(super) struct Tile {
    /// Maxima of the value type's width, each pair the greatest and the complement of the least: of the
    /// valid keys, of the words that travel as they are, and of two searches for the extremes.
    pub ranges: [[u64; 2]; 4],
    /// The values in memory before the point where x, y and z are all 0.
    pub offset: i64,
    /// The bits of ε or of the relative bound.
    pub bound: u64,
    pub extents: [Extent; 3],
    pub is_padding: u32,
    pub is_on_seam: u32,
    /// The census, with the complement of its grain; and the words that travel as they are.
    pub count: i32,
    pub exponents: i32,
    pub grain: i32,
    pub verbatim: u32,
    /// The first two words of the head.
    pub fields: [u32; 2],
    /// Where the code begins in its buffer, in bits; negative if it did not fit.
    pub code_start: i32,
}

impl Shared<Room> {
    #[inline(always)]
    pub(super) fn tile(self) -> Shared<Tile> {
        field!(self, Room, tile)
    }

    #[inline(always)]
    pub(super) fn rules(self) -> Shared<Rules> {
        field!(field!(self, Room, packing), Packing, rules)
    }

    #[inline(always)]
    pub(super) fn marks(self) -> Marks {
        Marks(field!(self, Room, marks).items())
    }

    #[inline(always)]
    pub(super) fn axis(self, side: u32) -> Shared<Axis> {
        field!(field!(self, Room, packing), Packing, axes).items().at(side)
    }

    #[inline(always)]
    pub(super) fn extent(self, side: u32) -> Shared<Extent> {
        field!(self.tile(), Tile, extents).items().at(side)
    }

    /// The tile's x, y or z, and its part of that. They are read where needed, to spare registers.
    #[inline(always)]
    pub(super) unsafe fn side(self, side: u32) -> (Axis, Extent) {
        let extent = self.extent(side);
        let extent = Extent {
            start: field!(extent, Extent, start).load(),
            length: field!(extent, Extent, length).load(),
            live: field!(extent, Extent, live).load(),
        };
        (self.axis(side).read(), extent)
    }

    /// A word for each 32 points, which is free while the halo is there.
    #[inline(always)]
    pub(super) fn after_halo(self) -> Shared<u32> {
        self.cast().at(STAGE_BYTES as u32 / 4)
    }

    /// A point's first word; its second follows.
    #[inline(always)]
    pub(super) fn point(self, index: u32) -> Shared<i32> {
        field!(self, Room, points).items().at(index).items()
    }
}
