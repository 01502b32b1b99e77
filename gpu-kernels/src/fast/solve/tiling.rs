//! How a field is cut into tiles that fit shared memory.

use lopc_format::mesh::Grid;

use crate::intrinsics::high_product;
use crate::{THREADS, warp};

/// The most points in a tile.
pub(crate) const TILE_POINTS: usize = 2048;

/// The most cells in a tile with its halo: those of 16 × 16 × 8 points.
pub(crate) const TILE_CELLS: usize = 18 * 18 * 10;

/// The points of a tile that one thread sets up.
pub(crate) const TURNS: u32 = TILE_POINTS as u32 / THREADS;

/// The point of the tile that is this thread's in a turn. A warp's points lie together.
#[inline(always)]
pub(crate) unsafe fn own_point(turn: u32) -> u32 {
    (warp::index() * TURNS + turn) * warp::LANES + warp::lane()
}

/// The tiles of a field. Their sides are powers of two.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct SolverTiling {
    /// The field's mesh.
    pub grid: Grid,
    /// The mesh of a tile.
    pub(crate) tile: Grid,
    /// The mesh of a tile with its halo.
    pub(crate) padded: Grid,
    side_bits: [u32; 3],
    /// The halo's width along each axis: 1, or 0 where the field has no neighbours.
    halo: [u32; 3],
    /// The tiles along each axis.
    counts: [u32; 3],
    /// For dividing by `padded.nx` and by `padded.nx × padded.ny`, times 2³². That is exact, since a
    /// cell's number times the divisor is far below 2³².
    reciprocals: [u32; 2],
}

/// One tile's place in the field.
pub(crate) struct SolverTile {
    /// The coordinates of its first point.
    origin: [u32; 3],
    /// The index of that point.
    start: u32,
    /// Its points along each axis, which are fewer where the field ends.
    extents: [u32; 3],
}

impl SolverTiling {
    /// Tiles as near to cubes as the field's shape allows, since faces are what costs.
    pub fn new(grid: Grid) -> Self {
        let extents = [grid.nx, grid.ny, grid.nz];
        let halo = [1, u32::from(grid.ny > 1), u32::from(grid.nz > 1)];
        let mesh = |bits: [u32; 3], halos: u32| {
            let [nx, ny, nz] = [0, 1, 2].map(|axis| (1 << bits[axis]) + halos * halo[axis]);
            Grid { nx, ny, nz, points: nx * ny * nz }
        };
        let mut side_bits = [0; 3];
        for axis in (0..3).cycle().take(3 * (TILE_POINTS as u32).ilog2() as usize) {
            let mut doubled = side_bits;
            doubled[axis] += 1;
            if 1 << side_bits[axis] < extents[axis]
                && mesh(doubled, 0).points as usize <= TILE_POINTS
                && mesh(doubled, 2).points as usize <= TILE_CELLS
            {
                side_bits = doubled;
            }
        }
        let padded = mesh(side_bits, 2);
        Self {
            grid,
            tile: mesh(side_bits, 0),
            padded,
            side_bits,
            halo,
            counts: [0, 1, 2].map(|axis| extents[axis].div_ceil(1 << side_bits[axis])),
            reciprocals: [padded.nx, padded.nx * padded.ny]
                .map(|divisor| (1u64 << 32).div_ceil(divisor.into()) as u32),
        }
    }

    /// Whether any edge joins two tiles.
    pub fn crosses_faces(&self) -> bool {
        self.counts != [1; 3]
    }

    /// The number of tiles.
    pub fn tiles(&self) -> u32 {
        let Grid { nx, ny, nz, points } = self.grid;
        points / (nx * ny * nz) * self.counts.iter().product::<u32>()
    }

    #[inline(always)]
    pub(crate) fn tile(&self, number: u32) -> SolverTile {
        let ([x, y, z], volume) = split(number, self.counts);
        let [x_bits, y_bits, z_bits] = self.side_bits;
        let (origin, Grid { nx, ny, nz, .. }) =
            ([x << x_bits, y << y_bits, z << z_bits], self.grid);
        SolverTile {
            origin,
            start: index(&self.grid, [origin[0], origin[1], volume * nz + origin[2]]),
            extents: [
                self.tile.nx.min(nx - origin[0]),
                self.tile.ny.min(ny - origin[1]),
                self.tile.nz.min(nz - origin[2]),
            ],
        }
    }

    /// The index of the point at these coordinates from a tile's origin, if the tile has it.
    #[inline(always)]
    pub(crate) fn point(&self, tile: &SolverTile, within: [u32; 3]) -> Option<u32> {
        let has = |axis: usize| within[axis] < tile.extents[axis];
        (has(0) & has(1) & has(2)).then_some(tile.start.wrapping_add(index(&self.grid, within)))
    }

    /// The index of the point in one of a tile's cells, unless that lies outside the volume.
    #[inline(always)]
    pub(crate) unsafe fn point_in_cell(&self, tile: &SolverTile, cell: u32) -> Option<u32> {
        let (row, z) =
            (high_product(cell, self.reciprocals[0]), high_product(cell, self.reciprocals[1]));
        let place = [cell - row * self.padded.nx, row - z * self.padded.ny, z];
        let at =
            |axis: usize| place[axis].wrapping_add(tile.origin[axis].wrapping_sub(self.halo[axis]));
        let is_inside = (at(0) < self.grid.nx) & (at(1) < self.grid.ny) & (at(2) < self.grid.nz);
        let first = tile.start.wrapping_sub(index(&self.grid, self.halo));
        is_inside.then_some(first.wrapping_add(index(&self.grid, place)))
    }

    /// The cells up to the last that is next to a point of this tile.
    #[inline(always)]
    pub(crate) fn cells(&self, tile: &SolverTile) -> u32 {
        let last = |axis: usize| tile.extents[axis] - 1 + self.halo[axis];
        self.cell([last(0), last(1), last(2)]) + 1
    }

    /// The coordinates from a tile's origin of one of its points.
    #[inline(always)]
    pub(crate) fn coordinates(&self, local: u32) -> [u32; 3] {
        let row = local >> self.side_bits[0];
        [local & (self.tile.nx - 1), row & (self.tile.ny - 1), row >> self.side_bits[1]]
    }

    /// The cell at these coordinates from a tile's origin.
    #[inline(always)]
    pub(crate) fn cell(&self, within: [u32; 3]) -> u32 {
        index(&self.padded, within) + index(&self.padded, self.halo)
    }

    /// The neighbours of a point of the field that lie in its own tile.
    #[inline(always)]
    pub(crate) fn neighbours_in_tile(&self, point: u32) -> u32 {
        let ([x, y, z], _) = split(point, [self.grid.nx, self.grid.ny, self.grid.nz]);
        let Grid { nx, ny, nz, .. } = self.tile;
        self.tile.neighbours([x & (nx - 1), y & (ny - 1), z & (nz - 1)]).into()
    }
}

#[inline(always)]
fn index(grid: &Grid, [x, y, z]: [u32; 3]) -> u32 {
    z.wrapping_mul(grid.ny).wrapping_add(y).wrapping_mul(grid.nx).wrapping_add(x)
}

/// The digits of a number in three bases, and what is left above them.
#[inline(always)]
fn split(mut number: u32, bases: [u32; 3]) -> ([u32; 3], u32) {
    let mut digits = [0; 3];
    unroll!(3, |axis| {
        let base = bases[axis].max(1);
        (digits[axis], number) = (number % base, number / base);
    });
    (digits, number)
}
