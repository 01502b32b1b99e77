//! Persistence pairs of extrema and saddles on TTK's mesh, by union–find and the elder rule.

use std::collections::TryReserveError;

use crate::link::FORWARD;
use crate::whole::{NONE, Way, WholeField, filled, root};

/// The pairs of a minimum or a maximum and the saddle where its component joins an older one, on
/// TTK's mesh. An extremum whose component never does so is a pair by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pairs {
    /// How many the original has.
    pub original: u64,
    /// How many the decoded field has.
    pub decoded: u64,
    /// The original's pairs whose two points are no pair in the decoded field.
    pub changed: u64,
}

impl Pairs {
    pub(crate) fn add(&mut self, fields: &[WholeField; 2]) -> Result<(), TryReserveError> {
        for way in [Way::Up, Way::Down] {
            let (before, after) = (deaths(&fields[0], way)?, deaths(&fields[1], way)?);
            for (&before, &after) in before.iter().zip(&after) {
                self.original += u64::from(before != NONE);
                self.decoded += u64::from(after != NONE);
                self.changed += u64::from(before != NONE && before != after);
            }
        }
        Ok(())
    }
}

/// For each point where a component is born, the point where it dies, or itself if it never does.
fn deaths(field: &WholeField, way: Way) -> Result<Vec<usize>, TryReserveError> {
    let mesh = field.stencil(FORWARD.iter().flat_map(|&edge| [edge, edge.map(|step| -step)]));
    let mut sweep = field.sorted()?;
    if let Way::Down = way {
        sweep.reverse();
    }

    // The root of a component is its oldest point.
    let mut parents = filled(NONE, field.values.len())?;
    let mut deaths = filled(NONE, field.values.len())?;
    for (_, point) in sweep {
        let mut oldest = point;
        parents[point] = point;
        field.each_neighbour(point, &mesh, |neighbour| {
            if parents[neighbour] == NONE {
                return;
            }
            let mut younger = root(&mut parents, neighbour);
            if younger != oldest {
                if field.order(way, younger, oldest).is_lt() {
                    std::mem::swap(&mut younger, &mut oldest);
                }
                parents[younger] = oldest;
                deaths[younger] = point;
            }
        });
        deaths[point] = if oldest == point { point } else { NONE };
    }
    Ok(deaths)
}
