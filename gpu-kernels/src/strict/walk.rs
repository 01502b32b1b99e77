//! What encoder and decoder do alike on their way through a tile's levels.

use lopc_format::strict::correction::{Correction, Strides, Surroundings, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, border};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};
use lopc_format::strict::tile::Head;

use crate::memory::Shared;
use crate::{Float, block, warp};

/// The words for the cells' histories, misses and descriptions. A level with more than half of
/// [`MAX_CELLS`] has one array of misses.
pub(super) const CELL_WORDS: usize = 3 * MAX_CELLS;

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
    /// For the cell at index 0, the pass's point and the one before it along the cubic's axis; and what
    /// a step along that adds.
    first: Shared<i32>,
    left: Shared<i32>,
    step: u32,
    /// For each term, its axis, its misses, and what a step to the next cell adds.
    terms: [(u32, Shared<i32>, u32); 2],
    misses: Shared<i32>,
}

/// What earlier passes say about a point.
pub(super) struct Forecast {
    pub guess: One,
    pub history: History<One>,
    /// What its miss is measured from, and the entries on both sides of it.
    expected: One,
    sides: [One; 2],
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

    /// The apex has no point beside it, and predicts from this instead.
    #[inline(always)]
    fn middle(&self) -> Shared<i32> {
        self.misses(1)
    }

    /// Prepares for the apex. For one thread.
    #[inline(always)]
    pub unsafe fn begin(&self) {
        self.heritage(0).store(History::<One>::first(self.top, self.strides).0.0);
        self.middle().store((self.top / 2) << KIND_BITS);
    }

    #[inline(always)]
    pub fn description(&self, cell: u32) -> Shared<i32> {
        self.cells.at(2 * MAX_CELLS as u32 + cell)
    }

    #[inline(always)]
    pub fn describe(&self, level: &Level, cell: u32) -> Cell {
        let at = level.cell(One(cell as i32));
        Cell((level.index(at, self.tile_strides()) << border::BITS | level.borders(at)).0)
    }

    /// Gives each cell its description and its parent's history. The numbers that fill up the last round
    /// get those of an absent cell. For the block's first `workers` threads.
    #[inline(always)]
    pub unsafe fn enter(&self, level: &Level, parent: &Level, workers: u32) {
        block::share(level.count().next_multiple_of(warp::LANES), workers, |cell| {
            let from = parent.parent_of(level.cell(One(cell as i32))).0 as u32;
            self.history(cell).store(if cell < level.count() {
                self.heritage(from).load()
            } else {
                0
            });
            self.description(cell).store(self.describe(level, cell).0);
        });
    }

    #[inline(always)]
    pub fn pass(&self, level: &Level, corner: u32) -> Pass {
        let stencil = Stencil::new(corner, level.active);
        let term = |number| {
            let (array, axis) = stencil.term(number);
            (axis, self.misses(array), level.cell_stride(axis))
        };
        let first = self.entries.at(PITCH * level.offset(corner, self.tile_strides()));
        let step = PITCH * level.offset(corner ^ stencil.source, self.tile_strides());
        Pass {
            lacking: Level::lacking(corner),
            stencil,
            first,
            left: if corner == 0 { self.middle() } else { first.at(step.wrapping_neg()) },
            step,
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
    ) -> Forecast {
        let (borders, stencil) = (One(cell.0), &pass.stencil);
        let left = pass.left.at(PITCH * cell.index());
        let tap = |bit: i32, steps: i32| {
            let exists = borders.has(bit << stencil.axis);
            One(left.at(if exists { pass.step.wrapping_mul(steps as u32) } else { 0 }).load())
        };
        let taps = [
            tap(border::HAS_PREVIOUS, -2),
            One(left.load()),
            tap(border::HAS_NEXT, 2),
            tap(border::HAS_TWO_NEXT, 4),
        ];
        let cubic = stencil.cubic(borders, taps);
        let mut whole = cubic;
        unroll!(2, |term| if (term as u32) < stencil.terms {
            let (axis, misses, stride) = pass.terms[term];
            let next = if borders.has(border::HAS_NEXT << axis) { stride } else { 0 };
            whole = whole
                + Stencil::share(One(misses.at(number).load()) + misses.at(number + next).load());
        });
        Forecast {
            guess: nearest(whole, self.top),
            history,
            expected: if stencil.leaves_whole_miss { whole } else { cubic },
            sides: [taps[1], taps[2]],
        }
    }

    #[inline(always)]
    pub fn surroundings(&self, forecast: &Forecast) -> Surroundings<One> {
        let last_special = forecast.history.last_special();
        Surroundings { sides: forecast.sides, last_special, zero: self.zero, top: self.top }
    }

    /// Keeps what later passes need of a point that has this correction. `if_rare` gets its entry if that
    /// is no lattice point.
    #[inline(always)]
    pub unsafe fn settle(
        &self,
        pass: &Pass,
        number: u32,
        cell: Cell,
        forecast: &Forecast,
        correction: &Correction<One>,
        if_rare: impl FnOnce(i32),
    ) {
        let (guess, history) = (forecast.guess, forecast.history);
        let stride = history.outlook(self.strides).stride;
        let mut entry = correction.lattice_entry(guess, self.strides);
        let mut after = history.after_lattice_point(correction.size, stride);
        if correction.sort.0 != 0 {
            entry = correction.entry(entry, guess, &self.surroundings(forecast));
            after = history.after(after, correction, stride);
            if_rare(entry.0);
        }
        self.entry(pass, cell).store(entry.0);
        self.history(number).store(after.0.0);
        if pass.stencil.target != MISS_ARRAYS as u32 {
            pass.misses.at(number).store((entry - forecast.expected).0);
        }
    }
}
