//! What encoder and decoder do alike on their way through a tile's levels.
//!
//! Each pass has its points side by side, one for each cell, so that a pass is a flat loop over vectors.

use std::cell::Cell;

use lopc_format::Error;
use lopc_format::strict::correction::{Code, Forecast, Strides, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, TILE_POINTS};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};

use crate::memory::zeroed;
use crate::simd::vector::{MAX_WIDTH, Row, Vector};

/// Room for one item for each cell, in whole vectors.
pub const CELL_ROOM: usize = MAX_CELLS + MAX_WIDTH;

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

/// A pass of a level. Its rows have an item for each cell.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub cells: usize,
    /// A cell with any of these border bits has no point in this pass.
    pub lacking: i32,
    /// What is added to a cell's index in the tile.
    pub offset: usize,
    pub is_last: bool,
    pub borders: &'a Row,
    pub indices: &'a Row,
    pub histories: &'a Row,
    stencil: Stencil,
    /// The entries of the cubic's four points, and this pass's own.
    taps: [&'a Row; 4],
    entries: &'a Row,
    /// For each term, its axis and its two misses; and this pass's own misses.
    terms: [(u32, [&'a Row; 2]); 2],
    misses: &'a Row,
}

/// A cubic's prediction, and the whole one.
pub struct Prediction<V> {
    cubic: V,
    whole: V,
}

impl Pass<'_> {
    /// For the cells from `at` on, which have these borders and this history.
    #[inline(always)]
    pub fn forecast<V: Vector>(
        &self,
        coding: &Coding,
        at: usize,
        borders: V,
        history: History<V>,
    ) -> (Forecast<V>, Prediction<V>) {
        let [first, left, right, last] = self.taps;
        let taps = [V::read(first, at), V::read(left, at), V::read(right, at), V::read(last, at)];
        let cubic = self.stencil.cubic(borders, taps);
        let mut whole = cubic;
        for (term, (axis, [own, next])) in (0..).zip(self.terms) {
            if term < self.stencil.terms {
                whole =
                    whole + Stencil::correction(borders, axis, V::read(own, at), V::read(next, at));
            }
        }
        let forecast = Forecast {
            guess: nearest(whole, coding.top),
            sides: self.stencil.sides(borders, taps),
            stride: history.stride(coding.strides),
            last_special: history.last_special(),
        };
        (forecast, Prediction { cubic, whole })
    }

    /// Keeps what later passes need of the points that have this code.
    #[inline(always)]
    pub fn settle<V: Vector>(
        &self,
        coding: &Coding,
        at: usize,
        (forecast, prediction): &(Forecast<V>, Prediction<V>),
        code: &Code<V>,
    ) {
        let entry = code.entry(forecast, coding.strides, coding.zero, coding.top);
        entry.write(self.entries, at);
        let missed =
            if self.stencil.leaves_whole_miss { prediction.whole } else { prediction.cubic };
        (entry - missed).write(self.misses, at);
    }
}

pub struct Walk {
    /// The entry of each point of the tile, with x fastest, and one more for the cells' absent corners.
    pub entries: Vec<i32>,
    /// The entries of the current level, pass after pass, with margins that the cubic may read.
    corners: Vec<i32>,
    misses: Vec<i32>,
    borders: Vec<i32>,
    /// Each cell's index in the tile.
    indices: Vec<i32>,
    histories: Vec<i32>,
    parents: Vec<i32>,
}

impl Walk {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            entries: zeroed(TILE_POINTS + 1)?,
            corners: zeroed(TILE_POINTS + 4 * CELL_ROOM)?,
            misses: zeroed((MISS_ARRAYS + 1) * CELL_ROOM)?,
            borders: zeroed(CELL_ROOM)?,
            indices: zeroed(CELL_ROOM)?,
            histories: zeroed(CELL_ROOM)?,
            parents: zeroed(CELL_ROOM)?,
        })
    }

    /// Runs `code` for each pass in order. It calls [`Pass::forecast`] and [`Pass::settle`] for each
    /// vector of cells. Unless `keeps_finest`, the finest level's entries do not reach [`Self::entries`].
    #[inline(always)]
    pub fn run<V: Vector>(
        &mut self,
        coding: &Coding,
        keeps_finest: bool,
        mut code: impl FnMut(Pass),
    ) {
        let (pyramid, [x, y, _]) = (coding.pyramid, coding.pyramid.lengths);
        let (apex, strides) = (pyramid.apex(), [1, x, x * y]);
        self.entries[0] = (coding.top / 2) << KIND_BITS;
        History::<V>::first(coding.top, coding.strides).0.store(&mut self.histories, 0);
        let mut parent = pyramid.level(apex);
        for number in (0..=apex).rev() {
            let level = pyramid.level(number);
            if level.active == 0 && number != apex {
                continue;
            }
            self.enter::<V>(&level, &parent, strides);
            let [corners, misses, borders, indices, histories] = [
                &mut self.corners,
                &mut self.misses,
                &mut self.borders,
                &mut self.indices,
                &mut self.histories,
            ]
            .map(|items| shared(items));
            let (cells, mut corner) = (level.count() as usize, level.next_pass(0));
            let (mut starts, mut own) = ([CELL_ROOM; 8], CELL_ROOM);
            loop {
                own += if corner == 0 { 0 } else { cells.next_multiple_of(MAX_WIDTH) };
                starts[corner as usize] = own;
                let (stencil, next) = (Stencil::new(corner, level.active), level.next_pass(corner));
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
                code(Pass {
                    cells,
                    lacking: Level::lacking(corner),
                    offset: level.offset(corner, strides) as usize,
                    is_last: number == 0 && next == 0,
                    borders: row(borders, 0),
                    indices: row(indices, 0),
                    histories: row(histories, 0),
                    stencil,
                    taps: [left - stride, left, left + stride, left + 2 * stride]
                        .map(|start| row(corners, start)),
                    entries: row(corners, own),
                    terms: [term(0), term(1)],
                    misses: row(misses, stencil.target as usize * CELL_ROOM),
                });
                corner = next;
                if corner == 0 {
                    break;
                }
            }
            if keeps_finest || number != 0 {
                self.scatter(&level, &starts, strides);
            }
            parent = level;
        }
    }

    /// Describes a level's cells, and fetches their first corners and their parents' histories.
    #[inline(always)]
    fn enter<V: Vector>(&mut self, level: &Level, parent: &Level, strides: [u32; 3]) {
        std::mem::swap(&mut self.histories, &mut self.parents);
        let (entries, parents) =
            (bytemuck::cast_slice(&self.entries), bytemuck::cast_slice(&self.parents));
        for at in (0..level.count() as usize).step_by(V::WIDTH) {
            let cell = level.cell(V::counting(at));
            let index = level.index(cell, strides);
            level.borders(cell).store(&mut self.borders, at);
            index.store(&mut self.indices, at);
            V::gather(entries, index << 2).store(&mut self.corners, CELL_ROOM + at);
            V::gather(parents, parent.parent_of(cell) << 2).store(&mut self.histories, at);
        }
    }

    /// Moves a level's entries to their places in the tile. `starts` tells where each pass has them.
    #[inline(never)]
    fn scatter(&mut self, level: &Level, starts: &[usize; 8], strides: [u32; 3]) {
        let entries = self.entries.first_chunk_mut::<{ TILE_POINTS + 1 }>().expect("its length");
        let (cells, mut corner) = (level.count() as usize, 0);
        let (indices, of) = (&self.indices[..cells], |corner: u32| {
            &self.corners[starts[corner as usize]..][..cells]
        });
        let is_whole = |axis: usize| level.active >> axis & level.points[axis] & 1 == 0;
        let in_pairs = level.active & 1 != 0 && level.shifts[0] == 0 && (0..3).all(is_whole);
        loop {
            let place = |index: i32| {
                (index as usize + level.offset(corner, strides) as usize) % TILE_POINTS
            };
            if in_pairs {
                for ((&index, &left), &right) in indices.iter().zip(of(corner)).zip(of(corner + 1))
                {
                    entries[place(index)..][..2].copy_from_slice(&[left, right]);
                }
                corner += 1;
            } else {
                for ((&index, &borders), &entry) in
                    indices.iter().zip(&self.borders).zip(of(corner))
                {
                    entries[if borders & Level::lacking(corner) == 0 {
                        place(index)
                    } else {
                        TILE_POINTS
                    }] = entry;
                }
            }
            corner = level.next_pass(corner);
            if corner == 0 {
                break;
            }
        }
    }
}
