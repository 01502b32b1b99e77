//! What encoder and decoder do alike on their way through a tile's levels.

use lopc_format::strict::correction::{Code, Forecast, Strides, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, border};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};
use lopc_format::strict::tile::Head;

use crate::Float;
use crate::memory::Shared;

/// The words for the cells' histories and misses. A level with more than half of [`MAX_CELLS`] has one
/// array of misses.
pub(super) const CELL_WORDS: usize = 2 * MAX_CELLS;

/// A tile whose entries are `PITCH` words apart.
pub(super) struct Walk<const PITCH: u32> {
    pub pyramid: Pyramid,
    pub strides: Strides,
    top: i32,
    zero: i32,
    entries: Shared<i32>,
    cells: Shared<i32>,
}

/// A cell's index in the tile, above its border bits.
#[derive(Clone, Copy)]
pub(super) struct Cell(pub i32);

/// What all points of a pass have in common.
pub(super) struct Pass {
    pub lacking: i32,
    stencil: Stencil,
    /// The pass's point of the cell at index 0, and what a step along the cubic's axis adds.
    first: Shared<i32>,
    step: u32,
    /// For each term, its axis, its misses, and what a step to the next cell adds.
    terms: [(u32, Shared<i32>, u32); 2],
    misses: Shared<i32>,
}

/// A cubic's prediction, and the whole one.
pub(super) struct Prediction {
    cubic: One,
    whole: One,
}

impl Cell {
    #[inline(always)]
    pub fn index(self) -> u32 {
        (self.0 >> border::BITS) as u32
    }

    #[inline(always)]
    pub fn is_in(self, pass: &Pass) -> bool {
        self.0 & pass.lacking == 0
    }
}

impl<const PITCH: u32> Walk<PITCH> {
    #[inline(always)]
    pub fn new<F: Float>(head: &Head<F>, entries: Shared<i32>, cells: Shared<i32>) -> Self {
        Self {
            pyramid: head.pyramid,
            strides: head.strides,
            top: head.lattice.top,
            zero: head.zero(),
            entries,
            cells,
        }
    }

    #[inline(always)]
    pub fn tile_strides(&self) -> [u32; 3] {
        [1, self.pyramid.lengths[0], self.pyramid.lengths[0] * self.pyramid.lengths[1]]
    }

    #[inline(always)]
    pub fn history(&self, cell: u32) -> Shared<i32> {
        self.cells.at(cell)
    }

    /// Where a level's histories wait for the next level. Its first pass leaves no misses there.
    #[inline(always)]
    pub fn heritage(&self, cell: u32) -> Shared<i32> {
        self.misses(0).at(cell)
    }

    #[inline(always)]
    fn misses(&self, array: u32) -> Shared<i32> {
        self.cells.at(if array == 2 { 1 } else { 2 + array } * MAX_CELLS as u32 / 2)
    }

    /// Gives the apex its history. For one thread.
    #[inline(always)]
    pub unsafe fn begin(&self) {
        self.heritage(0).store(History::<One>::first(self.top, self.strides).0.0);
    }

    #[inline(always)]
    pub fn describe(&self, level: &Level, cell: u32) -> Cell {
        let at = level.cell(One(cell as i32));
        Cell((level.index(at, self.tile_strides()) << border::BITS | level.borders(at)).0)
    }

    /// Gives a cell its parent's history.
    #[inline(always)]
    pub unsafe fn inherit(&self, level: &Level, parent: &Level, cell: u32) {
        self.history(cell)
            .store(self.heritage(parent.parent_of(level.cell(One(cell as i32))).0 as u32).load());
    }

    #[inline(always)]
    pub fn pass(&self, level: &Level, corner: u32) -> Pass {
        let stencil = Stencil::new(corner, level.active);
        let term = |number| {
            let (array, axis) = stencil.term(number);
            (axis, self.misses(array), level.cell_stride(axis))
        };
        Pass {
            lacking: Level::lacking(corner),
            stencil,
            first: self.entries.at(PITCH * level.offset(corner, self.tile_strides())),
            step: PITCH * level.offset(corner ^ stencil.source, self.tile_strides()),
            terms: [term(0), term(1)],
            misses: self.misses(stencil.target),
        }
    }

    /// The entry of a cell's point in a pass.
    #[inline(always)]
    pub fn entry(&self, pass: &Pass, cell: Cell) -> Shared<i32> {
        pass.first.at(PITCH * cell.index())
    }

    #[inline(always)]
    pub unsafe fn forecast(
        &self,
        pass: &Pass,
        number: u32,
        cell: Cell,
        history: History<One>,
    ) -> (Forecast<One>, Prediction) {
        let (borders, stencil) = (One(cell.0), &pass.stencil);
        let mut taps = [One((self.top / 2) << KIND_BITS); 4];
        // Only the apex has no point beside it.
        if pass.step != 0 {
            let left = self.entry(pass, cell).at(pass.step.wrapping_neg());
            let tap = |bit: i32, steps: i32| {
                One(left
                    .at(if borders.has(bit << stencil.axis) {
                        pass.step.wrapping_mul(steps as u32)
                    } else {
                        0
                    })
                    .load())
            };
            taps = [
                tap(border::HAS_PREVIOUS, -2),
                One(left.load()),
                tap(border::HAS_NEXT, 2),
                tap(border::HAS_TWO_NEXT, 4),
            ];
        }
        let cubic = stencil.cubic(borders, taps);
        let mut whole = cubic;
        unroll!(2, |term| if (term as u32) < stencil.terms {
            let (axis, misses, stride) = pass.terms[term];
            let next = if borders.has(border::HAS_NEXT << axis) { stride } else { 0 };
            whole = whole
                + Stencil::share(One(misses.at(number).load()) + misses.at(number + next).load());
        });
        let forecast = Forecast {
            guess: nearest(whole, self.top),
            sides: [taps[1], taps[2]],
            stride: history.stride(self.strides),
            last_special: history.last_special(),
        };
        (forecast, Prediction { cubic, whole })
    }

    /// Keeps what later passes need of a point that has this code.
    #[inline(always)]
    pub unsafe fn settle(
        &self,
        pass: &Pass,
        number: u32,
        cell: Cell,
        (forecast, prediction): &(Forecast<One>, Prediction),
        code: &Code<One>,
    ) {
        let entry = code.entry(forecast, self.strides, self.zero, self.top);
        self.entry(pass, cell).store(entry.0);
        if pass.stencil.target != MISS_ARRAYS as u32 {
            let missed =
                if pass.stencil.leaves_whole_miss { prediction.whole } else { prediction.cubic };
            pass.misses.at(number).store((entry - missed).0);
        }
    }
}
