//! The points of a box, with x fastest.

use crate::intrinsics::high_product;
use crate::{THREADS, block};

/// Finds a point from its index, with no division.
#[derive(Clone, Copy)]
pub(super) struct Raster {
    lengths: [u32; 2],
    /// 2³¹ over each, rounded up. That is exact while an index times a length is below 2³¹.
    reciprocals: [u32; 2],
}

impl Raster {
    #[inline(always)]
    pub fn new([x, y, _]: [u32; 3]) -> Self {
        let reciprocal = |length: u32| i32::MAX as u32 / length.max(1) + 1;
        Self { lengths: [x, y], reciprocals: [reciprocal(x), reciprocal(y)] }
    }

    /// The whole rows and the whole planes before a point.
    #[inline(always)]
    pub unsafe fn rows_and_planes(self, index: u32) -> [u32; 2] {
        let rows = high_product(2 * index, self.reciprocals[0]);
        [rows, high_product(2 * rows, self.reciprocals[1])]
    }

    #[inline(always)]
    pub unsafe fn coordinates(self, index: u32) -> [u32; 3] {
        let [rows, planes] = self.rows_and_planes(index);
        [index - rows * self.lengths[0], rows - planes * self.lengths[1], planes]
    }
}

/// Points that follow each other along z, or along y in a box that is not [deep](is_deep). Each is a
/// fixed step from the one before in any layout, so that a point costs one addition for each address.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub first: [u32; 3],
    /// At least 1.
    pub points: u32,
}

#[inline(always)]
pub(super) fn is_deep(lengths: [u32; 3]) -> bool {
    lengths[2] > 1
}

/// Deals a box's points to the block's threads as lines. Neighbouring threads have neighbouring x.
#[inline(always)]
pub(super) unsafe fn for_each_line(lengths: [u32; 3], mut visit: impl FnMut(Line)) {
    let ([x, y, z], is_deep) = (lengths, is_deep(lengths));
    let (lines, depth) = if is_deep { (x * y, z) } else { (x, y * z) };
    // Lines that are too few for the threads are cut into parts.
    let parts = (THREADS / lines.max(1)).max(1);
    let each = depth.div_ceil(parts);
    block::share(
        lines * parts,
        THREADS,
        #[inline(always)]
        |number| {
            let (start, line) = (number / lines.max(1) * each, number % lines.max(1));
            if start < depth {
                let (row, column) = (line / x.max(1), line % x.max(1));
                let first = if is_deep { [column, row, start] } else { [column, start, 0] };
                visit(Line { first, points: each.min(depth - start) });
            }
        },
    );
}
