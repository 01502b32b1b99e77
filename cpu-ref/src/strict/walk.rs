//! What encoder and decoder do alike on their way through a tile's levels.
//!
//! A pass is several short loops and not one long one: a processor overlaps the steps of several vectors
//! only if they are few.

use std::cell::Cell;

use lopc_format::Error;
use lopc_format::strict::correction::{Correction, Strides, Surroundings, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};

use super::aligned::Aligned;
use super::plan::{CELL_ROOM, PLAN_ROOM, Plan, Stage};
use crate::simd::vector::{MAX_WIDTH, Row, Vector};

/// What a tile's head says that does not depend on the value type.
#[derive(Clone, Copy)]
pub struct Coding {
    pub pyramid: Pyramid,
    pub strides: Strides,
    pub top: i32,
    pub zero: i32,
}

impl Coding {
    pub fn of<F: lopc_format::Float>(head: &lopc_format::strict::tile::Head<F>) -> Self {
        Self {
            pyramid: head.pyramid,
            strides: head.strides,
            top: head.lattice.top,
            zero: head.zero(),
        }
    }

    /// The lanes whose states are stored.
    pub fn lanes(&self) -> usize {
        self.pyramid.level(0).count().min(lopc_format::strict::tans::LANES) as usize
    }
}

/// The row of `items` that begins at `start`.
#[inline(always)]
pub fn row(items: &[Cell<i32>], start: usize) -> &Row {
    items[start..].first_chunk().expect("the margins leave room for a row")
}

/// The items, for rows that overlap.
#[inline(always)]
pub fn shared(items: &mut [i32]) -> &[Cell<i32>] {
    Cell::from_mut(items).as_slice_of_cells()
}

/// The first cell of each vector of so many cells.
#[inline(always)]
pub fn vectors<V: Vector>(cells: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..cells.min(MAX_CELLS).div_ceil(V::WIDTH)).map(|vector| vector * V::WIDTH)
}

/// A pass of a level. Its rows have an item for each cell.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub cells: usize,
    /// Where its items begin in the plan.
    pub start: usize,
    pub is_last: bool,
    pub histories: &'a Row,
    coding: Coding,
    /// A cell with any of these border bits has no point in this pass.
    lacking: i32,
    borders: &'a Row,
    stencil: Stencil,
    /// The entries of the cubic's four points; and this pass's own, which are first its guesses.
    taps: [&'a Row; 4],
    entries: &'a Row,
    /// For each term, its axis and its two misses; and this pass's own, which are first what they miss.
    terms: [(u32, [&'a Row; 2]); 2],
    misses: &'a Row,
}

impl Pass<'_> {
    #[inline(always)]
    fn predict<V: Vector>(&self) {
        match (self.stencil.terms, self.stencil.leaves_whole_miss) {
            (0, _) => self.predict_with::<V, 0, false>(),
            (1, false) => self.predict_with::<V, 1, false>(),
            (1, true) => self.predict_with::<V, 1, true>(),
            _ => self.predict_with::<V, 2, false>(),
        }
    }

    #[inline(always)]
    fn predict_with<V: Vector, const TERMS: usize, const LEAVES_WHOLE_MISS: bool>(&self) {
        let [first, left, right, last] = self.taps;
        for at in vectors::<V>(self.cells) {
            let borders = V::read(self.borders, at);
            let taps =
                [V::read(first, at), V::read(left, at), V::read(right, at), V::read(last, at)];
            let cubic = self.stencil.cubic(borders, taps);
            let mut whole = cubic;
            for &(axis, [own, next]) in &self.terms[..TERMS] {
                whole =
                    whole + Stencil::correction(borders, axis, V::read(own, at), V::read(next, at));
            }
            nearest(whole, self.coding.top).write(self.entries, at);
            (if LEAVES_WHOLE_MISS { whole } else { cubic }).write(self.misses, at);
        }
    }

    /// Whether the cells from `at` on have no point in this pass.
    #[inline(always)]
    pub fn is_absent<V: Vector>(&self, at: usize) -> V::Mask {
        V::read(self.borders, at).has(self.lacking)
    }

    /// The guesses of those cells, until they are settled.
    #[inline(always)]
    pub fn guess<V: Vector>(&self, at: usize) -> V {
        V::read(self.entries, at)
    }

    #[inline(always)]
    pub fn surroundings<V: Vector>(&self, at: usize) -> Surroundings<V> {
        let sides = [V::read(self.taps[1], at), V::read(self.taps[2], at)];
        Surroundings {
            sides: self.stencil.sides(V::read(self.borders, at), sides),
            last_special: History(V::read(self.histories, at)).last_special(),
            zero: self.coding.zero,
            top: self.coding.top,
        }
    }

    /// Keeps what later passes need of the points that have this correction.
    #[inline(always)]
    pub fn settle<V: Vector>(
        &self,
        at: usize,
        correction: &Correction<V>,
        stride: V,
        has_rare: bool,
    ) {
        let (guess, history) = (self.guess(at), History(V::read(self.histories, at)));
        let mut entry = correction.lattice_entry(guess, self.coding.strides);
        let mut after = history.after_lattice_point(correction.size, stride);
        if has_rare {
            entry = correction.entry(entry, guess, &self.surroundings(at));
            after = history.after(after, correction, stride);
        }
        V::pick(self.is_absent::<V>(at), history.0, after.0).write(self.histories, at);
        entry.write(self.entries, at);
        (entry - V::read(self.misses, at)).write(self.misses, at);
    }
}

pub struct Walk {
    pub plan: Plan,
    /// The plan before it. The last tile of each row has one of its own.
    spare_plan: Plan,
    /// The entry of each point, where the plan has it.
    pub entries: Aligned<i32>,
    misses: Aligned<i32>,
    histories: Aligned<i32>,
    parents: Aligned<i32>,
}

impl Walk {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            plan: Plan::new()?,
            spare_plan: Plan::new()?,
            entries: Aligned::zeroed(PLAN_ROOM)?,
            misses: Aligned::zeroed((MISS_ARRAYS + 1) * CELL_ROOM)?,
            histories: Aligned::zeroed(CELL_ROOM + MAX_WIDTH)?,
            parents: Aligned::zeroed(CELL_ROOM + MAX_WIDTH)?,
        })
    }

    #[inline(always)]
    pub fn prepare<V: Vector>(&mut self, pyramid: Pyramid) {
        if self.plan.pyramid != Some(pyramid) {
            std::mem::swap(&mut self.plan, &mut self.spare_plan);
            self.plan.prepare::<V>(pyramid);
        }
    }

    /// Runs `code` for each pass of the prepared plan in order, once it has its guesses. It calls
    /// [`Pass::settle`] for each vector of cells.
    #[inline(always)]
    pub fn run<V: Vector>(&mut self, coding: &Coding, mut code: impl FnMut(Pass)) {
        self.entries[self.plan.stages[0].starts[0]] = (coding.top / 2) << KIND_BITS;
        History::<V>::first(coding.top, coding.strides).0.store(&mut self.histories, 0);
        for number in 0..self.plan.stages.len() {
            let (stage, finer) =
                (self.plan.stages[number], self.plan.stages.get(number + 1).copied());
            let Stage { level, starts, .. } = stage;
            let [entries, misses, borders, histories] = [
                &mut self.entries,
                &mut self.misses,
                self.plan.borders(&stage),
                &mut self.histories,
            ]
            .map(shared);
            for corner in stage.passes() {
                let (stencil, start) =
                    (Stencil::new(corner, level.active), starts[corner as usize]);
                let (left, stride) =
                    (starts[stencil.source as usize], level.cell_stride(stencil.axis) as usize);
                let term = |number| {
                    let (array, axis) = stencil.term(number);
                    let start = array as usize * CELL_ROOM;
                    (
                        axis,
                        [row(misses, start), row(misses, start + level.cell_stride(axis) as usize)],
                    )
                };
                let pass = Pass {
                    cells: level.count() as usize,
                    start,
                    is_last: finer.is_none() && corner == level.active,
                    histories: row(histories, 0),
                    coding: *coding,
                    lacking: Level::lacking(corner),
                    borders: row(borders, 0),
                    stencil,
                    taps: [left - stride, left, left + stride, left + 2 * stride]
                        .map(|start| row(entries, start)),
                    entries: row(entries, start),
                    terms: [term(0), term(1)],
                    misses: row(misses, stencil.target as usize * CELL_ROOM),
                };
                pass.predict::<V>();
                code(pass);
            }
            if let Some(finer) = finer {
                let (places, first_corners) = self.entries.split_at_mut(finer.starts[0]);
                stage.merge(places, &starts, first_corners);
                // Each point of this level begins a cell of the next, with its own cell's history.
                std::mem::swap(&mut self.histories, &mut self.parents);
                stage.merge(&self.parents, &[0; 8], &mut self.histories);
            }
        }
    }
}
