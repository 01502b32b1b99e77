//! Cuts a field that is too large to hold into regions, and fetches what each of them needs.

use std::ops::Range;

use crate::grid::{Grid, points};
use crate::source::{Held, lengths, rank_of, strides};

/// No check looks further from a point: half an SSIM window.
const HALO: usize = 3;
/// Short rows are slow to read, so the last axis is cut only when it is this many times the longest.
const ROW_FAVOUR: usize = 16;

/// A box: a range for each axis.
pub type Region = Vec<Range<usize>>;

/// Every way to pick one range for each axis, in C order.
fn product(choices: &[Vec<Range<usize>>]) -> Vec<Region> {
    choices.iter().fold(vec![Vec::new()], |boxes, ranges| {
        let longer =
            |start: &Region, range: &Range<usize>| [start, std::slice::from_ref(range)].concat();
        boxes
            .iter()
            .flat_map(|start| ranges.iter().map(move |range| longer(start, range)))
            .collect()
    })
}

pub(crate) fn intersection(a: &[Range<usize>], b: &[Range<usize>]) -> Region {
    let common = |(a, b): (&Range<usize>, &Range<usize>)| {
        let start = a.start.max(b.start);
        start..a.end.min(b.end).max(start)
    };
    a.iter().zip(b).map(common).collect()
}

/// Regions that cover the grid once and, with their halos, have at most `max_points` points.
pub(crate) fn cut(grid: &Grid, max_points: usize) -> Option<Vec<Region>> {
    let shape = &grid.shape;
    if points(&grid.whole()) <= max_points {
        return Some(vec![grid.whole()]);
    }
    let held = |axis: usize, side: usize| {
        if grid.is_in_mesh(axis) { shape[axis].min(side + 2 * HALO) } else { side }
    };
    let mut sides = shape.clone();
    while (0..shape.len()).map(|axis| held(axis, sides[axis])).product::<usize>() > max_points {
        let can_cut =
            |&axis: &usize| sides[axis] > 1 && (grid.checks.are_local() || !grid.is_in_mesh(axis));
        let axis = (0..shape.len()).rev().filter(can_cut).max_by_key(|&axis| {
            if axis + 1 == shape.len() {
                (false, sides[axis] / ROW_FAVOUR)
            } else {
                // Between fields a cut needs no halo.
                (!grid.is_in_mesh(axis), sides[axis])
            }
        })?;
        sides[axis] = sides[axis].div_ceil(2);
    }
    let ranges = |(&length, &side): (&usize, &usize)| {
        (0..length).step_by(side).map(|start| start..length.min(start + side)).collect()
    };
    Some(product(&shape.iter().zip(&sides).map(ranges).collect::<Vec<_>>()))
}

/// The region with its halo, clipped to the grid.
pub(crate) fn with_halo(grid: &Grid, region: &[Range<usize>]) -> Region {
    let mut grown = region.to_vec();
    for axis in grid.mesh_axes.into_iter().flatten() {
        grown[axis] =
            region[axis].start.saturating_sub(HALO)..grid.shape[axis].min(region[axis].end + HALO);
    }
    grown
}

/// The region with its halo, wrapped round periodic borders.
pub(crate) fn held(grid: &Grid, region: &[Range<usize>]) -> Held {
    let mut held: Held = with_halo(grid, region).into_iter().map(|range| vec![range]).collect();
    for (axis, wraps) in grid.mesh_axes.into_iter().zip(grid.wraps) {
        if let Some(axis) = axis.filter(|_| wraps) {
            let (length, near) = (grid.shape[axis], held[axis][0].clone());
            let past_end = (region[axis].end + HALO).saturating_sub(length);
            let before_start = HALO.saturating_sub(region[axis].start);
            let first = 0..past_end.min(near.start);
            let last = length.saturating_sub(before_start).max(near.end)..length;
            held[axis] =
                [first, near, last].into_iter().filter(|range| !range.is_empty()).collect();
        }
    }
    held
}

/// The boxes that make up what is held.
pub(crate) fn boxes(held: &Held) -> Vec<Region> {
    product(held)
}

/// Copies the values of `part`, which lies within one of the held boxes, to their place in `all`.
pub(crate) fn paste<T: Copy>(all: &mut [T], held: &Held, part: &[Range<usize>], values: &[T]) {
    assert_eq!(values.len(), points(part), "the values do not fill the box");
    let within = |(stretches, range): (&Vec<_>, &Range<usize>)| {
        rank_of(stretches, range.start)..rank_of(stretches, range.end)
    };
    let place: Region = held.iter().zip(part).map(within).collect();
    let mut rest = values;
    for row in rows(&lengths(held), &place) {
        let (first, later) = rest.split_at(row.len());
        all[row].copy_from_slice(first);
        rest = later;
    }
}

/// Where the rows of the box `part` lie in an array of this shape.
pub fn rows(shape: &[usize], part: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> + use<> {
    let (part, strides) = (part.to_vec(), strides(shape));
    let width = part.last().map_or(1, Range::len);
    (0..points(&part)).step_by(width.max(1)).map(move |mut rest| {
        let mut start = 0;
        for (range, stride) in part.iter().zip(&strides).rev() {
            start += (range.start + rest % range.len()) * stride;
            rest /= range.len();
        }
        start..start + width
    })
}
