//! The two kinds of view, and their contiguous copies.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Range;

use lopc_cpu_ref::memory;

use super::layout::Layout;
use crate::error::{Error, Result};
use crate::value::Float;

/// A field to read: part of a larger array, one of several interleaved components, or one whose
/// axes are transposed or reversed. It gives the stream of its contiguous copy in C order.
///
/// ```
/// use lopc::{Bound, Options, View};
///
/// // The second of three components, on a grid of 20 × 30 points.
/// let velocity: Vec<f32> = (0..20 * 30 * 3).map(|at| (at as f32).sqrt()).collect();
/// let view = View::new(&velocity[1..], &[20, 30], &[90, 3])?;
/// let stream = lopc::compress_view(&view, &Options::new(Bound::Abs(0.01)))?;
/// assert_eq!(lopc::info(&stream)?.shape, [20, 30]);
/// # Ok::<(), lopc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct View<'a, T> {
    pub(crate) origin: *const T,
    pub(crate) layout: Layout,
    borrowed: PhantomData<&'a [T]>,
}

/// A field to write. What lies between its points is left alone.
#[derive(Debug)]
pub struct ViewMut<'a, T> {
    pub(crate) origin: *mut T,
    pub(crate) layout: Layout,
    borrowed: PhantomData<&'a mut [T]>,
}

// SAFETY: it stands for a shared slice of floats.
unsafe impl<T: Float> Send for View<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Float> Sync for View<'_, T> {}
// SAFETY: it stands for an exclusive slice of floats.
unsafe impl<T: Float> Send for ViewMut<'_, T> {}

/// The index of a layout's origin among `values` that begin with its lowest point.
fn origin_within(layout: &Layout, values: usize) -> Result<usize> {
    let (lowest, highest) = layout.reach().into_inner();
    let needed = if layout.points() == 0 { 0 } else { highest.abs_diff(lowest) + 1 };
    if needed > values {
        return Err(Error::invalid(format!(
            "shape {:?} with strides {:?} spans {needed} values, but there are {values}; count the strides in values",
            layout.shape(),
            layout.strides()
        )));
    }
    Ok(lowest.unsigned_abs())
}

impl<'a, T: Float> View<'a, T> {
    /// `values` begin with the point at the lowest address. The strides count values, and may be
    /// negative or 0. Both they and the shape list the slowest axis first.
    pub fn new(values: &'a [T], shape: &[usize], strides: &[isize]) -> Result<Self> {
        let layout = Layout::new(shape, strides)?;
        let origin = values.as_ptr().wrapping_add(origin_within(&layout, values.len())?);
        Ok(Self { origin, layout, borrowed: PhantomData })
    }

    /// For values in C order with no gaps.
    pub fn contiguous(values: &'a [T], shape: &[usize]) -> Result<Self> {
        Self::new(values, shape, Layout::contiguous(shape)?.strides())
    }

    /// As [`Self::new`], from the point whose coordinates are all 0.
    ///
    /// # Safety
    ///
    /// The points are aligned, lie in one allocation, and are not written during `'a`.
    pub unsafe fn from_raw(origin: *const T, shape: &[usize], strides: &[isize]) -> Result<Self> {
        Ok(Self { origin, layout: Layout::new(shape, strides)?, borrowed: PhantomData })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    /// From its lowest byte to the one after its highest, gaps included.
    pub fn addresses(&self) -> Range<usize> {
        self.layout.addresses(self.origin)
    }

    /// Its values in C order, a few at a time.
    pub(crate) fn in_blocks(&self, mut visit: impl FnMut(&[T])) {
        const BLOCK_POINTS: usize = 1 << 16;
        let (mut block, (run, step, _)) = (Vec::new(), self.layout.run());
        for start in self.layout.run_starts() {
            for at in 0..run as isize {
                // SAFETY: that is one of the view's points.
                block.push(unsafe { self.origin.offset(start + at * step).read() });
                if block.len() == BLOCK_POINTS {
                    visit(&block);
                    block.clear();
                }
            }
        }
        visit(&block);
    }

    /// The values in C order, copied only if they are not that already.
    pub(crate) fn packed(&self) -> Result<Cow<'a, [T]>> {
        let points = self.layout.points();
        if points != 0 && self.layout.is_contiguous() {
            // SAFETY: every value of the slice is one of the view's points.
            return Ok(Cow::Borrowed(unsafe { std::slice::from_raw_parts(self.origin, points) }));
        }
        let (mut values, (run, step, _)) = (memory::zeroed(points)?, self.layout.run());
        for (start, values) in self.layout.run_starts().zip(values.chunks_mut(run.max(1))) {
            for (at, value) in (0..).zip(values) {
                // SAFETY: that is one of the view's points.
                *value = unsafe { self.origin.offset(start + at * step).read() };
            }
        }
        Ok(Cow::Owned(values))
    }
}

impl<'a, T: Float> ViewMut<'a, T> {
    /// As [`View::new`], but no two points may lie in one place.
    pub fn new(values: &'a mut [T], shape: &[usize], strides: &[isize]) -> Result<Self> {
        let origin = origin_within(&Layout::new(shape, strides)?, values.len())?;
        // SAFETY: the points lie within the slice, which stays borrowed.
        unsafe { Self::from_raw(values.as_mut_ptr().wrapping_add(origin), shape, strides) }
    }

    /// For values in C order with no gaps.
    pub fn contiguous(values: &'a mut [T], shape: &[usize]) -> Result<Self> {
        Self::new(values, shape, Layout::contiguous(shape)?.strides())
    }

    /// As [`Self::new`], from the point whose coordinates are all 0.
    ///
    /// # Safety
    ///
    /// The points are aligned, lie in one allocation, and nothing else touches them during `'a`.
    pub unsafe fn from_raw(origin: *mut T, shape: &[usize], strides: &[isize]) -> Result<Self> {
        let layout = Layout::new(shape, strides)?;
        layout.check_writable()?;
        Ok(Self { origin, layout, borrowed: PhantomData })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    /// From its lowest byte to the one after its highest, gaps included.
    pub fn addresses(&self) -> Range<usize> {
        self.layout.addresses(self.origin)
    }

    /// Has `write` produce the values in C order, in a copy only if they are not that already.
    pub(crate) fn fill(&mut self, write: impl FnOnce(&mut [T]) -> Result<()>) -> Result<()> {
        let points = self.layout.points();
        if points != 0 && self.layout.is_contiguous() {
            // SAFETY: every value of the slice is one of the view's points.
            return write(unsafe { std::slice::from_raw_parts_mut(self.origin, points) });
        }
        let (mut values, (run, step, _)) = (memory::zeroed(points)?, self.layout.run());
        write(&mut values)?;
        for (start, values) in self.layout.run_starts().zip(values.chunks(run.max(1))) {
            for (at, &value) in (0..).zip(values) {
                // SAFETY: that is one of the view's points.
                unsafe { self.origin.offset(start + at * step).write(value) };
            }
        }
        Ok(())
    }
}
