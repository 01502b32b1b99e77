//! One whole field in memory, for the analyses that follow paths through it.

use std::array::from_fn;
use std::cmp::Ordering;
use std::collections::TryReserveError;

use crate::grid::Grid;
use crate::source::Source;
use crate::value::Value;

/// Stands for no point.
pub(crate) const NONE: usize = usize::MAX;

pub(crate) fn filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>, TryReserveError> {
    let mut all = Vec::new();
    all.try_reserve_exact(length)?;
    all.resize(length, value);
    Ok(all)
}

/// Follows `parents` to the point that is its own, halving the path on the way.
pub(crate) fn root(parents: &mut [usize], mut point: usize) -> usize {
    while parents[point] != point {
        parents[point] = parents[parents[point]];
        point = parents[point];
    }
    point
}

/// Whether an analysis starts at the minima or at the maxima.
#[derive(Clone, Copy)]
pub(crate) enum Way {
    Up,
    Down,
}

pub(crate) struct WholeField<'a> {
    grid: &'a Grid,
    /// In C order, NaN where missing.
    pub values: Vec<f64>,
}

impl<'a> WholeField<'a> {
    pub fn load<T: Value>(
        grid: &'a Grid,
        source: &Source<T>,
        field: usize,
    ) -> Result<Self, TryReserveError> {
        let mut whole = Self { grid, values: filled(0.0, grid.lengths.iter().product())? };
        for point in 0..whole.values.len() {
            let index = source.index(field, whole.place(point));
            whole.values[point] = source.sieve.pass(source.values[index]);
        }
        Ok(whole)
    }

    fn place(&self, point: usize) -> [usize; 3] {
        let [_, height, width] = self.grid.lengths;
        [point / width / height, point / width % height, point % width]
    }

    pub fn valid_points(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&point| !self.values[point].is_nan())
    }

    /// The order in which a sweep meets two valid points: by (value, index), as in TTK.
    pub fn order(&self, way: Way, a: usize, b: usize) -> Ordering {
        let upwards = self.values[a].partial_cmp(&self.values[b]).unwrap_or(Ordering::Equal);
        match way {
            Way::Up => upwards.then(a.cmp(&b)),
            Way::Down => upwards.then(a.cmp(&b)).reverse(),
        }
    }

    /// The valid points at these steps, of at most one along each axis.
    pub fn neighbours(&self, point: usize, steps: &[[isize; 3]]) -> impl Iterator<Item = usize> {
        let (place, lengths) = (self.place(point), self.grid.lengths);
        let near: [[Option<usize>; 3]; 3] = from_fn(|axis| {
            let (here, last, wraps) = (place[axis], lengths[axis] - 1, self.grid.wraps[axis]);
            let back = here.checked_sub(1).or(wraps.then_some(last));
            [back, Some(here), if here < last { Some(here + 1) } else { wraps.then_some(0) }]
        });
        steps.iter().filter_map(move |steps| {
            let [z, y, x] = from_fn(|axis| near[axis][(steps[axis] + 1) as usize]);
            let other = (z? * lengths[1] + y?) * lengths[2] + x?;
            (!self.values[other].is_nan()).then_some(other)
        })
    }
}
