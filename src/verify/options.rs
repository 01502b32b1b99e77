//! What the checker is told, and what it holds a decoded field to.

use lopc_topology::{Checks, Report};

use super::promise::Promise;
use crate::{Bound, Error, Info, Result};

/// How to [`verify`](crate::verify) a field or find its [`critical_points`](crate::critical_points).
///
/// Axes are counted from the slowest.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct VerifyOptions {
    checks: Checks,
    bound: Option<Bound>,
    strict: bool,
    pub(super) threads: usize,
}

impl VerifyOptions {
    /// With no fill and no bound, on a plain grid and all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The options that check all that a stream promises.
    pub fn for_stream(info: &Info) -> Self {
        let mut options = Self::new().bound(info.bound).fills(info.fill.as_slice());
        options.checks.seams = info.seams.clone();
        options.checks.seam_depth = 1;
        options
    }

    /// Declares the value that marks missing points. Like NaN and ±∞, they are holes in the mesh.
    pub fn fill(self, fill: f64) -> Self {
        self.fills(&[fill])
    }

    /// Declares several such values, in place of any before.
    pub fn fills(mut self, fills: &[f64]) -> Self {
        self.checks.missing.markers = fills.to_vec();
        self
    }

    /// Declares that values below `min` or above `max` are missing.
    pub fn valid_range(mut self, min: f64, max: f64) -> Self {
        self.checks.missing.valid_range = Some((min, max));
        self
    }

    /// Names the axes whose two ends are neighbours. Order flips, critical points and SSIM do not
    /// wrap; all else does.
    pub fn periodic(mut self, axes: &[usize]) -> Self {
        self.checks.periodic = axes.to_vec();
        self
    }

    /// Names the axes that count separate fields, such as time steps or a vector's components.
    pub fn independent(mut self, axes: &[usize]) -> Self {
        self.checks.independent = axes.to_vec();
        self
    }

    /// Says how many cells (before, after) along each axis of the original belong to other blocks.
    ///
    /// If the decoded field lacks them, it is compared with the original's. If it has them too, it
    /// is a box of a larger decoded field, and the counts of all such boxes add up to the whole's.
    pub fn ghost(mut self, widths: &[(usize, usize)]) -> Self {
        self.checks.ghost = widths.to_vec();
        self
    }

    /// Holds the field to this bound.
    pub fn bound(self, bound: Bound) -> Self {
        Self { bound: Some(bound), ..self }
    }

    /// Holds the field to the guarantee of `strict` and `round`: comparisons, signs and range.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Also compares points two steps apart, and holds the field to that and to [`Self::strict`].
    pub fn flow(mut self, flow: bool) -> Self {
        self.checks.flow = flow;
        self
    }

    /// Also looks for changed numbers of the persistence diagrams, and holds the field to that and
    /// to [`Self::strict`].
    pub fn persistence(mut self, persistence: bool) -> Self {
        self.checks.critical_values = persistence;
        self
    }

    /// Also counts the changed persistence pairs. That takes 48 bytes for each point of one field.
    pub fn pairs(mut self, pairs: bool) -> Self {
        self.checks.pairs = pairs;
        self
    }

    /// Also counts the points that changed basin. That takes as much memory as [`Self::pairs`].
    pub fn basins(mut self, basins: bool) -> Self {
        self.checks.basins = basins;
        self
    }

    /// Whether to measure SSIM, as is the default.
    pub fn ssim(mut self, ssim: bool) -> Self {
        self.checks.skip_ssim = !ssim;
        self
    }

    /// Limits the CPU threads; 0 stands for `LOPC_THREADS`, or else all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// What these options hold a field to, and whether the report shows it kept.
    pub fn promises(&self, report: &Report) -> Vec<(Promise, bool)> {
        let Checks { flow, critical_values, seams, .. } = &self.checks;
        let strict = self.strict || *flow || *critical_values;
        [
            (true, Promise::MissingValues, report.missing_mismatches == 0),
            (
                self.bound.is_some(),
                Promise::Bound,
                self.bound.is_some_and(|bound| bound.holds(report)),
            ),
            (true, Promise::Order, report.order_flips == 0),
            (!seams.is_empty(), Promise::Seams, report.changed_seam_points == 0),
            (strict, Promise::Comparisons, report.changed_comparisons == 0),
            (strict, Promise::Signs, report.changed_signs == 0),
            (strict, Promise::Range, report.range_kept()),
            (*flow, Promise::Flow, report.changed_flow_comparisons == Some(0)),
            (
                *critical_values,
                Promise::Persistence,
                report.changed_critical_values == Some(0) && report.changed_comparisons == 0,
            ),
        ]
        .into_iter()
        .filter_map(|(applies, promise, kept)| applies.then_some((promise, kept)))
        .collect()
    }

    /// Those of [`Self::promises`] that were not kept.
    pub fn broken(&self, report: &Report) -> Vec<Promise> {
        let all = self.promises(report).into_iter();
        all.filter_map(|(promise, kept)| (!kept).then_some(promise)).collect()
    }

    /// The bound that the field is held to.
    pub fn held_to(&self) -> Option<Bound> {
        self.bound
    }

    /// The shape that an original of this shape has without its ghost cells.
    pub fn interior(&self, shape: &[usize]) -> Result<Vec<usize>> {
        let ghost = &self.checks.ghost;
        if ghost.is_empty() {
            return Ok(shape.to_vec());
        }
        let inside = |(&length, &(before, after)): (&usize, &(usize, usize))| {
            length.checked_sub(before)?.checked_sub(after)
        };
        let lengths = shape.iter().zip(ghost).map(inside).collect::<Option<Vec<_>>>();
        lengths.filter(|_| ghost.len() == shape.len()).ok_or_else(|| {
            Error::invalid(format!(
                "`ghost` is {ghost:?}, which does not fit in a field of shape {shape:?}; give a (before, after) pair for each axis, and the original with its ghost cells"
            ))
        })
    }

    /// The checks for an original of this shape, if the options suit it.
    pub(super) fn checks(&self, shape: &[usize]) -> Result<Checks> {
        let Checks { periodic, independent, missing, .. } = &self.checks;
        for (name, axes) in [("periodic", periodic), ("independent", independent)] {
            if let Some(axis) = axes.iter().find(|&&axis| axis >= shape.len()) {
                return Err(Error::invalid(format!(
                    "`{name}` names axis {axis}, but the field has {} axes; count them from 0, the slowest",
                    shape.len()
                )));
            }
        }
        if let Some(axis) = periodic.iter().find(|axis| independent.contains(axis)) {
            return Err(Error::invalid(format!(
                "axis {axis} is both `periodic` and `independent`, but separate fields have no neighbours to wrap round to; choose one"
            )));
        }
        if let Some((min, max)) = missing.valid_range
            && min.partial_cmp(&max).is_none_or(|order| order.is_gt())
        {
            return Err(Error::invalid(format!(
                "`valid_range` is ({min:?}, {max:?}); give the least valid value, then the greatest"
            )));
        }
        self.interior(shape)?;
        Ok(self.checks.clone())
    }
}
