//! Where a tile's points and their neighbours lie in the caller's memory.

use super::Parameters;
use super::critical::SIDES;
use crate::header::{Header, Shape};
use crate::limits::MAX_RANK;

/// The values that a caller hands over: an interior, with any ghost cells round it. The stream holds
/// the interior, and missing points after it where the header's shape is larger.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The shape, ghost cells included.
    pub shape: Shape,
    /// For each axis, the ghost cells before and after the interior.
    pub ghosts: [[u64; 2]; MAX_RANK],
}

impl Block {
    /// With no ghost cells.
    pub fn whole(shape: Shape) -> Self {
        Self { shape, ghosts: [[0; 2]; MAX_RANK] }
    }

    /// The length of each axis of the interior.
    pub fn interior(&self) -> impl Iterator<Item = u64> {
        let axes = self.shape.lengths().iter().zip(&self.ghosts);
        axes.map(|(length, [before, after])| length - before - after)
    }
}

/// One axis of a field.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Axis {
    /// The values from one point to the next in memory.
    pub stride: i64,
    /// The points in the stream.
    pub length: u32,
    /// Those of them that are the interior and not padding.
    pub live: u32,
    /// The points of a whole tile.
    pub tile: u32,
    /// What a step to the next tile adds to a tile's number.
    pub tile_stride: u32,
    /// How many steps apart points keep their order; 0 if the axis is not one of the mesh.
    pub reach: u32,
    /// The ghost cells within reach, before and after the interior.
    pub ghosts: [u32; 2],
    /// The layers of each face that are exact.
    pub seam: u32,
    /// 1 if the field wraps round: through the ghost cells, or without any, within the interior.
    pub is_periodic: u32,
    /// The field's axis, counted from the slowest.
    pub number: u32,
}

/// A tile's part of an axis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// Its first point.
    pub start: u32,
    /// Its points.
    pub length: u32,
    /// Those of them that are not padding.
    pub live: u32,
}

impl Axis {
    /// What stands for an axis that the field lacks.
    pub const NONE: Self = Self {
        stride: 0,
        length: 1,
        live: 1,
        tile: 1,
        tile_stride: 1,
        reach: 0,
        ghosts: [0; 2],
        seam: 0,
        is_periodic: 0,
        number: u32::MAX,
    };

    /// The part that the tile with this number has.
    #[inline(always)]
    pub fn extent(&self, tile: u32) -> Extent {
        let tiles = (self.length.wrapping_sub(1) / self.tile.max(1)).wrapping_add(1);
        let start = tile / self.tile_stride.max(1) % tiles.max(1) * self.tile;
        let up_to = |end: u32| end.saturating_sub(start).min(self.tile);
        Extent { start, length: up_to(self.length), live: up_to(self.live) }
    }

    /// The point that stands at a place of a tile with its halo, counted from the interior's first
    /// point; `None` beyond a wall.
    #[inline(always)]
    pub fn source(&self, extent: Extent, place: u32) -> Option<i64> {
        let (at, live) = (self.unwrapped(extent, place), i64::from(self.live));
        let is_given = (at >= -i64::from(self.ghosts[0])) & (at < live + i64::from(self.ghosts[1]));
        let wrapped = if at < 0 { at + live } else { at - live };
        if is_given { Some(at) } else { (self.is_periodic != 0).then_some(wrapped) }
    }

    /// [`Self::source`] for a place that is in the interior or among the ghost cells.
    #[inline(always)]
    pub fn unwrapped(&self, extent: Extent, place: u32) -> i64 {
        i64::from(extent.start) - i64::from(self.reach) + i64::from(place)
    }

    /// Whether all places of a tile with its halo are.
    #[inline(always)]
    pub fn has_halo(&self, extent: Extent) -> bool {
        (extent.start + self.ghosts[0] >= self.reach)
            & (extent.start + extent.live + self.reach <= self.live + self.ghosts[1])
    }

    /// Whether a point of the interior is on a seam.
    #[inline(always)]
    pub fn is_on_seam(&self, at: u32) -> bool {
        (at < self.seam) | (at + self.seam >= self.live)
    }

    /// The neighbours that a point loses in an analysis that does not wrap this axis, if it is a tile's
    /// axis `side`. A block does not know which of its faces is the whole field's, so both count.
    #[inline(always)]
    pub fn wrapped_neighbours(&self, side: usize, at: u32) -> i32 {
        let [before, after] = SIDES[side];
        let ends =
            (if at == 0 { before } else { 0 }) | (if at + 1 == self.live { after } else { 0 });
        if (self.is_periodic != 0) & (self.reach != 0) { ends } else { 0 }
    }
}

/// All axes of a field: a tile's x, y and z, and then the others that matter.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    axes: [Axis; MAX_RANK + 3],
    count: usize,
    /// The values in memory from the block's first point to the interior's.
    pub origin: i64,
}

impl Layout {
    /// For a field of at most 2³¹ points, in a block whose axes have these strides, counted in values.
    pub fn new(header: &Header, parameters: &Parameters, block: &Block, strides: &[isize]) -> Self {
        let (shape, tiling) = (header.shape.lengths(), parameters.tiling);
        let mesh = parameters.mesh(shape);
        let mut layout = Self { axes: [Axis::NONE; MAX_RANK + 3], count: 3, origin: 0 };
        let mut tile_stride = tiling.count(shape);
        for ((number, &length), live) in (0..).zip(shape).zip(block.interior()) {
            let is_in = |set: u32| set >> number & 1;
            let (ghosts, stride) = (block.ghosts[number as usize], strides[number as usize] as i64);
            let mut reach = is_in(mesh) * parameters.reach();
            if is_in(parameters.periodic) != 0 && ghosts == [0; 2] {
                // A point is never its own neighbour.
                reach = reach.min((live as u32).saturating_sub(1));
            }
            let tile = tiling.length_along(number);
            tile_stride /= (length as u32).div_ceil(tile).max(1);
            let axis = Axis {
                stride,
                length: length as u32,
                live: live as u32,
                tile,
                tile_stride,
                reach,
                ghosts: ghosts.map(|width| width.min(reach.into()) as u32),
                seam: is_in(header.seams) * parameters.reach(),
                is_periodic: is_in(parameters.periodic),
                number,
            };
            layout.origin += ghosts[0] as i64 * stride;
            if let Some(side) = tiling.0.iter().position(|side| side.axis == Some(number as u8)) {
                layout.axes[side] = axis;
            } else if length != 1 || live != 1 || axis.seam != 0 {
                layout.axes[layout.count] = axis;
                layout.count += 1;
            }
        }
        layout
    }

    /// A tile's x, y and z.
    pub fn sides(&self) -> [Axis; 3] {
        [self.axes[0], self.axes[1], self.axes[2]]
    }

    /// The axes along which a tile has one point.
    pub fn others(&self) -> &[Axis] {
        &self.axes[3..self.count]
    }

    /// The length and the stride of each axis of the interior, the fastest in memory first. Axes that
    /// continue each other are one. There is at least one.
    pub fn runs(&self) -> impl Iterator<Item = (u32, i64)> + use<> {
        let (mut axes, mut count) = (self.axes.map(|axis| (axis.live, axis.stride)), 1);
        axes[..self.count]
            .sort_unstable_by_key(|&(length, stride)| (length == 1, stride.unsigned_abs()));
        for axis in 1..self.count {
            let ((length, stride), last) = (axes[axis], &mut axes[count - 1]);
            if length == 1 || last.1.checked_mul(last.0.into()) == Some(stride) {
                last.0 = last.0.wrapping_mul(length);
            } else {
                axes[count] = (length, stride);
                count += 1;
            }
        }
        axes.into_iter().take(count)
    }

    /// Where the tile with this number lies.
    #[inline(always)]
    pub fn place(&self, tile: u32) -> Place {
        let mut place = Place::new(&self.sides(), tile, self.origin);
        self.others().iter().for_each(|axis| place.narrow(axis, tile));
        place
    }
}

/// Where a tile lies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// Its parts of x, y and z.
    pub extents: [Extent; 3],
    /// The values in memory before the point where x, y and z are all 0.
    pub offset: i64,
    /// Whether all its points are padding.
    pub is_padding: bool,
    /// Whether all its points are on a seam of one of the other axes.
    pub is_on_seam: bool,
}

impl Place {
    /// In a field with only these axes, whose first point is at `offset`.
    #[inline(always)]
    pub fn new([x, y, z]: &[Axis; 3], tile: u32, offset: i64) -> Self {
        let extents = [x.extent(tile), y.extent(tile), z.extent(tile)];
        let is_padding = (extents[0].live == 0) | (extents[1].live == 0) | (extents[2].live == 0);
        Self { extents, offset, is_padding, is_on_seam: false }
    }

    /// Takes one of the other axes into account.
    #[inline(always)]
    pub fn narrow(&mut self, axis: &Axis, tile: u32) {
        let Extent { start, live, .. } = axis.extent(tile);
        self.offset += i64::from(start) * axis.stride;
        self.is_padding |= live == 0;
        self.is_on_seam |= axis.is_on_seam(start);
    }

    /// Its points along x, y and z.
    #[inline(always)]
    pub fn lengths(&self) -> [u32; 3] {
        [self.extents[0].length, self.extents[1].length, self.extents[2].length]
    }

    /// Its points.
    #[inline(always)]
    pub fn points(&self) -> u32 {
        self.extents[0].length * self.extents[1].length * self.extents[2].length
    }
}
