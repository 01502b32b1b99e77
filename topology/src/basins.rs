//! Basins: the peak that a point reaches by always stepping to the highest of its 2, 8 or 26
//! neighbours, and the pit that it reaches by stepping to the lowest.

use std::collections::TryReserveError;

use crate::grid::steps_within;
use crate::whole::{NONE, Way, WholeField, filled, root};

/// The points whose path of highest (lowest) neighbours ends elsewhere. Ties go by linear index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Basins {
    /// Points that climb to another peak.
    pub changed_peaks: u64,
    /// Points that sink to another pit.
    pub changed_pits: u64,
}

impl Basins {
    pub(crate) fn add(&mut self, fields: &[WholeField; 2]) -> Result<(), TryReserveError> {
        for (way, changed) in
            [(Way::Down, &mut self.changed_peaks), (Way::Up, &mut self.changed_pits)]
        {
            let (before, after) = (ends(&fields[0], way)?, ends(&fields[1], way)?);
            *changed +=
                fields[0].valid_points().filter(|&at| before[at] != after[at]).count() as u64;
        }
        Ok(())
    }
}

/// Where each point's path ends. It steps to the neighbour that a sweep this way meets first.
fn ends(field: &WholeField, way: Way) -> Result<Vec<usize>, TryReserveError> {
    let around = field.stencil(steps_within([1; 3]));
    let mut next = filled(NONE, field.values.len())?;
    for point in field.valid_points() {
        let mut first = point;
        field.each_neighbour(point, &around, |other| {
            first = if field.order(way, other, first).is_lt() { other } else { first };
        });
        next[point] = first;
    }
    for point in field.valid_points() {
        next[point] = root(&mut next, point);
    }
    Ok(next)
}
