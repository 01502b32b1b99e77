//! Fields in device memory with any strides, and their contiguous copies.

use lopc_format::header::ValueType;
use lopc_gpu_kernels::view::{AXES, CopyView};
use lopc_gpu_kernels::{Global, THREADS};

use crate::context::Card;
use crate::error::Result;
use crate::memory::Region;
use crate::queue::Queue;

/// A field in device memory, of no more points than are compressed in one piece.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// The address of the first point.
    pub origin: u64,
    /// The type of the values.
    pub value_type: ValueType,
    /// The length of each axis, slowest first.
    pub lengths: &'a [usize],
    /// From a point to the next along each axis, in values.
    pub strides: &'a [isize],
}

impl View<'_> {
    fn value_bytes(&self) -> u64 {
        self.value_type.bytes() as u64
    }

    /// The size of its contiguous copy.
    pub(crate) fn bytes(&self) -> u64 {
        self.lengths.iter().map(|&length| length as u64).product::<u64>() * self.value_bytes()
    }

    /// Each axis's length and stride in bytes, fastest first. Axes of one point are left out, and
    /// those that continue each other are one.
    fn axes(&self) -> Vec<(u32, i64)> {
        let mut axes: Vec<(u32, i64)> = Vec::new();
        for (&length, &stride) in
            self.lengths.iter().zip(self.strides).rev().filter(|(length, _)| **length != 1)
        {
            let (length, stride) = (length as u32, stride as i64 * self.value_bytes() as i64);
            match axes.last_mut() {
                Some((inner, step)) if step.checked_mul((*inner).into()) == Some(stride) => {
                    *inner *= length
                }
                _ => axes.push((length, stride)),
            }
        }
        axes
    }

    /// Whether it is in C order with no gaps, so that [`Self::extent`] is the field itself.
    pub(crate) fn is_contiguous(&self) -> bool {
        self.bytes() == 0
            || self
                .axes()
                .iter()
                .enumerate()
                .all(|(axis, &(_, stride))| axis == 0 && stride == self.value_bytes() as i64)
    }

    /// From its lowest byte to its highest.
    pub(crate) fn extent(&self) -> Region {
        if self.bytes() == 0 {
            return Region { address: self.origin, bytes: 0 };
        }
        let reaches =
            self.axes().into_iter().map(|(length, stride)| i64::from(length - 1) * stride);
        let (below, above) = reaches
            .fold((0, 0), |(below, above), reach| (below + reach.min(0), above + reach.max(0)));
        Region {
            address: self.origin.wrapping_add_signed(below),
            bytes: (above - below) as u64 + self.value_bytes(),
        }
    }

    /// Refuses what would fault in a kernel.
    pub(crate) fn check(&self, card: &Card) -> Result<()> {
        self.extent().check(card, "field", self.value_bytes())
    }

    /// Copies it into a contiguous buffer.
    ///
    /// # Safety
    ///
    /// It has been checked and may be read, and `packed` has room for [`Self::bytes`].
    pub(crate) unsafe fn gather(&self, queue: &mut Queue, packed: u64) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.copy(queue, packed, false) }
    }

    /// Fills it from a contiguous buffer.
    ///
    /// # Safety
    ///
    /// It has been checked and may be written, and `packed` holds [`Self::bytes`].
    pub(crate) unsafe fn scatter(&self, queue: &mut Queue, packed: u64) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.copy(queue, packed, true) }
    }

    unsafe fn copy(&self, queue: &mut Queue, packed: u64, scatters: bool) -> Result<()> {
        let axes = self.axes();
        // Axes beyond those of a launch take a launch for each of their points.
        let (inner, outer) = axes.split_at(axes.len().min(AXES));
        let axis = |number: usize| inner.get(number).copied().unwrap_or((1, 0));
        let (lengths, strides) =
            (std::array::from_fn(|at| axis(at).0), std::array::from_fn(|at| axis(at).1));
        let points: u32 = inner.iter().map(|axis| axis.0).product();
        let blocks =
            queue.resident_blocks::<CopyView>(self.value_type)?.min(points.div_ceil(THREADS));
        for part in 0..outer.iter().map(|axis| axis.0).product() {
            let step = |(rest, address): (u32, u64), &(length, stride): &(u32, i64)| {
                (rest / length, address.wrapping_add_signed(i64::from(rest % length) * stride))
            };
            let origin = Global::new(outer.iter().fold((part, self.origin), step).1);
            let packed = Global::new(packed + u64::from(part * points) * self.value_bytes());
            let copy =
                CopyView { origin, packed, strides, lengths, points, scatters: scatters.into() };
            // SAFETY: the caller's promise.
            unsafe { queue.launch(self.value_type, blocks, copy) }?;
        }
        Ok(())
    }
}
