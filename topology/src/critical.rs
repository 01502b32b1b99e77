//! Critical points, classified as TTK does.

use std::collections::TryReserveError;

use crate::checks::Checks;
use crate::grid::{Grid, points};
use crate::link::{COMPONENTS, Link, boundary_neighbours, link_row};
use crate::patch::{Halo, Patch};
use crate::source::Source;
use crate::value::Value;

/// One item, such as a count or a list of indices, for each type of critical point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ByType<T> {
    /// Points with no lower neighbour.
    pub minimum: T,
    /// Saddles in 2D; in 3D, those whose lower link has two components.
    pub saddle1: T,
    /// Saddles in 3D whose upper link has two components.
    pub saddle2: T,
    /// Points with no higher neighbour.
    pub maximum: T,
    /// Saddles where more components meet.
    pub degenerate: T,
}

impl<T> ByType<T> {
    /// The items with the names of their fields, in the order above.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, &T)> {
        let names = ["minimum", "saddle1", "saddle2", "maximum", "degenerate"];
        names.into_iter().zip([
            &self.minimum,
            &self.saddle1,
            &self.saddle2,
            &self.maximum,
            &self.degenerate,
        ])
    }

    pub(crate) fn each_mut(&mut self) -> [&mut T; 5] {
        [
            &mut self.minimum,
            &mut self.saddle1,
            &mut self.saddle2,
            &mut self.maximum,
            &mut self.degenerate,
        ]
    }
}

/// Numbered as [`ByType::each_mut`] lists them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PointType {
    Minimum,
    Saddle1,
    Saddle2,
    Maximum,
    Degenerate,
    Regular,
}

pub(crate) struct Classifier {
    components: &'static [u8],
    lengths: [usize; 3],
    is_3d: bool,
}

impl Classifier {
    pub fn new(grid: &Grid) -> Self {
        Self { components: &COMPONENTS, lengths: grid.lengths, is_3d: grid.rank() == 3 }
    }

    #[inline]
    pub fn classify(&self, link: Link, point: [usize; 3]) -> PointType {
        let on_boundary =
            || (0..3).any(|axis| point[axis] == 0 || point[axis] + 1 == self.lengths[axis]);
        match (
            self.components[usize::from(link.lower())],
            self.components[usize::from(link.upper())],
        ) {
            (1, 1) if self.is_3d && on_boundary() => self.classify_on_boundary(link, point),
            (1, 1) | (0, 0) => PointType::Regular,
            // The link of an extremum is in several pieces only in 1D and beside holes.
            (0, _) => PointType::Minimum,
            (_, 0) => PointType::Maximum,
            (2, 1) => PointType::Saddle1,
            (1, 2) if self.is_3d => PointType::Saddle2,
            (1 | 2, 2) if !self.is_3d => PointType::Saddle1,
            _ => PointType::Degenerate,
        }
    }

    fn classify_on_boundary(&self, link: Link, point: [usize; 3]) -> PointType {
        let boundary = boundary_neighbours(point, self.lengths);
        match (link.lower() & boundary != 0, link.upper() & boundary != 0) {
            (false, true) => PointType::Saddle1,
            (true, false) => PointType::Saddle2,
            _ => PointType::Regular,
        }
    }
}

/// The linear indices of a field's critical points, in rising order for each type.
///
/// A missing point is never critical, and neither is one without a valid neighbour. Of
/// `checks`, the missing values and the independent axes count.
///
/// # Panics
/// If `values` does not hold exactly the points of `shape`.
pub fn critical_points<T: Value>(
    values: &[T],
    shape: &[usize],
    checks: Checks,
) -> Result<ByType<Vec<usize>>, TryReserveError> {
    let grid = Grid::new(shape, checks);
    let whole = grid.whole();
    assert_eq!(values.len(), points(&whole), "the values do not fill the shape");
    let held = whole.iter().map(|range| vec![range.clone()]).collect();
    let source = Source::new(&grid, &held, &whole, values);
    let classifier = Classifier::new(&grid);

    let parts = grid.visit_patches(
        &whole,
        |(found, failure): &mut ([Vec<usize>; 5], Option<_>),
         scratch: &mut (Patch, _),
         field,
         bounds| {
            let (patch, links) = scratch;
            patch.load(&grid, &source, field, bounds, Halo::unwrapped(grid.halo()));
            for first @ [z, y, _] in patch.rows() {
                link_row(patch, first, links);
                for (x, &link) in bounds[2].clone().zip(links.iter()) {
                    if let Some(list) = found.get_mut(classifier.classify(link, [z, y, x]) as usize)
                    {
                        if let Err(error) = list.try_reserve(1) {
                            *failure = Some(error);
                            return;
                        }
                        list.push(source.index(field, [z, y, x]));
                    }
                }
            }
        },
    );
    if let Some(error) = parts.iter().find_map(|(_, failure)| failure.clone()) {
        return Err(error);
    }
    let mut all = ByType::<Vec<usize>>::default();
    for (point_type, list) in all.each_mut().into_iter().enumerate() {
        let pieces = parts.iter().map(|(found, _)| &found[point_type]);
        list.try_reserve_exact(pieces.clone().map(Vec::len).sum())?;
        list.extend(pieces.flatten());
        list.sort_unstable();
    }
    Ok(all)
}
