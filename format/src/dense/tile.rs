//! Tiles, which are coded apart, and the order of the points in them.
//!
//! A tile is coded as a wavefront, so that 32 threads or vector lanes can work at once although
//! each point is predicted from earlier ones. A *lane* takes one column, with a coder of its own,
//! and walks down its rows, plane after plane. Lane j runs two *steps* behind lane j − 1:
//!
//! ```text
//! lane   3  2  1  0
//! row 0  6  4  2  0    the step at which each point is coded
//! row 1  7  5  3  1
//! row 2  8  6  4  2
//! ```
//!
//! The points of one step thus depend only on earlier steps. Lanes are numbered against x, because
//! the mesh then joins a point to the already coded corners of its cube. Where a field has few
//! rows, a tile is several *strips* of 32 columns wide, and the lanes walk one strip after another.

use crate::mesh::Grid;

/// The lanes of a full tile: a warp.
pub const LANES: usize = 32;
/// The steps by which a lane trails the one before it.
pub const SKEW: u32 = 2;
/// The most points that a lane codes.
pub const LANE_POINTS: u32 = 2048;
/// The most planes in a tile.
const TILE_PLANES: u32 = 32;

/// The number of *taps*: the nearby points, already coded, from which a point is predicted.
pub const TAPS: usize = 13;
type Taps = [[i32; 3]; TAPS];

#[rustfmt::skip]
const VOLUME_TAPS: Taps = [
    [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, -1, 0],
    [-1, 0, 1], [0, -1, 1], [1, 1, 1], [2, 0, 0], [0, 2, 0], [0, 0, 2],
];
#[rustfmt::skip]
const PLANE_TAPS: Taps = [
    [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 2, 0], [1, 2, 0], [2, 1, 0], [1, -1, 0],
    [2, 0, 0], [2, -1, 0], [2, 2, 0], [3, 0, 0], [0, 3, 0], [-1, 3, 0],
];
#[rustfmt::skip]
const LINE_TAPS: Taps = [
    [0, 2, 0], [0, 1, 0], [0, 4, 0], [0, 3, 0], [0, 5, 0], [0, 6, 0], [0, 7, 0],
    [0, 8, 0], [0, 9, 0], [0, 10, 0], [0, 11, 0], [0, 12, 0], [0, 13, 0],
];

/// How many lanes, rows and planes back a tap is, in a mesh with `rank` axes.
#[inline(always)]
pub fn tap(rank: u32, tap: usize) -> [i32; 3] {
    let pick = |axis: usize| match rank {
        1 => LINE_TAPS[tap][axis],
        2 => PLANE_TAPS[tap][axis],
        _ => VOLUME_TAPS[tap][axis],
    };
    [pick(0), pick(1), pick(2)]
}

/// How a field is cut into tiles. The volumes of a field with more axes are stacked along z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Tiling {
    /// The field's mesh.
    pub grid: Grid,
    /// The axes of the mesh: 1, 2 or 3.
    pub rank: u32,
    /// Columns, rows and planes of the field. A line is folded into columns.
    extents: [u32; 3],
    /// Those of a full tile.
    size: [u32; 3],
    /// The tiles along each.
    counts: [u32; 3],
}

impl Tiling {
    /// For a field with this mesh.
    pub fn new(grid: Grid) -> Self {
        let rank = 1 + u32::from(grid.ny > 1) + u32::from(grid.nz > 1);
        let fold = grid.nx.min(LANE_POINTS);
        let extents = match rank {
            1 => [grid.points.div_ceil(fold), fold, 1],
            _ => [grid.nx, grid.ny, grid.points / (grid.nx * grid.ny)],
        };
        let evenly = |length: u32, most: u32| length.div_ceil(length.div_ceil(most));
        let planes = evenly(extents[2], TILE_PLANES);
        let rows = evenly(extents[1], LANE_POINTS / planes);
        let strips = (LANE_POINTS / 2 / (rows * planes)).max(1);
        let size = [strips * LANES as u32, rows, planes];
        let counts = core::array::from_fn(|axis| extents[axis].div_ceil(size[axis]));
        Self { grid, rank, extents, size, counts }
    }

    /// The number of tiles.
    #[inline(always)]
    pub fn tiles(&self) -> u32 {
        self.counts[0] * self.counts[1] * self.counts[2]
    }

    /// The stream's chunks: the model, then the tiles.
    #[inline(always)]
    pub fn chunks(&self) -> u32 {
        1 + self.tiles()
    }

    /// A tile that no other exceeds along any axis. In an empty field it has no lanes.
    #[inline(always)]
    pub fn largest(&self) -> Tile {
        self.tile_at([0; 3])
    }

    /// The tile with this number. Tiles are numbered as points are.
    #[inline(always)]
    pub fn tile(&self, number: u32) -> Tile {
        let [across, down, _] = self.counts;
        self.tile_at([number % across, number / across % down, number / across / down])
    }

    /// The number of the tile that holds a point, the tile, and the point's place in it.
    #[inline(always)]
    pub fn locate(&self, index: u32) -> (u32, Tile, Place) {
        let ([columns, rows, _], size) = (self.extents, self.size);
        let [x, y, z] = match self.rank {
            1 => [index / rows, index % rows, 0],
            _ => [index % columns, index / columns % rows, index / columns / rows],
        };
        let at = [x / size[0], y / size[1], z / size[2]];
        let (tile, strip, column) =
            (self.tile_at(at), x % size[0] / LANES as u32, x % LANES as u32);
        let lane = if self.rank == 1 { column } else { tile.lanes - 1 - column };
        let number = (at[2] * self.counts[1] + at[1]) * self.counts[0] + at[0];
        (number, tile, [lane, y % size[1], strip * tile.stack + z % size[2]])
    }

    #[inline(always)]
    fn tile_at(&self, at: [u32; 3]) -> Tile {
        let first = |axis: usize| at[axis] * self.size[axis];
        let length = |axis: usize| self.size[axis].min(self.extents[axis] - first(axis));
        let (columns, rows, planes) = (length(0), length(1), length(2));
        let Grid { nx, ny, points, .. } = self.grid;
        let (origin, strides) = match self.rank {
            1 => (first(0) * rows, [rows, 1, 0]),
            _ => ((first(2) * ny + first(1)) * nx + first(0), [1, nx, nx * ny]),
        };
        // The gaps keep taps from reaching into another plane's edge or another strip.
        let (period, stack) = if self.rank == 3 { (rows + 2, planes + 2) } else { (rows + 3, 1) };
        let (lanes, is_line) = (columns.min(LANES as u32), self.rank == 1);
        Tile { lanes, columns, rows, planes, period, stack, is_line, origin, strides, end: points }
    }
}

/// A position in a tile: lane, row and layer. A *layer* is a plane, counted on through all the
/// strips, with a few empty ones between strips so that no tap reaches from one into the next.
pub type Place = [u32; 3];

/// A box of points.
#[derive(Clone, Copy, Debug)]
pub struct Tile {
    /// Its lanes, from 1 to [`LANES`].
    pub lanes: u32,
    /// Its columns, in all strips.
    pub columns: u32,
    /// The rows in each plane.
    pub rows: u32,
    /// The planes in each strip.
    pub planes: u32,
    /// The steps from one layer to the next.
    pub period: u32,
    /// The layers from one strip to the next.
    pub stack: u32,
    is_line: bool,
    /// The index of its first point.
    origin: u32,
    /// What a column, a row and a plane add to the index.
    strides: [u32; 3],
    /// The field's points. The last lane of a line can stop short.
    end: u32,
}

impl Tile {
    /// Its strips.
    #[inline(always)]
    pub fn strips(&self) -> u32 {
        self.columns.div_ceil(LANES as u32)
    }

    /// The steps that it takes to code every point.
    #[inline(always)]
    pub fn steps(&self) -> u32 {
        let last_layer = (self.strips() - 1) * self.stack + self.planes - 1;
        self.step([self.lanes - 1, self.rows - 1, last_layer]) + 1
    }

    /// The step at which a place is coded.
    #[inline(always)]
    pub fn step(&self, [lane, row, layer]: Place) -> u32 {
        layer * self.period + row + SKEW * lane
    }

    /// Where a lane is at a step. There need not be a point.
    #[inline(always)]
    pub fn place(&self, step: u32, lane: u32) -> Place {
        match step.checked_sub(SKEW * lane) {
            Some(along) => [lane, along % self.period, along / self.period],
            None => [lane, self.rows, 0],
        }
    }

    /// How many steps earlier a tap's point was coded. Always positive.
    #[inline(always)]
    pub fn lag(&self, [lanes, rows, planes]: [i32; 3]) -> u32 {
        (planes * self.period as i32 + rows + SKEW as i32 * lanes) as u32
    }

    /// The index of the point at a place, if there is one.
    #[inline(always)]
    pub fn index(&self, [lane, row, layer]: Place) -> Option<u32> {
        let (strip, plane) = self.strip_and_plane(layer);
        let column = self.column(strip, lane);
        let along = |axis: usize, at: u32| self.strides[axis].wrapping_mul(at);
        let index = self.origin.wrapping_add(along(0, column)).wrapping_add(along(1, row));
        let index = index.wrapping_add(along(2, plane));
        let is_inside = (lane < self.lanes) & (row < self.rows) & (plane < self.planes);
        (is_inside & (strip < self.strips()) & (column < self.columns) & (index < self.end))
            .then_some(index)
    }

    /// The index of a tap of the point with this place and index, if it is in the tile.
    #[inline(always)]
    pub fn tap_index(&self, place: Place, index: u32, tap: [i32; 3]) -> Option<u32> {
        let (strip, plane) = self.strip_and_plane(place[2]);
        let (lane, row) =
            (place[0].wrapping_sub(tap[0] as u32), place[1].wrapping_sub(tap[1] as u32));
        let is_inside = (lane < self.lanes) & (self.column(strip, lane) < self.columns);
        // No tap of a line is in another lane, and elsewhere lanes run against the index.
        let along = |axis: usize| self.strides[axis].wrapping_mul(tap[axis] as u32);
        let index = index.wrapping_add(tap[0] as u32).wrapping_sub(along(1)).wrapping_sub(along(2));
        (is_inside & (row < self.rows) & (plane >= tap[2] as u32)).then_some(index)
    }

    #[inline(always)]
    fn strip_and_plane(&self, layer: u32) -> (u32, u32) {
        if self.columns == self.lanes {
            (0, layer)
        } else {
            (layer / self.stack, layer % self.stack)
        }
    }

    #[inline(always)]
    fn column(&self, strip: u32, lane: u32) -> u32 {
        let across = if self.is_line { lane } else { (self.lanes - 1).wrapping_sub(lane) };
        strip.wrapping_mul(LANES as u32).wrapping_add(across)
    }
}
