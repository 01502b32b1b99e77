//! A shape with strides, and the checks on it.

use std::ops::{Range, RangeInclusive};

use lopc_cpu_ref::memory;

use crate::error::{Error, Result};

/// The most values from a view's lowest to its highest, so that offsets in bytes fit an `isize`.
const MAX_SPAN: usize = isize::MAX as usize / 8;

/// Where each point lies, in values from the first.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    shape: Vec<usize>,
    strides: Vec<isize>,
}

impl Layout {
    pub fn new(shape: &[usize], strides: &[isize]) -> Result<Self> {
        if shape.len() != strides.len() {
            return Err(Error::invalid(format!(
                "shape {shape:?} and strides {strides:?} differ in length; give a stride for each axis"
            )));
        }
        // The stride of an axis that is never stepped along may be anything.
        let is_empty = shape.contains(&0);
        let used =
            |(&length, &stride): (&usize, &isize)| if is_empty || length == 1 { 0 } else { stride };
        let layout =
            Self { shape: shape.into(), strides: shape.iter().zip(strides).map(used).collect() };
        let points =
            shape.iter().try_fold(1usize, |points, &length| points.checked_mul(length.max(1)));
        let span = layout.axes().try_fold(1usize, |span, (length, stride)| {
            span.checked_add(stride.unsigned_abs().checked_mul(length.saturating_sub(1))?)
        });
        if points.is_none() || span.is_none_or(|span| span > MAX_SPAN) {
            return Err(Error::invalid(format!(
                "shape {shape:?} is too large for any memory with strides {strides:?}; count the strides in values"
            )));
        }
        Ok(layout)
    }

    /// C order with no gaps.
    pub fn contiguous(shape: &[usize]) -> Result<Self> {
        let mut strides = vec![1isize; shape.len()];
        for axis in (1..shape.len()).rev() {
            strides[axis - 1] =
                strides[axis].saturating_mul(shape[axis].try_into().unwrap_or(isize::MAX));
        }
        Self::new(shape, &strides)
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn strides(&self) -> &[isize] {
        &self.strides
    }

    pub fn points(&self) -> usize {
        self.shape.iter().product()
    }

    fn axes(&self) -> impl DoubleEndedIterator<Item = (usize, isize)> {
        self.shape.iter().copied().zip(self.strides.iter().copied())
    }

    /// The offsets of the lowest and the highest point.
    pub fn reach(&self) -> RangeInclusive<isize> {
        let reaches = || {
            self.axes()
                .map(|(length, stride)| (length as isize).wrapping_sub(1).wrapping_mul(stride))
        };
        reaches().map(|reach| reach.min(0)).sum()..=reaches().map(|reach| reach.max(0)).sum()
    }

    pub fn addresses<T>(&self, origin: *const T) -> Range<usize> {
        let (lowest, highest) = self.reach().into_inner();
        let past = highest + isize::from(self.points() != 0);
        origin.wrapping_offset(lowest).addr()..origin.wrapping_offset(past).addr()
    }

    /// The length and the stride of the longest runs that the points fall into in C order, and the
    /// number of axes that count those runs.
    pub fn run(&self) -> (usize, isize, usize) {
        let (mut run, mut step, mut outer) = (1, 1, self.shape.len());
        for (length, stride) in self.axes().rev() {
            if run == 1 && length > 1 {
                step = stride;
            } else if length > 1 && step.checked_mul(run as isize) != Some(stride) {
                break;
            }
            (run, outer) = (run * length, outer - 1);
        }
        (run, step, outer)
    }

    pub fn is_contiguous(&self) -> bool {
        self.points() == 0 || matches!(self.run(), (_, 1, 0))
    }

    /// The offset at which each [run](Self::run) begins.
    pub fn run_starts(&self) -> impl Iterator<Item = isize> {
        let (run, _, outer) = self.run();
        (0..self.points() / run.max(1)).map(move |mut number| {
            let offsets = (0..outer).rev().map(|axis| {
                let place = number % self.shape[axis];
                number /= self.shape[axis];
                place as isize * self.strides[axis]
            });
            offsets.sum()
        })
    }

    /// Checks that a stream of this shape can be decoded here.
    pub fn check_receives(&self, stored: &[u64]) -> Result<()> {
        if !self.shape.iter().map(|&length| length as u64).eq(stored.iter().copied()) {
            return Err(Error::invalid(format!(
                "the view has shape {:?}; give it the stream's, {stored:?}",
                self.shape
            )));
        }
        self.check_writable()
    }

    /// Refuses two points in one place.
    pub fn check_writable(&self) -> Result<()> {
        if self.points() == 0 || self.axes_nest() || !self.has_shared_place()? {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "with shape {:?} and strides {:?}, two points lie in one place; decode into a view where none do",
            self.shape, self.strides
        )))
    }

    /// Whether each axis steps over all that the axes with smaller strides reach, as nearly all do.
    fn axes_nest(&self) -> bool {
        let mut axes: Vec<_> = self
            .axes()
            .filter(|&(length, _)| length > 1)
            .map(|(length, stride)| (stride.unsigned_abs(), length))
            .collect();
        axes.sort_unstable();
        axes.into_iter()
            .try_fold(0, |reach, (stride, length)| {
                (stride > reach).then_some(reach + stride * (length - 1))
            })
            .is_some()
    }

    /// The exact test, with a bit for each place.
    fn has_shared_place(&self) -> Result<bool> {
        let ((lowest, highest), (run, step, _)) = (self.reach().into_inner(), self.run());
        let mut taken: Vec<u64> = memory::zeroed(highest.abs_diff(lowest) / 64 + 1)?;
        let mut places = self.run_starts().flat_map(|start| {
            (0..run as isize).map(move |at| (start + at * step - lowest) as usize)
        });
        Ok(places.any(|place| {
            taken[place / 64] ^= 1 << (place % 64);
            taken[place / 64] >> (place % 64) & 1 == 0
        }))
    }
}
