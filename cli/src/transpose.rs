//! Copies a file in Fortran order to C order, where its slabs would be slow to read.
//!
//! Slabs are cut along the first axes, which in such a file are the fastest. A slab may then be
//! millions of runs of one value each. The copy goes through boxes that are long both in the first
//! axes and in the last, so that it reads and writes long runs.

use std::ops::Range;

use anyhow::Result;
use lopc::slabs::{Partition, Region, runs};
use lopc_cli::array::{ByteOrder, Layout};

use crate::element::Element;
use crate::input::Input;
use crate::memory::Memory;
use crate::progress;

/// With shorter runs, asking the system for each costs more than the copy.
const SHORT_RUN_BYTES: usize = 512;

/// Larger boxes would be no faster.
const MAX_BOX_POINTS: u64 = 1 << 22;

/// Replaces `input` and `layout` by a temporary copy, if that makes `boxes` quicker to read.
pub fn if_slow_to_read<T: Element>(
    input: &mut Input,
    layout: &mut Layout,
    boxes: &Partition,
    memory: Memory,
) -> Result<()> {
    if !layout.fortran_order || boxes.is_whole() {
        return Ok(());
    }
    let stored_shape: Vec<usize> = layout.shape.iter().rev().copied().collect();
    let stored_box: Region = boxes.region(0).into_iter().rev().collect();
    if runs(&stored_shape, &stored_box)
        .next()
        .is_none_or(|run| run.len() * size_of::<T>() >= SHORT_RUN_BYTES)
    {
        return Ok(());
    }
    let copy = Layout::raw(&layout.shape, layout.dtype, ByteOrder::NATIVE);
    // Reading a box holds it twice, once in each order.
    let max_points = (memory.room() / 2 / size_of::<T>() as u64).clamp(1 << 10, MAX_BOX_POINTS);
    let mut spool = memory.spool();
    for region in progress::over(
        "reordering",
        cover(&layout.shape, box_shape(&layout.shape, max_points as usize)),
    ) {
        if copy.write(&mut spool, &region, input.read::<T>(layout, &region)?).is_err() {
            // With no room for the copy, the slow way still works.
            return Ok(());
        }
    }
    (input.file, *layout) = (Box::new(spool), copy);
    Ok(())
}

/// Half of the box's size, on a logarithmic scale, goes to the first axes and the rest to the last.
fn box_shape(shape: &[usize], max_points: usize) -> Vec<usize> {
    let mut lengths = vec![1; shape.len()];
    let mut grow = |axes: &mut dyn Iterator<Item = usize>, max_points: usize| {
        for axis in axes {
            let others = lengths.iter().product::<usize>() / lengths[axis];
            lengths[axis] = (max_points / others).clamp(lengths[axis], shape[axis]);
        }
    };
    grow(&mut (0..shape.len()), max_points.isqrt());
    grow(&mut (0..shape.len()).rev(), max_points);
    lengths
}

/// Boxes of these lengths, shorter at the far ends, that cover a field.
fn cover(shape: &[usize], lengths: Vec<usize>) -> impl ExactSizeIterator<Item = Vec<Range<usize>>> {
    let axes: Vec<_> = shape.iter().copied().zip(lengths).collect();
    let count = axes.iter().map(|&(whole, length)| whole.div_ceil(length)).product();
    (0..count).map(move |mut number: usize| {
        let range = |&(whole, length): &(usize, usize)| {
            let start = number % whole.div_ceil(length) * length;
            number /= whole.div_ceil(length);
            start..whole.min(start + length)
        };
        axes.iter().map(range).collect()
    })
}
