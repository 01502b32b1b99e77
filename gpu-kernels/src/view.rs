//! Copies a field between strided memory and a contiguous buffer.

use crate::block::{self, Exchange};
use crate::intrinsics::{Scalar, block_count, block_index};
use crate::memory::Shared;
use crate::{Global, THREADS};

/// The axes that one launch walks.
pub const AXES: usize = 8;

/// Any number of blocks.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CopyView {
    /// The strided field's first point.
    pub origin: Global<()>,
    /// The contiguous field.
    pub packed: Global<()>,
    /// In bytes, fastest axis first.
    pub strides: [i64; AXES],
    /// Those of unused axes are 1.
    pub lengths: [u32; AXES],
    /// The product of the lengths.
    pub points: u32,
    /// Not 0 to write the strided field, and 0 to read it.
    pub scatters: u32,
}

kernels!(CopyView; copy_view_f32: Exchange => copy::<u32>, copy_view_f64: Exchange => copy::<u64>);

#[inline(always)]
unsafe fn copy<W: Scalar>(view: &CopyView, _: Shared<Exchange>) {
    let mut point = block_index() * THREADS + block::thread();
    while point < view.points {
        let (mut rest, mut address) = (point, view.origin.address());
        unroll!(AXES, |axis| if view.lengths[axis] > 1 {
            let coordinate = rest % view.lengths[axis];
            rest /= view.lengths[axis];
            address = address.wrapping_add_signed(i64::from(coordinate) * view.strides[axis]);
        });
        let (strided, packed) = (Global::<W>::new(address), view.packed.cast::<W>().at(point));
        let (from, to) = if view.scatters == 0 { (strided, packed) } else { (packed, strided) };
        to.store(from.load());
        point += block_count() * THREADS;
    }
}
