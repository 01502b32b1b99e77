//! The argument that all of `dense`'s kernels take.

use lopc_format::Missing;
use lopc_format::dense::fit::Sampling;
use lopc_format::dense::tile::{Tile, Tiling};
use lopc_format::dense::{Quantizer, seams};

use super::tables::{Sums, Tables};
use crate::block::{self, Exchange};
use crate::container::Container;
use crate::control::{Control, Field};
use crate::intrinsics::{block_count, block_index};
use crate::memory::Shared;
use crate::solve::worklist::Worklist;
use crate::stated::Stated;
use crate::{Float, Global, THREADS, warp};

/// An array with the same room for each tile.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct PerTile {
    /// The first tile's part.
    pub start: Global<()>,
    /// The size of a part, a multiple of 8.
    pub bytes: u64,
}

impl PerTile {
    #[inline(always)]
    pub(super) fn of<T>(&self, tile: u32) -> Global<T> {
        self.start.plus_bytes(u64::from(tile) * self.bytes).cast()
    }
}

/// Where a tile's rANS coders stand when one kernel ends, so that the next can go on from there.
#[repr(C)]
pub struct Bookmark {
    /// The states of the lanes' coders.
    pub(super) states: [u32; warp::LANES as usize],
    /// The code words written or read so far.
    pub(super) code_words: u32,
    /// Compressing: the words of raw bits.
    pub(super) raw_words: u32,
}

impl Global<Bookmark> {
    /// Notes where a warp's coders stand.
    #[inline(always)]
    pub(super) unsafe fn leave(self, state: u32, code_words: u32) {
        field!(self, Bookmark, states).items().at(warp::lane()).store(state);
        if warp::lane() == 0 {
            field!(self, Bookmark, code_words).store(code_words);
        }
    }
}

/// One call's field, stream and scratch memory. Parts that only the other way needs are not used.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Arguments {
    /// The field.
    pub field: Field,
    /// The stream. Its control words hold the header, both ways.
    pub container: Container,
    /// The field's tiles.
    pub tiling: Tiling,
    /// The first tile of a launch that works by tiles.
    pub first_tile: u32,
    /// The one after its last.
    pub end_tile: u32,
    /// The header's set of seams.
    pub seams: u32,
    /// The number of axes in the header's shape.
    pub axes: u32,
    /// Whether the bins are narrow.
    pub narrow_bins: bool,
    /// The samples for the stencil, and those for the edges.
    pub samplings: [Sampling; 2],
    /// The model's table and shares.
    pub model: Global<Tables>,
    /// A word of the field's width for each point.
    pub bins: Global<()>,
    /// Each point's packed links.
    pub links: Global<u32>,
    /// In a volume, ring buffers from which a lane reads its taps in the last two planes: 16 bytes
    /// for each lane and each step of those planes.
    pub rings: PerTile,
    /// One for each tile.
    pub bookmarks: Global<Bookmark>,

    /// Compressing: zeroed sums and counts.
    pub sums: Global<Sums>,
    /// Compressing: [`super::fit::plane_words`] words.
    pub planes: Global<u32>,
    /// Compressing: a cell of 8 bytes for each lane and step, which holds a bin and then the symbols.
    pub symbols: PerTile,
    /// Compressing: zeros, enough for a value for each point, or two with seams.
    pub raw: PerTile,
    /// Compressing: room for the code words of most tiles. It may be that of the links.
    pub code: PerTile,

    /// Decompressing: the solver's flags for each point.
    pub graph: Global<u32>,
    /// Decompressing: two arrays like the bins, for the rises and the falls.
    pub chains: [Global<()>; 2],
    /// Decompressing: an empty worklist for each of those.
    pub worklists: [Worklist; 2],
    /// Decompressing: as in [`crate::solve::topological::Topological`].
    pub resumed: u32,
}

impl Arguments {
    #[inline(always)]
    pub(super) fn control(&self) -> Global<Control> {
        self.container.control
    }

    /// For a whole warp.
    #[inline(always)]
    pub(super) unsafe fn quantizer<F: Float>(&self) -> (Quantizer<F>, Missing<F>) {
        let Stated { epsilon, missing, extremes, .. } = Stated::load(self.control());
        (Quantizer::new(epsilon, self.narrow_bins, self.seams != 0, &missing, &extremes), missing)
    }

    #[inline(always)]
    pub(super) unsafe fn is_on_seam(&self, index: u32) -> bool {
        let length = |axis: u32| self.control().axis_length(axis);
        self.seams != 0 && seams::contains(self.seams, self.axes, length, index)
    }

    /// Whether to give up. A barrier, so that all threads agree.
    #[inline(always)]
    pub(super) unsafe fn is_damaged(&self, exchange: Shared<Exchange>) -> bool {
        let damage = field!(self.control(), Control, damage);
        block::broadcast(if block::thread() == 0 { damage.load_relaxed() } else { 0 }, exchange)
            != 0
    }

    /// This warp's tile, in a launch with a warp for each or more. Tiles go to all blocks before a
    /// block gets a second, which spreads them over the multiprocessors.
    #[inline(always)]
    pub(super) unsafe fn own_tile(&self) -> Option<(u32, Tile)> {
        let number = self.first_tile + warp::index() * block_count() + block_index();
        if number < self.end_tile { Some((number, self.tiling.tile(number))) } else { None }
    }

    /// This block's tile, in a launch with a block for each.
    #[inline(always)]
    pub(super) unsafe fn tile_of_block(&self) -> (u32, Tile) {
        let number = self.first_tile + block_index();
        (number, self.tiling.tile(number))
    }

    /// Visits this thread's share of the points, in a launch of up to a thread for each.
    #[inline(always)]
    pub(super) unsafe fn each_point(&self, mut visit: impl FnMut(u32)) {
        let mut index = block_index() * THREADS + block::thread();
        while index < self.field.points {
            visit(index);
            index += block_count() * THREADS;
        }
    }
}
