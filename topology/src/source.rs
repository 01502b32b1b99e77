//! Finds a point among the values that the caller holds.

use std::ops::Range;

use crate::grid::Grid;
use crate::value::{Sieve, Value};

/// For each axis, the rising stretches that are in memory. The values are those of their product,
/// in C order. An axis has more than one stretch where a halo wraps round a periodic border.
pub(crate) type Held = Vec<Vec<Range<usize>>>;

pub(crate) fn lengths(held: &Held) -> Vec<usize> {
    held.iter().map(|stretches| stretches.iter().map(Range::len).sum()).collect()
}

/// The distance between neighbours along each axis of an array in C order.
pub(crate) fn strides(lengths: &[usize]) -> Vec<usize> {
    (0..lengths.len()).map(|axis| lengths[axis + 1..].iter().product()).collect()
}

/// How many held places along an axis come before `place`.
pub(crate) fn rank_of(stretches: &[Range<usize>], place: usize) -> usize {
    stretches.iter().map(|stretch| place.clamp(stretch.start, stretch.end) - stretch.start).sum()
}

/// The held values, seen as the stack of fields that a region cuts through.
pub(crate) struct Source<'a, T> {
    pub values: &'a [T],
    pub sieve: Sieve,
    /// The held stretches and the stride of z, y and x.
    mesh_axes: [(&'a [Range<usize>], usize); 3],
    /// For each axis that counts fields, fastest first: the region's held places, and the stride.
    field_axes: Vec<(Range<usize>, usize)>,
}

impl<'a, T: Value> Source<'a, T> {
    pub fn new(grid: &Grid, held: &'a Held, region: &[Range<usize>], values: &'a [T]) -> Self {
        let strides = strides(&lengths(held));
        let field_axes = (0..held.len()).rev().filter(|&axis| !grid.is_in_mesh(axis)).map(|axis| {
            let first = rank_of(&held[axis], region[axis].start);
            (first..first + region[axis].len(), strides[axis])
        });
        Self {
            values,
            sieve: grid.checks.missing.sieve::<T>(),
            mesh_axes: grid
                .mesh_axes
                .map(|axis| axis.map_or((&[][..], 0), |axis| (&held[axis][..], strides[axis]))),
            field_axes: field_axes.collect(),
        }
    }

    /// The index of a point is the start of its field plus its [`Self::offset`] along each axis.
    pub fn start(&self, mut field: usize) -> usize {
        let mut start = 0;
        for (places, stride) in &self.field_axes {
            start += (places.start + field % places.len()) * stride;
            field /= places.len();
        }
        start
    }

    pub fn offset(&self, axis: usize, place: usize) -> usize {
        let (stretches, stride) = self.mesh_axes[axis];
        rank_of(stretches, place) * stride
    }

    pub fn index(&self, field: usize, point: [usize; 3]) -> usize {
        self.start(field) + (0..3).map(|axis| self.offset(axis, point[axis])).sum::<usize>()
    }
}
