//! Counts the pairs of nearby points whose `<`, `=` or `>` changed, by value alone.

use std::array::from_fn;

use crate::grid::{Grid, steps_within};
use crate::patch::{Halo, Patch};

/// The halo that shows each pair of points at most `reach` steps apart on every axis exactly once.
pub(crate) fn halo(grid: &Grid, reach: usize) -> Halo {
    // On so short a ring all places are within reach, and some of them both ways round.
    let is_short = |axis: usize| grid.wraps[axis] && grid.lengths[axis] <= 2 * reach;
    Halo {
        widths: from_fn(|axis| {
            let longest = grid.lengths[axis] - 1;
            if is_short(axis) { longest } else { reach.min(longest) }
        }),
        wraps: from_fn(|axis| grid.wraps[axis] && !is_short(axis)),
    }
}

/// A pair belongs to its earlier point. It counts if both points are valid in the original, so one
/// that lost a point has changed.
pub(crate) fn count_changed([original, decoded]: &[Patch; 2]) -> u64 {
    let forward = steps_within(original.halo).filter(|&steps| steps > [0; 3]);
    let distances: Vec<_> = forward.map(|steps| original.distance(steps) as usize).collect();
    let mut changed = 0;
    for row in original.rows().map(|first| original.row(first)) {
        for distance in &distances {
            let [[a, b], [new_a, new_b]] = [original, decoded].map(|patch| {
                [row.start, row.start + distance].map(|start| &patch.values[start..][..row.len()])
            });
            for x in 0..row.len() {
                let (before, after) =
                    ((a[x] <= b[x], a[x] >= b[x]), (new_a[x] <= new_b[x], new_a[x] >= new_b[x]));
                let differs = (before.0 != after.0) | (before.1 != after.1);
                changed += u64::from(differs & (before.0 | before.1));
            }
        }
    }
    changed
}
