//! The points of a box, with x fastest.

use lopc_format::strict::lanes::{Divisor, One};

use crate::{THREADS, block};

/// Of a point in a box whose lengths along x and y these divide by.
#[inline(always)]
pub(super) fn coordinates(rows: [Divisor; 2], index: u32) -> [u32; 3] {
    let (row, x) = rows[0].divide(One(index as i32));
    let (z, y) = rows[1].divide(row);
    [x.0 as u32, y.0 as u32, z.0 as u32]
}

/// Deals the points to the block's threads. Each keeps to a few columns, and so needs no division for a
/// point. `visit` gets what `column_at` made of the point's x, its index, and its y and z.
#[inline(always)]
pub(super) unsafe fn sweep<C: Copy>(
    [columns, rows, planes]: [u32; 3],
    column_at: impl Fn(u32) -> C,
    mut visit: impl FnMut(C, u32, [u32; 2]),
) {
    let (width, rows, points) = (columns.clamp(1, THREADS), rows.max(1), columns * rows * planes);
    let (step, first_row, mut x) =
        (THREADS / width, block::thread() / width, block::thread() % width);
    while (x < columns) & (first_row < step) {
        let (column, mut index) = (column_at(x), first_row * columns + x);
        let (mut y, mut z) = (first_row % rows, first_row / rows);
        while index < points {
            visit(column, index, [y, z]);
            (index, y, z) = (index + step * columns, y + step % rows, z + step / rows);
            if y >= rows {
                (y, z) = (y - rows, z + 1);
            }
        }
        x += THREADS;
    }
}
