//! The parts of the guarantee that the checker can find kept or broken.

use std::fmt;

use lopc_topology::Report;

use crate::Bound;

/// One thing that a decoded field can be held to. It displays as its name in the command's JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Promise {
    /// Missing values came back bit for bit, and valid ones stayed valid.
    MissingValues,
    /// Every error is within the bound.
    Bound,
    /// Every edge of TTK's mesh has its direction, with ties broken by index.
    Order,
    /// No value is below the original's least or above its greatest.
    WithinRange,
    /// Zero and the two least and two greatest other values are exact, and no other reached them.
    ExactExtremes,
    /// The points on seams are exact.
    Seams,
    /// `<`, `=` and `>` are the same between each point and its 2, 8 or 26 neighbours.
    Comparisons,
    /// Every sign is the same, zeros are zeros, and no value became subnormal.
    Signs,
    /// The least and the greatest valid value are the same.
    Range,
    /// Comparisons are the same up to two steps apart.
    Flow,
    /// The persistence diagrams are the same.
    Persistence,
}

impl fmt::Display for Promise {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::MissingValues => "missing_values",
            Self::Bound => "bound",
            Self::Order => "order",
            Self::WithinRange => "within_range",
            Self::ExactExtremes => "exact_extremes",
            Self::Seams => "seams",
            Self::Comparisons => "comparisons",
            Self::Signs => "signs",
            Self::Range => "range",
            Self::Flow => "flow",
            Self::Persistence => "persistence",
        })
    }
}

impl Bound {
    /// Whether every valid value is within this bound in exact arithmetic, and every missing one
    /// came back bit for bit.
    pub fn holds(self, report: &Report) -> bool {
        match self {
            Self::Abs(bound) => report.within_abs(bound),
            Self::Noa(bound) => report.within_noa(bound),
            Self::Rel(bound) => report.within_rel(bound),
        }
    }
}
