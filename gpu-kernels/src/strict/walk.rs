//! What encoder and decoder do alike on their way through a tile's levels.

use lopc_format::strict::correction::{Correction, Strides, Surroundings, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, border};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};
use lopc_format::strict::tile::Head;

use super::raster::Raster;
use crate::intrinsics::{Integer, Source};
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
#[derive(Clone, Copy)]
pub(super) struct Pass {
    lacking: i32,
    stencil: Stencil,
    /// For the cell at index 0, the pass's point and the one before it along the cubic's axis; and what
    /// a step along that adds.
    first: Shared<i32>,
    left: Shared<i32>,
    step: u32,
    /// The first term of misses, and where its own go.
    term: Term,
    misses: Shared<i32>,
}

/// The misses that a prediction adds along one axis.
#[derive(Clone, Copy)]
struct Term {
    misses: Shared<i32>,
    /// The border bit of a cell that has a next one, and what the step to that adds.
    has_next: i32,
    stride: u32,
}

/// A level's passes. The lanes of a warp work them out at the same time, lane n that of corner n.
pub(super) struct Passes(Pass);

impl Passes {
    /// For a whole warp.
    #[inline(always)]
    pub unsafe fn get(&self, corner: u32) -> Pass {
        let (Pass { mut stencil, first, left, step, term, misses, .. }, lane) =
            (self.0, Source::Lane(corner));
        stencil.axis = stencil.axis.shuffle(lane);
        stencil.terms = stencil.terms.shuffle(lane);
        stencil.target = stencil.target.shuffle(lane);
        stencil.leaves_whole_miss = u32::from(stencil.leaves_whole_miss).shuffle(lane) != 0;
        Pass {
            lacking: Level::lacking(corner),
            stencil,
            first: first.shuffle(lane),
            left: left.shuffle(lane),
            step: step.shuffle(lane),
            term: Term {
                misses: term.misses.shuffle(lane),
                has_next: term.has_next.shuffle(lane),
                stride: term.stride.shuffle(lane),
            },
            misses: misses.shuffle(lane),
        }
    }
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

/// Deals a level's cells, and the numbers that fill up their last round, to the block's first `workers`
/// threads. `visit` gets each one's number and coordinates.
#[inline(always)]
pub(super) unsafe fn for_each_cell(level: &Level, workers: u32, visit: impl Fn(u32, [One; 3])) {
    let raster = Raster::new(level.cells);
    block::share(level.count().next_multiple_of(warp::LANES), workers, |cell| {
        let [x, y, z] = raster.coordinates(cell);
        visit(cell, [One(x as i32), One(y as i32), One(z as i32)]);
    });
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
    pub fn describe(&self, level: &Level, at: [One; 3]) -> Cell {
        Cell((level.index(at, self.tile_strides()) << border::BITS | level.borders(at)).0)
    }

    /// Gives each cell its description and its parent's history. The numbers that fill up the last round
    /// get those of an absent cell. For the block's first `workers` threads.
    #[inline(always)]
    pub unsafe fn enter(&self, level: &Level, parent: &Level, workers: u32) {
        for_each_cell(level, workers, |cell, at| {
            // An absent cell has no parent, and its history is never used.
            let from = if cell < level.count() { parent.parent_of(at).0 as u32 } else { 0 };
            self.history(cell).store(self.heritage(from).load());
            self.description(cell).store(self.describe(level, at).0);
        });
    }

    #[inline(always)]
    pub unsafe fn passes(&self, level: &Level) -> Passes {
        let corner = warp::lane() % 8;
        let stencil = Stencil::new(corner, level.active);
        let (array, axis) = stencil.term(0);
        let first = self.entries.at(PITCH * level.offset(corner, self.tile_strides()));
        let step = PITCH * level.offset(corner ^ stencil.source, self.tile_strides());
        Passes(Pass {
            lacking: Level::lacking(corner),
            stencil,
            first,
            left: if corner == 0 { self.middle() } else { first.at(step.wrapping_neg()) },
            step,
            term: self.term(array, axis, level.cell_stride(axis)),
            misses: self.misses(stencil.target),
        })
    }

    #[inline(always)]
    fn term(&self, array: u32, axis: u32, stride: u32) -> Term {
        Term { misses: self.misses(array), has_next: border::HAS_NEXT << axis, stride }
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
        let share = |Term { misses, has_next, stride }| {
            let own = misses.at(number);
            let next = own.at(if borders.has(has_next) { stride } else { 0 });
            Stencil::share(One(own.load()) + next.load())
        };
        let mut whole = cubic;
        if stencil.terms != 0 {
            whole = whole + share(pass.term);
            if stencil.terms == 2 {
                // The second term is along x, where cells follow each other.
                let (array, axis) = stencil.term(1);
                whole = whole + share(self.term(array, axis, 1));
            }
        }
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
