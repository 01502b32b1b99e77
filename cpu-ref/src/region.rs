//! Boxes of points within a field in C order.

use std::ops::Range;

/// The number of points in a box, which has a range for each axis.
pub fn points(region: &[Range<usize>]) -> usize {
    if region.iter().any(Range::is_empty) { 0 } else { region.iter().map(Range::len).product() }
}

/// The linear indices of a box's points in a field of this shape, as the fewest runs, in order.
pub fn runs<'a>(
    shape: &'a [usize],
    region: &'a [Range<usize>],
) -> impl Iterator<Item = Range<usize>> + 'a {
    runs_of(shape, region, 0..points(region))
}

/// As [`runs`], for those of the box's own points that have these numbers.
pub fn runs_of<'a>(
    shape: &'a [usize],
    region: &'a [Range<usize>],
    part: Range<usize>,
) -> impl Iterator<Item = Range<usize>> + 'a {
    // A run takes in the whole axes at the end and the axis before them.
    let run_axis = (0..shape.len()).rfind(|&axis| region[axis].len() < shape[axis]).unwrap_or(0);
    let length = points(&region[run_axis..]).max(1);
    (part.start / length..part.end.div_ceil(length)).map(move |number| {
        let (mut start, mut stride, mut rest) = (0, 1, number);
        for (axis, range) in region.iter().enumerate().rev() {
            start += range.start * stride;
            if axis < run_axis {
                start += rest % range.len() * stride;
                rest /= range.len();
            }
            stride *= shape[axis];
        }
        let before = number * length;
        start + part.start.saturating_sub(before)..start + length.min(part.end - before)
    })
}

/// Copies the points that two boxes of a field share, from the values of one into those of the other.
pub fn copy_shared<T: Copy>(
    (source, from): (&[T], &[Range<usize>]),
    (target, to): (&mut [T], &[Range<usize>]),
) {
    let shared = intersection(from, to);
    let [from_shape, to_shape] = [from, to].map(lengths);
    let [in_source, in_target] = [from, to].map(|outer| relative(&shared, outer));
    let (mut sources, mut left) = (runs(&from_shape, &in_source), 0..0);
    for mut run in runs(&to_shape, &in_target) {
        while !run.is_empty() {
            if left.is_empty() {
                left = sources.next().expect("both boxes have the shared points");
            }
            let count = run.len().min(left.len());
            target[run.start..][..count].copy_from_slice(&source[left.start..][..count]);
            (run.start, left.start) = (run.start + count, left.start + count);
        }
    }
}

/// The box of the points that are in both. An axis on which they do not meet gets an empty range.
pub fn intersection(one: &[Range<usize>], other: &[Range<usize>]) -> Vec<Range<usize>> {
    let meet = |(a, b): (&Range<usize>, &Range<usize>)| {
        let start = a.start.max(b.start);
        start..a.end.min(b.end).max(start)
    };
    one.iter().zip(other).map(meet).collect()
}

/// A box, counted from the corner of one that holds it.
pub fn relative(inner: &[Range<usize>], outer: &[Range<usize>]) -> Vec<Range<usize>> {
    inner.iter().zip(outer).map(|(a, b)| a.start - b.start..a.end - b.start).collect()
}

/// The shape of a box.
pub fn lengths(region: &[Range<usize>]) -> Vec<usize> {
    region.iter().map(Range::len).collect()
}

/// The box of all points.
pub fn whole(shape: &[usize]) -> Vec<Range<usize>> {
    shape.iter().map(|&length| 0..length).collect()
}
