//! How a field is cut into tiles. The header says so, and the choice is the encoder's.

use super::levels::{MAX_SIDE, TILE_POINTS};

/// The bytes of a tile and its halo that a GPU block can hold: 18³ values of 8 bytes.
pub const STAGE_BYTES: usize = 18 * 18 * 18 * 8;

/// Rows are a multiple of this long where the field allows: whole cache lines, and whole vectors.
const ROW_POINTS: u32 = 16;

/// One of a tile's three axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    /// The axis of the field, counted from the slowest. `None` if the field has too few.
    pub axis: Option<u8>,
    /// The points of a whole tile along it.
    pub length: u32,
}

impl Side {
    const NONE: Self = Self { axis: None, length: 1 };

    /// As the header keeps it: the length in the low 12 bits, and the axis plus 1 above them.
    pub fn to_bits(self) -> u32 {
        self.axis.map_or(0, |axis| u32::from(axis) + 1) << 12 | self.length
    }

    /// The inverse of [`Self::to_bits`].
    #[inline(always)]
    pub fn from_bits(bits: u32) -> Self {
        Self {
            axis: (bits >> 12).min(255).checked_sub(1).map(|axis| axis as u8),
            length: bits & 0xFFF,
        }
    }
}

/// A tile's x, y and z. Along the field's other axes it has one point. Tiles are numbered in C order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiling(pub [Side; 3]);

impl Tiling {
    /// Tiles of single points: what a header has until they are chosen, and for slabs.
    pub const NONE: Self = Self([Side::NONE; 3]);

    /// Tiles that are as near to cubes of the set of axes `mesh` as they can be, and that fit
    /// [`STAGE_BYTES`] with a halo of `reach` points. Other axes fill the room that is left.
    pub fn choose(shape: &[u64], mesh: u32, reach: u32, value_bytes: usize) -> Self {
        let whole =
            |side: &Side| side.axis.map_or(1, |axis| shape[axis as usize].min(1 << 31) as u32);
        let is_joined = |side: &Side| side.axis.is_some_and(|axis| mesh >> axis & 1 != 0);
        let fastest_first = (0..shape.len() as u8).rev();
        let joined = fastest_first.clone().filter(|axis| mesh >> axis & 1 != 0);
        let others =
            fastest_first.filter(|&axis| mesh >> axis & 1 == 0 && shape[axis as usize] > 1);
        let mut sides = [Side::NONE; 3];
        for (side, axis) in sides.iter_mut().zip(joined.chain(others)) {
            side.axis = Some(axis);
            side.length = if is_joined(side) { whole(side).clamp(1, MAX_SIDE) } else { 1 };
        }
        let fits = |sides: &[Side; 3]| {
            let staged =
                |side: &Side| u64::from(side.length + 2 * reach * u32::from(is_joined(side)));
            // A GPU block overwrites the halo with 8 bytes for each point.
            let points = sides.iter().map(|side| u64::from(side.length)).product::<u64>();
            let bytes = sides.iter().map(staged).product::<u64>() * value_bytes as u64
                + points * (8 - value_bytes as u64);
            Self(*sides).has_room() && bytes <= STAGE_BYTES as u64
        };
        while !fits(&sides) {
            let keeps_rows =
                sides[0].length <= ROW_POINTS * 3 / 2 && sides[0].length == whole(&sides[0]);
            let first = usize::from(keeps_rows || sides[0].length <= ROW_POINTS);
            let longest = (first..3).max_by_key(|&side| sides[side].length).unwrap_or(0);
            let (length, unit) = (sides[longest].length, if longest == 0 { ROW_POINTS } else { 2 });
            let shorter = if length > 128 { (length / 2).max(128) } else { length - 1 };
            sides[longest].length = shorter / unit * unit;
        }
        for side in 0..3 {
            if !is_joined(&sides[side]) {
                sides[side].length = whole(&sides[side]).min(MAX_SIDE);
                while !fits(&sides) {
                    sides[side].length = (sides[side].length / 2).max(1);
                }
            }
            // Equal parts leave no sliver at the end, which would cost as much as a whole tile.
            let whole = whole(&sides[side]).max(1);
            if side != 0 || whole < 4 * ROW_POINTS {
                let equal = whole.div_ceil(whole.div_ceil(sides[side].length));
                sides[side].length = equal.next_multiple_of(2).min(sides[side].length);
            }
        }
        if sides[0].length < ROW_POINTS / 2 {
            let longest = (0..3).rev().max_by_key(|&side| sides[side].length).unwrap_or(0);
            sides.swap(0, longest);
        }
        Self(sides)
    }

    /// Whether a decoder can work with these tiles in a field with so many axes.
    #[inline(always)]
    pub fn is_sound(&self, rank: u32) -> bool {
        let [x, y, z] = self.0;
        let is_named =
            |side: Side| side.axis.map_or(side.length == 1, |axis| u32::from(axis) < rank);
        let differ = |a: Side, b: Side| a.axis.is_none() | (a.axis != b.axis);
        is_named(x)
            & is_named(y)
            & is_named(z)
            & differ(x, y)
            & differ(y, z)
            & differ(x, z)
            & self.has_room()
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        let [x, y, z] = [self.0[0].length, self.0[1].length, self.0[2].length];
        let even = |length: u32| u64::from(if length == 1 { 1 } else { length + length % 2 });
        (x.min(y).min(z) >= 1)
            & (x.max(y).max(z) <= MAX_SIDE)
            & (even(x) * even(y) * even(z) <= TILE_POINTS as u64)
    }

    /// The points of a whole tile along an axis of the field.
    #[inline(always)]
    pub fn length_along(&self, axis: u32) -> u32 {
        let of = |side: Side| if side.axis == Some(axis as u8) { side.length } else { 1 };
        of(self.0[0]) * of(self.0[1]) * of(self.0[2])
    }

    /// The tiles of a field of at most 2³¹ points.
    pub fn count(&self, shape: &[u64]) -> u32 {
        let along = |(axis, length): (u32, &u64)| length.div_ceil(self.length_along(axis).into());
        (0..).zip(shape).map(along).product::<u64>() as u32
    }
}
