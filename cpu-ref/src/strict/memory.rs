//! The caller's values, in memory with any strides.

use std::marker::PhantomData;

use bytemuck::Pod;
use lopc_format::limits::MAX_RANK;

use crate::simd::prefetch;

/// The strides of a shape in C order, counted in values.
fn c_order(shape: impl DoubleEndedIterator<Item = u64> + ExactSizeIterator) -> [isize; MAX_RANK] {
    let (mut strides, mut stride) = ([0; MAX_RANK], 1);
    for (axis, length) in shape.enumerate().rev() {
        (strides[axis], stride) = (stride, stride * length.max(1) as isize);
    }
    strides
}

/// Values that are read where they lie.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    first: *const u8,
    pub(super) strides: [isize; MAX_RANK],
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: it is a shared borrow of plain numbers.
unsafe impl Sync for Source<'_> {}
// SAFETY: as above.
unsafe impl Send for Source<'_> {}

/// Values that are written where they lie.
pub struct Target<'a> {
    first: *mut u8,
    pub(super) strides: [isize; MAX_RANK],
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: threads share it only to write different points.
unsafe impl Sync for Target<'_> {}

impl<'a> Source<'a> {
    /// For values in C order.
    ///
    /// # Safety
    ///
    /// It is used with this shape and with the type of these values.
    pub unsafe fn contiguous<T: Pod>(values: &'a [T], shape: &[u64]) -> Self {
        assert_eq!(values.len() as u64, shape.iter().product::<u64>());
        Self {
            first: values.as_ptr().cast(),
            strides: c_order(shape.iter().copied()),
            borrow: PhantomData,
        }
    }

    /// For the point at index 0, and the values from one point to the next along each axis.
    ///
    /// # Safety
    ///
    /// While it lives, nothing writes the points of the shape and type that it is used with. They may
    /// all be read, and are aligned.
    pub unsafe fn strided(first: *const u8, strides: &[isize]) -> Self {
        let strides = std::array::from_fn(|axis| strides.get(axis).copied().unwrap_or(0));
        Self { first, strides, borrow: PhantomData }
    }

    /// Points that follow each other in memory.
    ///
    /// # Safety
    ///
    /// They are points of the source.
    #[inline(always)]
    pub(super) unsafe fn run<W: Pod>(&self, offset: i64, length: usize) -> &[W] {
        // SAFETY: the caller's promise.
        unsafe {
            std::slice::from_raw_parts(self.first.cast::<W>().offset(offset as isize), length)
        }
    }

    /// Copies rows to where they are `pitch` apart.
    ///
    /// # Safety
    ///
    /// They are points of the source.
    #[inline(always)]
    pub(super) unsafe fn read_rows<W: Pod>(&self, rows: Rows, out: &mut [W], pitch: usize) {
        let first = self.first.cast::<W>().wrapping_offset(rows.offset as isize);
        assert!(rows.fit(out.len(), pitch));
        // SAFETY: the caller's promise, and the assertion.
        unsafe {
            copy(
                [rows.length, rows.count],
                (first, rows.strides),
                (out.as_mut_ptr(), [1, pitch as i64]),
                first,
            )
        };
    }
}

impl<'a> Target<'a> {
    /// For values in C order.
    ///
    /// # Safety
    ///
    /// It is used with this shape and with the type of these values.
    pub unsafe fn contiguous<T: Pod>(values: &'a mut [T], shape: &[u64]) -> Self {
        assert_eq!(values.len() as u64, shape.iter().product::<u64>());
        let strides = c_order(shape.iter().copied());
        Self { first: values.as_mut_ptr().cast(), strides, borrow: PhantomData }
    }

    /// For the point at index 0, and the values from one point to the next along each axis.
    ///
    /// # Safety
    ///
    /// While it lives, nothing else reads or writes the points of the shape and type that it is used
    /// with. They may all be written, are aligned, and no two share an address.
    pub unsafe fn strided(first: *mut u8, strides: &[isize]) -> Self {
        let strides = std::array::from_fn(|axis| strides.get(axis).copied().unwrap_or(0));
        Self { first, strides, borrow: PhantomData }
    }

    /// Writes rows from where they are `pitch` apart.
    ///
    /// # Safety
    ///
    /// They are points of the target, and no other thread writes them.
    #[inline(always)]
    pub(super) unsafe fn write_rows<W: Pod>(&self, rows: Rows, words: &[W], pitch: usize) {
        let first = self.first.cast::<W>().wrapping_offset(rows.offset as isize);
        assert!(rows.fit(words.len(), pitch));
        // SAFETY: the caller's promise, and the assertion.
        unsafe {
            copy(
                [rows.length, rows.count],
                (words.as_ptr(), [1, pitch as i64]),
                (first, rows.strides),
                first,
            )
        };
    }
}

/// Rows of the caller's memory; at least one, of at least one point.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    /// The values before the first point.
    pub offset: i64,
    pub count: usize,
    pub length: usize,
    /// From one point to the next, and from one row to the next.
    pub strides: [i64; 2],
}

impl Rows {
    #[inline(always)]
    fn fit(&self, room: usize, pitch: usize) -> bool {
        self.count != 0 && (self.count - 1) * pitch + self.length <= room
    }
}

/// Copies so many points of so many rows between two buffers, each with its pitch.
#[inline(always)]
pub(super) fn copy_rows<W: Pod>(
    [length, count]: [usize; 2],
    from: (&[W], usize),
    to: (&mut [W], usize),
) {
    let rows = Rows { offset: 0, count, length, strides: [1, from.1 as i64] };
    assert!(rows.fit(from.0.len(), from.1));
    // SAFETY: the assertion.
    unsafe { Source::strided(from.0.as_ptr().cast(), &[]).read_rows(rows, to.0, to.1) };
}

/// Copies so many points of so many rows, each side with its [`Rows::strides`]. `outer` is the side in the
/// caller's memory, where the next tile will want the cache lines after these.
#[inline(always)]
unsafe fn copy<W: Pod>(
    [length, count]: [usize; 2],
    (from, from_strides): (*const W, [i64; 2]),
    (to, to_strides): (*mut W, [i64; 2]),
    outer: *const W,
) {
    const PIECE: usize = 8;
    let outer_stride = if outer == from { from_strides[1] } else { to_strides[1] };
    let rows = (0..count as i64).map(|row| {
        // SAFETY: the slice is empty.
        prefetch(
            unsafe { std::slice::from_raw_parts(outer, 0) },
            ((row * outer_stride) as usize).wrapping_add(2 * length - 1),
        );
        (
            from.wrapping_offset((row * from_strides[1]) as isize),
            to.wrapping_offset((row * to_strides[1]) as isize),
        )
    });
    // SAFETY: the caller has checked that all these points exist.
    unsafe {
        let piece = |from: *const W, to: *mut W, at: usize| {
            *to.add(at).cast::<[W; PIECE]>() = *from.add(at).cast()
        };
        if from_strides[0] != 1 || to_strides[0] != 1 || length < PIECE {
            for (from, to) in rows {
                for at in 0..length as i64 {
                    *to.offset((at * to_strides[0]) as isize) =
                        *from.offset((at * from_strides[0]) as isize);
                }
            }
        } else if length <= 3 * PIECE {
            // A call would take longer than such a row.
            for (from, to) in rows {
                for at in [0, (length - PIECE).min(PIECE), length - PIECE] {
                    piece(from, to, at);
                }
            }
        } else {
            for (from, to) in rows {
                std::ptr::copy_nonoverlapping(from, to, length);
            }
        }
    }
}
