//! A *sheet* is a copy of a tile, skewed so that the 32 points of one step of the wavefront lie
//! side by side. Any tap of all 32 is then one unaligned vector load, a fixed number of *cells*
//! back.

use bytemuck::Zeroable;
use lopc_format::Error;
use lopc_format::dense::tile::{self, LANES, SKEW, TAPS, Tile, Tiling};

use crate::memory;
use crate::simd::prefetch;

/// Cells before and after a step's lanes, where taps find no point.
const MARGIN: usize = 4;
const STEP_CELLS: usize = LANES + 2 * MARGIN;

/// Where a tiling's cells lie in a sheet.
#[derive(Clone, Copy)]
pub struct Layout {
    tiling: Tiling,
    /// The cell of step 0 and lane 0. Those before it are never written.
    first: usize,
    cells: usize,
    /// How far ahead in the field to prefetch, in points.
    ahead: usize,
}

impl Layout {
    pub fn new(tiling: &Tiling) -> Self {
        let largest = tiling.largest();
        let lag = (0..TAPS).map(|tap| largest.lag(tile::tap(tiling.rank, tap))).max().unwrap_or(0)
            as usize;
        let cells = (lag + largest.steps() as usize + 1) * STEP_CELLS;
        let rows_ahead = if tiling.rank == 3 { tiling.grid.ny as usize } else { 16 };
        let ahead = rows_ahead * tiling.grid.nx as usize;
        Self { tiling: *tiling, first: lag * STEP_CELLS + MARGIN, cells, ahead }
    }

    /// A sheet of zeros.
    pub fn sheet<T: Zeroable>(&self) -> Result<Vec<T>, Error> {
        memory::zeroed(self.cells)
    }

    /// The cell of a step's lane 0.
    #[inline(always)]
    pub fn cell(&self, step: usize) -> usize {
        self.first + step * STEP_CELLS
    }

    /// How many cells back each tap is.
    pub fn taps(&self, tile: &Tile) -> [usize; TAPS] {
        std::array::from_fn(|tap| {
            let tap = tile::tap(self.tiling.rank, tap);
            (tile.lag(tap) as usize * STEP_CELLS).wrapping_add_signed(tap[0] as isize)
        })
    }

    /// The tile's runs, in the order of their indices.
    #[inline(always)]
    pub fn runs(&self, tile: &Tile) -> impl Iterator<Item = Run> {
        let is_line = self.tiling.rank == 1;
        let strips = if is_line { tile.lanes } else { tile.strips() };
        let count = if is_line { strips } else { strips * tile.rows * tile.planes };
        let (mut strip, mut row, mut plane) = (0, 0, 0);
        (0..count).map(
            #[inline(always)]
            move |_| {
                let place = if is_line {
                    [strip, 0, 0]
                } else {
                    [tile.lanes - 1, row, strip * tile.stack + plane]
                };
                let index = tile.index(place).expect("no lane or row is empty");
                let length = if is_line {
                    tile.rows.min(self.tiling.grid.points - index)
                } else {
                    tile.lanes.min(tile.columns - strip * LANES as u32)
                };
                (strip, row) = if strip + 1 < strips { (strip + 1, row) } else { (0, row + 1) };
                (row, plane) = if row < tile.rows { (row, plane) } else { (0, plane + 1) };
                let lane_cells = (SKEW as usize * STEP_CELLS + 1) as isize;
                Run {
                    index: index as usize,
                    length: length as usize,
                    cell: self.cell(tile.step(place) as usize) + place[0] as usize,
                    stride: if is_line { STEP_CELLS as isize } else { -lane_cells },
                }
            },
        )
    }

    /// Starts to fetch a later run of the array that this one is part of. Runs are too short and too
    /// far apart for the processor to foresee.
    #[inline(always)]
    pub fn fetch_after<'a, T>(&self, run: &'a [T]) -> &'a [T] {
        for point in (0..=LANES).step_by(memory::CACHE_LINE_BYTES / size_of::<T>().max(2)) {
            prefetch(run, self.ahead + point);
        }
        run
    }
}

/// Points of a tile that follow one another in the field: a row, or a lane of a line.
#[derive(Clone, Copy)]
pub struct Run {
    index: usize,
    length: usize,
    cell: usize,
    stride: isize,
}

impl Run {
    /// The run's part of an array with an item for each point of the field.
    #[inline(always)]
    pub fn of<'a, T>(&self, field: &'a [T]) -> &'a [T] {
        &field[self.index..][..self.length]
    }

    /// The cells of its points.
    #[inline(always)]
    pub fn cells(&self) -> impl Iterator<Item = usize> + use<> {
        let (cell, stride) = (self.cell, self.stride);
        (0..self.length as isize).map(move |point| cell.wrapping_add_signed(point * stride))
    }
}

/// Splits an array with an item for each point into each tile's rows, as separate `&mut` slices, so
/// that threads can fill tiles side by side.
pub fn cut<'a, T>(tiling: &Tiling, field: &'a mut [T]) -> Result<Vec<Vec<&'a mut [T]>>, Error> {
    let mut tiles: Vec<Vec<_>> = (0..tiling.tiles()).map(|_| Vec::new()).collect();
    if field.is_empty() {
        return Ok(tiles);
    }
    let largest = tiling.largest();
    let (nx, is_line) = (tiling.grid.nx as usize, tiling.rank == 1);
    let runs =
        if is_line { largest.lanes } else { largest.strips() * largest.rows * largest.planes };
    tiles.iter_mut().try_for_each(|tile| memory::reserve(tile, runs as usize))?;
    if is_line {
        for (lane, run) in field.chunks_mut(largest.rows as usize).enumerate() {
            tiles[lane / LANES].push(run);
        }
    } else {
        for (start, row) in (0..).step_by(nx).zip(field.chunks_mut(nx)) {
            let across = &mut tiles[tiling.locate(start).0 as usize..];
            for (tile, part) in across.iter_mut().zip(row.chunks_mut(largest.columns as usize)) {
                tile.extend(part.chunks_mut(LANES));
            }
        }
    }
    Ok(tiles)
}

/// The lanes' cells from `cell` on.
#[inline(always)]
pub fn lanes<T>(sheet: &[T], cell: usize) -> &[T; LANES] {
    sheet[cell..].first_chunk().expect("a sheet has whole steps")
}

/// The lanes' cells from `cell` on.
#[inline(always)]
pub fn lanes_mut<T>(sheet: &mut [T], cell: usize) -> &mut [T; LANES] {
    sheet[cell..].first_chunk_mut().expect("a sheet has whole steps")
}

/// The lanes' cells at each of the first taps.
#[inline(always)]
pub fn at_taps<'a, T, const N: usize>(
    sheet: &'a [T],
    cell: usize,
    taps: &[usize; TAPS],
) -> [&'a [T; LANES]; N] {
    let mut views = [lanes(sheet, cell); N];
    for (view, back) in views.iter_mut().zip(taps) {
        *view = lanes(sheet, cell - back);
    }
    views
}
