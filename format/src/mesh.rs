//! Which points are neighbours in `fast` and `dense`: the Freudenthal (or Kuhn) triangulation of a
//! regular grid, with the diagonals that TTK chooses.
//!
//! A point has 2 neighbours in a line, 6 in a plane and 14 in a volume. A *set of neighbours* is a
//! `u16` with a bit for each; see [`EARLIER`].

use crate::limits::MAX_POINTS;

/// (dx, dy, dz) to the neighbours that come later in memory; the earlier ones are the negatives.
/// A line uses the first, a plane the first three.
pub const OFFSETS: [[i32; 3]; DIRECTIONS] =
    [[1, 0, 0], [0, 1, 0], [-1, 1, 0], [0, 0, 1], [-1, 0, 1], [0, 1, 1], [-1, 1, 1]];

/// The later neighbours of a point inside a volume.
pub const DIRECTIONS: usize = 7;

/// In a set of neighbours, bit d is the later one in direction d and bit `EARLIER + d` the
/// earlier one.
pub const EARLIER: usize = 8;

/// Replaces each neighbour in a set by the one in the opposite direction.
#[inline(always)]
pub const fn opposite(neighbours: u16) -> u16 {
    neighbours.swap_bytes()
}

/// `[nx, ny, nz]`: the last three axes whose length is not 1, fastest first, padded with ones.
pub fn extents(shape: &[u64]) -> [u64; 3] {
    let mut axes = shape.iter().rev().copied().filter(|&length| length != 1);
    core::array::from_fn(|_| axes.next().unwrap_or(1))
}

/// A field's mesh: `points / (nx × ny × nz)` independent volumes, one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Grid {
    /// The length of the fastest axis. Never 0, like the others.
    pub nx: u32,
    /// The length of the next axis; 1 in a line.
    pub ny: u32,
    /// The length of the slowest axis; 1 in a plane.
    pub nz: u32,
    /// All points, at most [`MAX_POINTS`].
    pub points: u32,
}

impl Grid {
    /// For a shape given slowest axis first, unless it has more than [`MAX_POINTS`].
    pub fn new(shape: &[u64]) -> Option<Self> {
        if shape.contains(&0) {
            return Some(Self { nx: 1, ny: 1, nz: 1, points: 0 });
        }
        let points = shape.iter().try_fold(1u64, |product, &length| product.checked_mul(length))?;
        let [nx, ny, nz] = extents(shape).map(|length| length as u32);
        (points <= MAX_POINTS).then_some(Self { nx, ny, nz, points: points as u32 })
    }

    /// How many of [`OFFSETS`] are in use: 1, 3 or 7.
    #[inline(always)]
    pub fn directions(&self) -> usize {
        match (self.ny, self.nz) {
            (1, _) => 1,
            (_, 1) => 3,
            _ => DIRECTIONS,
        }
    }

    /// The distance in memory to the neighbours in a direction.
    #[inline(always)]
    pub fn stride(&self, direction: usize) -> u32 {
        let [dx, dy, dz] = OFFSETS[direction];
        let rows = self.ny.wrapping_mul(dz as u32).wrapping_add(dy as u32);
        self.nx.wrapping_mul(rows).wrapping_add(dx as u32)
    }

    /// How far away in memory a point's farthest neighbour is.
    pub fn reach(&self) -> u32 {
        (0..self.directions()).map(|direction| self.stride(direction)).max().unwrap_or(1)
    }

    /// `[x, y, z]` of a point within its volume.
    #[inline(always)]
    pub fn coordinates(&self, index: u32) -> [u32; 3] {
        let row = index / self.nx;
        [index % self.nx, row % self.ny, row / self.ny % self.nz]
    }

    /// The set of neighbours that the point at these coordinates has.
    #[inline(always)]
    pub fn neighbours(&self, [x, y, z]: [u32; 3]) -> u16 {
        let along = |axis: usize, at: u32, length: u32| {
            let [back, forth] = STEPPING[axis];
            !(if at == 0 { back } else { 0 } | if at + 1 == length { forth } else { 0 })
        };
        ALL_NEIGHBOURS & along(0, x, self.nx) & along(1, y, self.ny) & along(2, z, self.nz)
    }
}

const ALL_NEIGHBOURS: u16 = ((1 << DIRECTIONS) - 1) * (1 | 1 << EARLIER);

/// For each of x, y and z, two sets of neighbours: those whose coordinate is one less, and those
/// whose coordinate is one more. A point on a face of the grid lacks one of the sets.
pub const STEPPING: [[u16; 2]; 3] = {
    let mut sets = [[0; 2]; 3];
    let mut entry = 0;
    while entry < 3 * DIRECTIONS {
        let (direction, axis) = (entry / 3, entry % 3);
        let step = OFFSETS[direction][axis];
        if step != 0 {
            sets[axis][(step > 0) as usize] |= 1 << direction;
            sets[axis][(step < 0) as usize] |= 1 << (EARLIER + direction);
        }
        entry += 1;
    }
    sets
};
