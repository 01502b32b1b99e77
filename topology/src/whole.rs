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

/// Steps of at most one along each axis, and how far they lead in memory away from the borders.
pub(crate) struct Stencil(Vec<([isize; 3], isize)>);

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

    /// The valid points in the order of a sweep upwards.
    pub fn sorted(&self) -> Result<Vec<(f64, usize)>, TryReserveError> {
        let mut sweep = Vec::new();
        sweep.try_reserve_exact(self.values.len())?;
        // Adding 0 turns −0 into +0.
        sweep.extend(self.valid_points().map(|point| (self.values[point] + 0.0, point)));
        sweep.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        Ok(sweep)
    }

    /// Those of `steps` that run along the field's axes.
    pub fn stencil(&self, steps: impl Iterator<Item = [isize; 3]>) -> Stencil {
        let lengths = self.grid.lengths.map(|length| length as isize);
        let used = steps.filter(|steps| (0..3).all(|axis| steps[axis] == 0 || lengths[axis] > 1));
        Stencil(
            used.map(|steps @ [z, y, x]| (steps, (z * lengths[1] + y) * lengths[2] + x)).collect(),
        )
    }

    /// Visits the valid points that the stencil leads to.
    pub fn each_neighbour(&self, point: usize, stencil: &Stencil, mut visit: impl FnMut(usize)) {
        let (place, lengths) = (self.place(point), self.grid.lengths);
        let is_inner =
            (0..3).all(|axis| lengths[axis] == 1 || (1..lengths[axis] - 1).contains(&place[axis]));
        let at_border = |steps: &[isize; 3]| {
            let [z, y, x] = from_fn(|axis| {
                let (to, length) = (place[axis] as isize + steps[axis], lengths[axis] as isize);
                (self.grid.wraps[axis] || (0..length).contains(&to))
                    .then(|| to.rem_euclid(length) as usize)
            });
            Some((z? * lengths[1] + y?) * lengths[2] + x?)
        };
        for (steps, distance) in &stencil.0 {
            let other = if is_inner {
                Some(point.wrapping_add_signed(*distance))
            } else {
                at_border(steps)
            };
            if let Some(other) = other.filter(|&other| !self.values[other].is_nan()) {
                visit(other);
            }
        }
    }
}
