//! The order in which a tile's points are coded: coarse to fine, as in multigrid interpolation.
//!
//! Each *level* halves the spacing of the known points along its *active* axes. Every point that was
//! known before is the first corner of a *cell*, and the level has one *pass* for each other corner.
//! A pass needs only earlier passes, so all its points can be worked on at once.

use super::lanes::{Divisor, Lanes};

/// The most points in a tile, with each length above 1 rounded up to an even number.
pub const TILE_POINTS: usize = 4096;
/// The most cells in a level.
pub const MAX_CELLS: usize = 1024;
/// The longest side of a tile.
pub const MAX_SIDE: u32 = 2 * MAX_CELLS as u32;
/// The most levels by which an axis can lead the others.
pub const MAX_LEAD: u32 = 7;

/// A tile's size, and the axis that is refined ahead of the others.
///
/// Across the layers of an atmosphere, neighbours say less about a point than those in its own layer.
/// With a lead, the layers are all there before their fine detail is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pyramid {
    /// The points along x, y and z.
    pub lengths: [u32; 3],
    /// The axis that leads.
    pub leading_axis: u32,
    /// By how many levels. 0 unless all three lengths are above 1.
    pub lead: u32,
}

impl Pyramid {
    /// The level above the first that has an active axis. Its one cell holds the tile's first point.
    #[inline(always)]
    pub fn apex(&self) -> u32 {
        let levels =
            |axis: usize| 32 - (self.lengths[axis] - 1).leading_zeros() + self.lead_of(axis);
        levels(0).max(levels(1)).max(levels(2))
    }

    /// A level; 0 is the finest.
    #[inline(always)]
    pub fn level(&self, number: u32) -> Level {
        let (mut points, mut cells, mut shifts, mut active) = ([0; 3], [0; 3], [0; 3], 0);
        crate::unrolled(
            3,
            #[inline(always)]
            |axis| {
                shifts[axis] = number.saturating_sub(self.lead_of(axis));
                points[axis] = ((self.lengths[axis] - 1) >> shifts[axis]) + 1;
                let is_active = u32::from((number >= self.lead_of(axis)) & (points[axis] > 1));
                cells[axis] = (points[axis] + is_active) >> is_active;
                active |= is_active << axis;
            },
        );
        Level {
            points,
            cells,
            shifts,
            active,
            rows: [Divisor::new(cells[0]), Divisor::new(cells[1])],
        }
    }

    #[inline(always)]
    fn lead_of(&self, axis: usize) -> u32 {
        if axis as u32 == self.leading_axis { self.lead } else { 0 }
    }
}

/// One level of a tile. A pass is named by its corner: bit a is set if that is a step along axis a.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The points along each axis that are known after this level.
    pub points: [u32; 3],
    /// The cells along each axis.
    pub cells: [u32; 3],
    /// Those points are 2^this apart in the tile.
    pub shifts: [u32; 3],
    /// Bit a is set if axis a is active.
    pub active: u32,
    rows: [Divisor; 2],
}

/// What a cell's place means for its corners, as bits. Shifted left by an axis, each is about that axis.
pub mod border {
    /// The cell has no corners a step along the axis.
    pub const CUT: i32 = 1;
    /// A cell lies before it.
    pub const HAS_PREVIOUS: i32 = 1 << 3;
    /// A cell lies after it.
    pub const HAS_NEXT: i32 = 1 << 6;
    /// Two cells lie after it.
    pub const HAS_TWO_NEXT: i32 = 1 << 9;
    /// The number is past the level's last cell.
    pub const ABSENT: i32 = 1 << 12;
    /// The bits that these flags take.
    pub const BITS: i32 = 13;
}

impl Level {
    /// The number of cells.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.cells[0] * self.cells[1] * self.cells[2]
    }

    /// The pass after this one, or 0 after the last. The first is the one after 0.
    #[inline(always)]
    pub fn next_pass(&self, pass: u32) -> u32 {
        (pass | !self.active).wrapping_add(1) & self.active
    }

    /// The cell with this number. Cells are numbered with x fastest.
    #[inline(always)]
    pub fn cell<L: Lanes>(&self, number: L) -> [L; 3] {
        let (row, x) = self.rows[0].divide(number);
        let (z, y) = self.rows[1].divide(row);
        [x, y, z]
    }

    /// The [`border`] bits of a cell.
    #[inline(always)]
    pub fn borders<L: Lanes>(&self, cell: [L; 3]) -> L {
        let mut bits = L::pick(cell[2].below(self.cells[2] as i32), 0, border::ABSENT);
        crate::unrolled(
            3,
            #[inline(always)]
            |axis| {
                let (at, last) = (cell[axis], self.cells[axis] as i32 - 1);
                let cut = (self.points[axis] as i32 & 1) * border::CUT;
                bits = bits
                    | L::pick(at.above(0), border::HAS_PREVIOUS << axis, 0)
                    | L::pick(at.below(last), border::HAS_NEXT << axis, cut << axis)
                    | L::pick(at.below(last - 1), border::HAS_TWO_NEXT << axis, 0);
            },
        );
        bits
    }

    /// The [`border`] bits of which any says that a cell has no point in a pass.
    #[inline(always)]
    pub fn lacking(pass: u32) -> i32 {
        (pass as i32 * border::CUT) | border::ABSENT
    }

    /// The index of a cell's first corner, in a tile whose axes have these strides.
    #[inline(always)]
    pub fn index<L: Lanes>(&self, cell: [L; 3], strides: [u32; 3]) -> L {
        let along = inlined!(|axis: usize| {
            cell[axis] * (strides[axis] << self.shifts[axis] << (self.active >> axis & 1)) as i32
        });
        along(0) + along(1) + along(2)
    }

    /// What a pass adds to that index.
    #[inline(always)]
    pub fn offset(&self, pass: u32, strides: [u32; 3]) -> u32 {
        let along =
            inlined!(|axis: usize| (pass >> axis & 1) * (strides[axis] << self.shifts[axis]));
        along(0) + along(1) + along(2)
    }

    /// What a step along an axis adds to a cell's number.
    #[inline(always)]
    pub fn cell_stride(&self, axis: u32) -> u32 {
        (if axis > 0 { self.cells[0] } else { 1 }) * (if axis > 1 { self.cells[1] } else { 1 })
    }

    /// The number of this level's cell that holds a cell of the next finer level.
    #[inline(always)]
    pub fn parent_of<L: Lanes>(&self, child: [L; 3]) -> L {
        let along = inlined!(|axis: usize| child[axis] >> (self.active >> axis & 1) as i32);
        (along(2) * self.cells[1] as i32 + along(1)) * self.cells[0] as i32 + along(0)
    }
}
