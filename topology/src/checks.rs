//! What the checker is told about a field, and which of the costlier checks it runs.

use crate::value::Missing;

/// Axes are counted from the slowest. The default is a plain grid and the cheap checks alone.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    /// Which finite values are missing.
    pub missing: Missing,
    /// Axes whose two ends are neighbours.
    pub periodic: Vec<usize>,
    /// Axes that count separate fields.
    pub independent: Vec<usize>,
    /// For each axis, how many cells (before, after) belong to other blocks; empty for none. They
    /// are neighbours, but count for no other figure.
    pub ghost: Vec<(usize, usize)>,
    /// Whether the decoded field's ghost cells are other blocks' decoded values, and not copies of
    /// the original's. A pair across a border then counts for one of the two blocks only.
    pub decoded_has_ghosts: bool,
    /// For each axis, whether the field goes on unseen (before, after) it; empty for nowhere.
    /// Nobody can tell whether a point on such a face is critical.
    pub open: Vec<(bool, bool)>,
    /// The range of the larger field that the original is a block of, to stand for its own.
    pub value_range: Option<(f64, f64)>,
    /// Axes whose faces should be exact.
    pub seams: Vec<usize>,
    /// How many layers of those faces.
    pub seam_depth: usize,
    /// Check that zero and the two least and two greatest other values are exact, and that no other
    /// value reached them.
    pub exact_extremes: bool,
    /// Leave SSIM out, to save time.
    pub skip_ssim: bool,
    /// Also compare points two steps apart.
    pub flow: bool,
    /// Look for critical points whose value changed.
    pub critical_values: bool,
    /// Compare persistence pairs. This needs whole fields.
    pub pairs: bool,
    /// Compare basins. This needs whole fields.
    pub basins: bool,
}

impl Checks {
    /// A plain grid with at most one marker.
    pub fn with_fill(fill: Option<f64>) -> Self {
        Self { missing: fill.into(), ..Self::default() }
    }

    /// Whether a region may hold only part of a field.
    pub fn are_local(&self) -> bool {
        !(self.pairs || self.basins)
    }

    pub(crate) fn ghost_of(&self, axis: usize) -> (usize, usize) {
        self.ghost.get(axis).copied().unwrap_or_default()
    }
}
