//! A *sheet* is a copy of a tile, skewed so that the 32 points of one step of the wavefront lie
//! side by side. Any tap of all 32 is then one unaligned vector load, a fixed number of *cells*
//! back.

use bytemuck::Zeroable;
use lopc_format::Error;
use lopc_format::dense::tile::{self, LANES, SKEW, TAPS, Tile, Tiling};
use lopc_format::mesh::Grid;

use crate::memory;
use crate::simd::prefetch;

/// Cells before and after a step's lanes, where taps find no point.
const MARGIN: usize = 4;
const STEP_CELLS: usize = LANES + 2 * MARGIN;
/// The cells from a point to its neighbour in the next lane.
const LANE_CELLS: usize = SKEW as usize * STEP_CELLS + 1;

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
        let cells = (lag + largest.steps() as usize) * STEP_CELLS + LANE_CELLS;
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
    pub fn runs(&self, tile: &Tile) -> Runs {
        let origin = if tile.lanes == 0 || self.tiling.rank == 1 { 0 } else { tile.lanes - 1 };
        let origin = tile.index([origin, 0, 0]).unwrap_or(0) as usize;
        Runs { layout: *self, tile: *tile, origin, strip: 0, row: 0, plane: 0 }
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

/// The result of [`Layout::runs`].
pub struct Runs {
    layout: Layout,
    tile: Tile,
    /// The index of the tile's first point.
    origin: usize,
    /// In a line, the lane.
    strip: u32,
    row: u32,
    plane: u32,
}

impl Iterator for Runs {
    type Item = Run;

    #[inline(always)]
    fn next(&mut self) -> Option<Run> {
        let Self { ref layout, ref tile, origin, strip, row, plane } = *self;
        let Grid { nx, ny, points, .. } = layout.tiling.grid;
        if layout.tiling.rank == 1 {
            self.strip += 1;
            let index = origin + strip as usize * tile.rows as usize;
            return (strip < tile.lanes).then(|| Run {
                index,
                length: (tile.rows as usize).min(points as usize - index),
                cell: layout.first + strip as usize * LANE_CELLS,
                is_lane: true,
            });
        }
        if plane == tile.planes {
            return None;
        }
        (self.strip, self.row) =
            if strip + 1 < tile.strips() { (strip + 1, row) } else { (0, row + 1) };
        if self.row == tile.rows {
            (self.row, self.plane) = (0, plane + 1);
        }
        let column = strip * LANES as u32;
        let length = tile.lanes.min(tile.columns - column);
        let last = [tile.lanes - length, row, strip * tile.stack + plane];
        Some(Run {
            index: origin + ((plane * ny + row) * nx + column) as usize,
            length: length as usize,
            cell: layout.cell(tile.step(last) as usize) + last[0] as usize,
            is_lane: false,
        })
    }
}

/// Points of a tile that follow one another in the field: a row, or a lane of a line.
#[derive(Clone, Copy)]
pub struct Run {
    index: usize,
    length: usize,
    /// The least of its cells. A row runs against its cells, and a lane with them.
    cell: usize,
    is_lane: bool,
}

impl Run {
    /// The run's part of an array with an item for each point of the field.
    #[inline(always)]
    pub fn of<'a, T>(&self, field: &'a [T]) -> &'a [T] {
        &field[self.index..][..self.length]
    }

    /// Fills its cells from an item for each of its points.
    #[inline(always)]
    pub fn scatter<I: Copy, C>(&self, items: &[I], sheet: &mut [C], convert: impl Fn(I) -> C) {
        let (items, cells) = (&items[..self.length], &mut sheet[self.cell..]);
        if self.is_lane {
            for (cells, &item) in cells.as_chunks_mut::<STEP_CELLS>().0.iter_mut().zip(items) {
                cells[0] = convert(item);
            }
        } else {
            let cells = &mut cells.as_chunks_mut::<LANE_CELLS>().0[..items.len()];
            by_length(
                items.len(),
                #[inline(always)]
                |length| {
                    for (cells, &item) in cells[..length].iter_mut().rev().zip(&items[..length]) {
                        cells[0] = convert(item);
                    }
                },
            );
        }
    }

    /// Updates an item for each of its points from their cells.
    #[inline(always)]
    pub fn gather<I, C: Copy>(&self, sheet: &[C], items: &mut [I], update: impl Fn(&mut I, C)) {
        let (items, cells) = (&mut items[..self.length], &sheet[self.cell..]);
        if self.is_lane {
            for (cells, item) in cells.as_chunks::<STEP_CELLS>().0.iter().zip(items) {
                update(item, cells[0]);
            }
        } else {
            let cells = &cells.as_chunks::<LANE_CELLS>().0[..items.len()];
            by_length(
                items.len(),
                #[inline(always)]
                |length| {
                    for (cells, item) in cells[..length].iter().rev().zip(&mut items[..length]) {
                        update(item, cells[0]);
                    }
                },
            );
        }
    }
}

/// Compiles `work` a second time for full rows, where its loop unrolls to plain loads and stores.
#[inline(always)]
fn by_length(length: usize, mut work: impl FnMut(usize)) {
    if length == LANES { work(LANES) } else { work(length) }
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
