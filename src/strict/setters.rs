//! The options that only `strict` and `round` take.

use super::choices::{Choices, Ghost, Keep};
use crate::options::Options;

/// These need [`crate::Codec::Strict`], and choose it unless a codec is named. Axes are counted from
/// the slowest.
impl Options {
    /// Keeps more than the comparisons between neighbours, in a larger stream.
    pub fn keep(self, keep: &[Keep]) -> Self {
        self.choosing(|choices| choices.keep = keep.to_vec())
    }

    /// Names the axes that wrap round, so that their first and last points are neighbours.
    ///
    /// A block with ghost cells along such an axis takes its neighbours from them. Naming the axis then
    /// makes [`Keep::Persistence`] hold for analyses that do not wrap it, too.
    pub fn periodic(self, axes: &[usize]) -> Self {
        self.choosing(|choices| choices.periodic = axes.to_vec())
    }

    /// Names the axes that count separate fields, such as time steps or a vector's components. Points
    /// have no neighbours along them. Of the other axes longer than 1, the last three have neighbours.
    pub fn independent(self, axes: &[usize]) -> Self {
        self.choosing(|choices| choices.independent = axes.to_vec())
    }

    /// Says that the field is a block with this many ghost cells on both sides of each axis that has
    /// neighbours. See [`Self::ghost_cells`].
    pub fn ghost(self, width: usize) -> Self {
        self.choosing(|choices| choices.ghost = (width != 0).then_some(Ghost::Width(width)))
    }

    /// Gives the ghost cells before and after the interior, for each axis. They are read and not stored.
    ///
    /// With its edges and corners, they hold what the neighbouring blocks compress. The order then
    /// holds between blocks that are compressed apart, each with a bound of its own. At a wall give none,
    /// or NaN. [`Keep::Flow`] needs two.
    pub fn ghost_cells(self, cells: &[(usize, usize)]) -> Self {
        self.choosing(|choices| choices.ghost = Some(Ghost::Cells(cells.to_vec())))
    }

    /// Declares up to eight values that mark missing points, as [`Self::fill`] does one. Only a second
    /// one needs `strict`.
    pub fn fills(mut self, fills: &[f64]) -> Self {
        let mut distinct = Vec::new();
        for &fill in fills.iter().filter(|fill| !fill.is_nan()) {
            if !distinct.contains(&fill) {
                distinct.push(fill);
            }
        }
        self.fill = distinct.first().copied();
        self.choosing(|choices| choices.more_fills = distinct.into_iter().skip(1).collect())
    }

    /// Declares that values below `least` or above `greatest` are missing, as NetCDF's `valid_range`
    /// does. The ends are rounded to the field's type, and may be infinite.
    pub fn valid_range(self, least: f64, greatest: f64) -> Self {
        self.choosing(|choices| choices.valid_range = Some((least, greatest)))
    }

    /// Gives the least and the greatest valid value of the whole field that this one is a block of.
    ///
    /// [`crate::Bound::Noa`] is then a share of that range, and [`crate::round`] gives the block the
    /// values that it would give the whole field.
    pub fn value_range(self, least: f64, greatest: f64) -> Self {
        self.choosing(|choices| choices.value_range = Some((least, greatest)))
    }

    /// Pads the interior to this shape with missing points: the first fill, or else NaN. A chunk at
    /// the edge of an HDF5 or Zarr array has the full chunk shape.
    pub fn pad_to(self, shape: &[usize]) -> Self {
        self.choosing(|choices| choices.padded_shape = Some(shape.to_vec()))
    }

    fn choosing(mut self, change: impl FnOnce(&mut Choices)) -> Self {
        change(&mut self.strict);
        self.with_default_codec()
    }
}
