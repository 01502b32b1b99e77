//! The caller's values, in memory with any strides.

use std::marker::PhantomData;

use bytemuck::Pod;
use lopc_format::limits::MAX_RANK;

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

    /// Copies points that are `stride` apart.
    ///
    /// # Safety
    ///
    /// They are points of the source.
    #[inline(always)]
    pub(super) unsafe fn read<W: Pod>(&self, offset: i64, stride: i64, out: &mut [W]) {
        let first = self.first.cast::<W>().wrapping_offset(offset as isize);
        // SAFETY: the caller's promise.
        unsafe {
            if stride == 1 {
                copy_short(std::slice::from_raw_parts(first, out.len()), out);
            } else {
                (0..).zip(out).for_each(|(at, word)| *word = *first.offset(at * stride as isize));
            }
        }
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

    /// Starts to bring a value into the cache. Any offset is allowed.
    #[inline(always)]
    pub(super) fn prefetch<W>(&self, offset: i64) {
        let bytes = (offset as usize).wrapping_mul(size_of::<W>());
        // SAFETY: the slice is empty.
        crate::simd::prefetch(unsafe { std::slice::from_raw_parts(self.first, 0) }, bytes);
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

    /// Writes points that are `stride` apart.
    ///
    /// # Safety
    ///
    /// They are points of the target, and no other thread writes them.
    #[inline(always)]
    pub(super) unsafe fn write<W: Pod>(&self, offset: i64, stride: i64, words: &[W]) {
        let first = self.first.cast::<W>().wrapping_offset(offset as isize);
        // SAFETY: the caller's promise.
        unsafe {
            if stride == 1 {
                copy_short(words, std::slice::from_raw_parts_mut(first, words.len()));
                // The next tile writes the cache lines after these.
                crate::simd::prefetch(std::slice::from_raw_parts(first, 0), 2 * words.len() - 1);
            } else {
                (0..).zip(words).for_each(|(at, &word)| *first.offset(at * stride as isize) = word);
            }
        }
    }
}

/// `copy_from_slice` for a tile's row, where a call would take longer than the copy.
#[inline(always)]
pub(super) fn copy_short<W: Copy>(from: &[W], to: &mut [W]) {
    match (from.last_chunk::<8>(), from.len()) {
        (Some(last), length @ ..=32) if length == to.len() => {
            let middle = length.min(16) - 8;
            for at in [0, middle, length.min(24) - 8] {
                to[at..at + 8].copy_from_slice(&from[at..at + 8]);
            }
            to[length - 8..].copy_from_slice(last);
        }
        _ => to.copy_from_slice(from),
    }
}
