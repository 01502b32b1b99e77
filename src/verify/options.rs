//! What the checker is told, and what it holds a decoded field to.

use lopc_topology::{Checks, Missing, Report};

use super::promise::Promise;
use crate::{Bound, Codec, Error, Info, Keep, Result};

/// What is known of the original's ghost cells.
#[derive(Clone, Debug, Default)]
enum Ghost {
    #[default]
    None,
    Width(usize),
    Cells(Vec<(usize, usize)>),
    /// Whatever it has beyond this shape, a stream's, on the sides where the stream had some.
    Beyond(Vec<usize>),
}

/// How to [`verify`](crate::verify) a field or find its [`critical_points`](crate::critical_points).
///
/// Axes are counted from the slowest.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct VerifyOptions {
    checks: Checks,
    bound: Option<Bound>,
    strict: bool,
    within_range: bool,
    ghost: Ghost,
    pub(super) threads: usize,
}

impl VerifyOptions {
    /// With no fill and no bound, on a plain grid and all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The options that check all that a stream promises.
    ///
    /// If it was made with ghost cells, the original may have them or not. Their width is inferred
    /// if it is the same on all sides that have any; otherwise give [`Self::ghost_cells`].
    pub fn for_stream(info: &Info) -> Self {
        let flow = info.keep.contains(&Keep::Flow);
        let checks = Checks {
            missing: Missing { markers: info.fills.clone(), valid_range: info.valid_range },
            periodic: info.periodic.clone(),
            independent: info.independent.clone(),
            open: info.ghost.clone(),
            seams: info.seams.clone(),
            seam_depth: if flow { 2 } else { 1 },
            exact_extremes: info.exact_extremes,
            ..Checks::default()
        };
        let options = Self {
            checks,
            // The range that such a bound is a share of is not the original's.
            bound: Some(match info.bound {
                Bound::Noa(_) if info.has_value_range => Bound::Abs(info.epsilon),
                bound => bound,
            }),
            strict: info.codec == Codec::Strict,
            within_range: info.format_version >= 2,
            ghost: Ghost::Beyond(info.shape.clone()),
            threads: 0,
        };
        options.keep(&info.keep)
    }

    /// Declares the value that marks missing points. Like NaN and ±∞, they are holes in the mesh.
    pub fn fill(self, fill: f64) -> Self {
        self.fills(&[fill])
    }

    /// Declares several such values, in place of any before.
    pub fn fills(mut self, fills: &[f64]) -> Self {
        // A stream's promises on its range are about the values that it took to be valid.
        let known = &self.checks.missing.markers;
        let is_known = |&fill: &f64| {
            !fill.is_finite() || known.iter().any(|&known| known as f32 == fill as f32)
        };
        if !fills.iter().all(is_known) {
            (self.within_range, self.checks.exact_extremes) = (false, false);
        }
        self.checks.missing.markers = fills.to_vec();
        self
    }

    /// Declares that values below `min` or above `max` are missing.
    pub fn valid_range(mut self, min: f64, max: f64) -> Self {
        self.checks.missing.valid_range = Some((min, max));
        self
    }

    /// Gives the range of the whole field that the original is a block of. It then stands for the
    /// original's own in [`Bound::Noa`], in PSNR and in the checks on the range.
    pub fn value_range(mut self, min: f64, max: f64) -> Self {
        self.checks.value_range = Some((min, max));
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

    /// As [`Self::ghost_cells`], with this many on both sides of each axis that has neighbours.
    pub fn ghost(self, width: usize) -> Self {
        Self { ghost: Ghost::Width(width), ..self }
    }

    /// Says how many cells (before, after) along each axis of the original belong to other blocks.
    ///
    /// If the decoded field lacks them, it is compared with the original's. If it has them too, it
    /// is a box of a larger decoded field, and the counts of all such boxes add up to the whole's.
    pub fn ghost_cells(self, cells: &[(usize, usize)]) -> Self {
        Self { ghost: Ghost::Cells(cells.to_vec()), ..self }
    }

    /// Holds the field to this bound.
    pub fn bound(self, bound: Bound) -> Self {
        Self { bound: Some(bound), ..self }
    }

    /// Holds the field to the guarantee of `strict` and `round`: comparisons, signs and range.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Also checks these, and holds the field to them and to [`Self::strict`].
    pub fn keep(mut self, keep: &[Keep]) -> Self {
        self.checks.flow |= keep.contains(&Keep::Flow);
        self.checks.critical_values |= keep.contains(&Keep::Persistence);
        self
    }

    /// Also counts the changed persistence pairs. That takes 56 bytes for each point of one field.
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
        let Checks { flow, critical_values, seams, exact_extremes, .. } = &self.checks;
        let strict = self.strict || *flow || *critical_values;
        [
            (true, Promise::MissingValues, report.missing_mismatches == 0),
            (
                self.bound.is_some(),
                Promise::Bound,
                self.bound.is_some_and(|bound| bound.holds(report)),
            ),
            (true, Promise::Order, report.order_flips == 0),
            (self.within_range && !strict, Promise::WithinRange, report.outside_range == 0),
            (*exact_extremes, Promise::ExactExtremes, report.changed_extremes == Some(0)),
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
        let ghost = &self.ghost_of(shape);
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

    /// The ghost cells of an original of this shape; empty if it has none.
    fn ghost_of(&self, shape: &[usize]) -> Vec<(usize, usize)> {
        match &self.ghost {
            Ghost::None => Vec::new(),
            Ghost::Cells(cells) => cells.clone(),
            &Ghost::Width(width) => {
                let mut cells = vec![(0, 0); shape.len()];
                let has_edges =
                    |axis: &usize| shape[*axis] != 1 && !self.checks.independent.contains(axis);
                (0..shape.len())
                    .rev()
                    .filter(has_edges)
                    .take(3)
                    .for_each(|axis| cells[axis] = (width, width));
                cells
            }
            Ghost::Beyond(stored) => {
                let sides = self
                    .checks
                    .open
                    .iter()
                    .map(|&(before, after)| (usize::from(before), usize::from(after)));
                let axes = || shape.iter().zip(stored).zip(sides.clone());
                let width = axes()
                    .find_map(|((held, stored), (before, after))| {
                        held.checked_sub(*stored)?.checked_div(before + after)
                    })
                    .filter(|&width| {
                        shape.len() == stored.len()
                            && axes().all(|((&held, stored), (before, after))| {
                                held == stored + width * (before + after)
                            })
                    });
                width.map_or(Vec::new(), |width| {
                    sides.map(|(before, after)| (width * before, width * after)).collect()
                })
            }
        }
    }

    /// The checks for an original of this shape, if the options suit it.
    pub(super) fn checks(&self, shape: &[usize]) -> Result<Checks> {
        let Checks { periodic, independent, missing, value_range, .. } = &self.checks;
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
        for (name, range) in [("valid_range", missing.valid_range), ("value_range", *value_range)] {
            if let Some((min, max)) = range
                && min.partial_cmp(&max).is_none_or(|order| order.is_gt())
            {
                return Err(Error::invalid(format!(
                    "`{name}` is ({min:?}, {max:?}); give the least value, then the greatest"
                )));
            }
        }
        self.interior(shape)?;
        let mut checks = Checks { ghost: self.ghost_of(shape), ..self.checks.clone() };
        // Where the original has ghost cells, the checker sees how the field goes on.
        for (open, &(before, after)) in checks.open.iter_mut().zip(&checks.ghost) {
            *open = (open.0 && before == 0, open.1 && after == 0);
        }
        Ok(checks)
    }
}
