//! How a field is cut into tiles that fit shared memory.

use lopc_format::mesh::Grid;

/// The most points in a tile.
pub(crate) const TILE_POINTS: usize = 2048;

/// The most cells in a tile with its halo: those of 16 × 16 × 8 points.
pub(crate) const TILE_CELLS: usize = 18 * 18 * 10;

/// Dividing a cell's number is a multiplication and this shift: exact, since the number times the
/// divisor is far below 2³².
const RECIPROCAL_BITS: u32 = 32;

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
    /// For dividing by `padded.nx` and by `padded.nx × padded.ny`.
    reciprocals: [u32; 2],
}

/// One tile's place in the field.
pub(crate) struct SolverTile {
    /// The coordinates of its first point.
    origin: [u32; 3],
    /// The index of the first point of its volume.
    volume_start: u32,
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
                .map(|divisor| (1u64 << RECIPROCAL_BITS).div_ceil(divisor.into()) as u32),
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
        SolverTile {
            origin: [x << x_bits, y << y_bits, z << z_bits],
            volume_start: volume * self.grid.nx * self.grid.ny * self.grid.nz,
        }
    }

    /// The index of the point at these coordinates from a tile's origin, and whether there is one.
    #[inline(always)]
    pub(crate) fn point(&self, tile: &SolverTile, within: [u32; 3]) -> (u32, bool) {
        let at = |axis: usize| tile.origin[axis].wrapping_add(within[axis]);
        let is_inside = (at(0) < self.grid.nx) & (at(1) < self.grid.ny) & (at(2) < self.grid.nz);
        (index(&self.grid, [at(0), at(1), at(2)]).wrapping_add(tile.volume_start), is_inside)
    }

    /// The coordinates from a tile's origin of one of its points.
    #[inline(always)]
    pub(crate) fn coordinates(&self, local: u32) -> [u32; 3] {
        let row = local >> self.side_bits[0];
        [local & (self.tile.nx - 1), row & (self.tile.ny - 1), row >> self.side_bits[1]]
    }

    /// The same for one of its cells; −1 wraps.
    #[inline(always)]
    pub(crate) fn cell_coordinates(&self, cell: u32) -> [u32; 3] {
        let divided = |by: u32| ((u64::from(cell) * u64::from(by)) >> RECIPROCAL_BITS) as u32;
        let (row, z) = (divided(self.reciprocals[0]), divided(self.reciprocals[1]));
        let (x, y) = (cell - row * self.padded.nx, row - z * self.padded.ny);
        [x.wrapping_sub(1), y.wrapping_sub(self.halo[1]), z.wrapping_sub(self.halo[2])]
    }

    /// The inverse of [`Self::cell_coordinates`].
    #[inline(always)]
    pub(crate) fn cell(&self, [x, y, z]: [u32; 3]) -> u32 {
        index(&self.padded, [x + 1, y + self.halo[1], z + self.halo[2]])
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
