//! What encoder and decoder do alike on their way through a tile's levels.
//!
//! Each pass has its points side by side, one for each cell, so that a pass is a flat loop over vectors.

use lopc_format::Error;
use lopc_format::strict::correction::{Code, Forecast, Strides, nearest};
use lopc_format::strict::history::History;
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, TILE_POINTS};
use lopc_format::strict::point::KIND_BITS;
use lopc_format::strict::predict::{MISS_ARRAYS, Stencil};

use crate::memory::zeroed;
use crate::simd::vector::{MAX_WIDTH, Vector};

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

/// A pass of a level.
#[derive(Clone, Copy)]
pub struct Pass {
    pub cells: usize,
    /// A cell with any of these border bits has no point in this pass.
    pub lacking: i32,
    /// What is added to a cell's index in the tile.
    pub offset: usize,
    pub is_finest: bool,
    pub is_last: bool,
    stencil: Stencil,
    /// Where the cubic's four points begin among the corners, and this pass's own.
    taps: [usize; 4],
    own: usize,
    /// For each term, its axis and where its two misses begin.
    terms: [(u32, [usize; 2]); 2],
}

pub struct Walk {
    /// The entry of each point of the tile, with x fastest, and one more for the cells' absent corners.
    pub entries: Vec<i32>,
    /// The entries of the current level, pass after pass, with margins that the cubic may read.
    corners: Vec<i32>,
    misses: Vec<i32>,
    pub borders: Vec<i32>,
    /// Each cell's index in the tile.
    pub indices: Vec<i32>,
    pub histories: Vec<i32>,
    parents: Vec<i32>,
}

/// A cubic's prediction, and the whole one.
pub struct Prediction<V> {
    cubic: V,
    whole: V,
}

impl Walk {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            entries: zeroed(TILE_POINTS + MAX_WIDTH)?,
            corners: zeroed(TILE_POINTS + 4 * CELL_ROOM)?,
            misses: zeroed((MISS_ARRAYS + 1) * CELL_ROOM)?,
            borders: zeroed(CELL_ROOM)?,
            indices: zeroed(CELL_ROOM)?,
            histories: zeroed(CELL_ROOM)?,
            parents: zeroed(CELL_ROOM)?,
        })
    }

    /// Runs `code` for each pass in order. It calls [`Self::forecast`] and [`Self::settle`] for each
    /// vector of cells. Unless `keeps_finest`, the finest level's entries do not reach [`Self::entries`].
    #[inline(always)]
    pub fn run<V: Vector>(
        &mut self,
        coding: &Coding,
        keeps_finest: bool,
        mut code: impl FnMut(&mut Self, &Pass),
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
            let (cells, mut corner) = (level.count() as usize, level.next_pass(0));
            let (mut starts, mut own) = ([CELL_ROOM; 8], CELL_ROOM);
            loop {
                own += cells.next_multiple_of(MAX_WIDTH);
                starts[corner as usize] = if corner == 0 { CELL_ROOM } else { own };
                let (stencil, next) = (Stencil::new(corner, level.active), level.next_pass(corner));
                let (left, stride) =
                    (starts[stencil.source as usize], level.cell_stride(stencil.axis) as usize);
                let term = |number| {
                    let (array, axis) = stencil.term(number);
                    let start = array as usize * CELL_ROOM;
                    (axis, [start, start + level.cell_stride(axis) as usize])
                };
                let pass = Pass {
                    cells,
                    lacking: Level::lacking(corner),
                    offset: level.offset(corner, strides) as usize,
                    is_finest: number == 0,
                    is_last: number == 0 && next == 0,
                    stencil,
                    taps: [left - stride, left, left + stride, left + 2 * stride],
                    own,
                    terms: [term(0), term(1)],
                };
                code(self, &pass);
                if keeps_finest || !pass.is_finest {
                    self.scatter(&pass);
                }
                corner = next;
                if corner == 0 {
                    break;
                }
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

    #[inline(always)]
    fn scatter(&mut self, pass: &Pass) {
        let entries: &mut [i32; TILE_POINTS + MAX_WIDTH] =
            self.entries.as_mut_slice().try_into().expect("its length");
        let cells =
            self.indices[..pass.cells].iter().zip(&self.borders).zip(&self.corners[pass.own..]);
        for ((&index, &borders), &entry) in cells {
            let index = (index as usize + pass.offset) % TILE_POINTS;
            entries[if borders & pass.lacking == 0 { index } else { TILE_POINTS }] = entry;
        }
    }

    /// For the cells from `at` on, which have these borders and this history.
    #[inline(always)]
    pub fn forecast<V: Vector>(
        &self,
        coding: &Coding,
        pass: &Pass,
        at: usize,
        borders: V,
        history: History<V>,
    ) -> (Forecast<V>, Prediction<V>) {
        let ([first, left, right, last], corners) = (pass.taps, &self.corners[..]);
        let taps = [
            V::load(corners, first + at),
            V::load(corners, left + at),
            V::load(corners, right + at),
            V::load(corners, last + at),
        ];
        let cubic = pass.stencil.cubic(borders, taps);
        let mut whole = cubic;
        for &(axis, [own, next]) in &pass.terms[..pass.stencil.terms as usize] {
            whole = whole
                + Stencil::correction(
                    borders,
                    axis,
                    V::load(&self.misses, own + at),
                    V::load(&self.misses, next + at),
                );
        }
        let forecast = Forecast {
            guess: nearest(whole, coding.top),
            sides: pass.stencil.sides(borders, taps),
            stride: history.stride(coding.strides),
            last_special: history.last_special(),
        };
        (forecast, Prediction { cubic, whole })
    }

    /// Keeps what later passes need of the points that have this code.
    #[inline(always)]
    pub fn settle<V: Vector>(
        &mut self,
        coding: &Coding,
        pass: &Pass,
        at: usize,
        (forecast, prediction): (Forecast<V>, Prediction<V>),
        code: &Code<V>,
    ) {
        let entry = code.entry(&forecast, coding.strides, coding.zero, coding.top);
        entry.store(&mut self.corners, pass.own + at);
        let missed =
            if pass.stencil.leaves_whole_miss { prediction.whole } else { prediction.cubic };
        (entry - missed).store(&mut self.misses, pass.stencil.target as usize * CELL_ROOM + at);
    }
}
