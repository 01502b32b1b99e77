//! The result of a comparison.

use crate::basins::Basins;
use crate::critical::ByType;
use crate::exact::{LargestError, LargestShare};
use crate::pairs::Pairs;
use crate::value::ValueRange;

/// How a decoded field differs from its original.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Points whose original value is valid.
    pub valid_points: u64,
    /// Missing values that did not come back bit for bit, and valid ones that came back missing.
    pub missing_mismatches: u64,
    /// The largest error among points that are valid in both fields, rounded to the nearest f64.
    /// To check a bound, use [`Self::within_abs`] or [`Self::within_noa`], which do not round.
    pub max_error: f64,
    /// The largest error as a share of its own original's magnitude, rounded; infinite if a zero
    /// changed. To check a bound, use [`Self::within_rel`].
    pub max_relative_error: f64,
    /// Peak signal-to-noise ratio in dB, with the original's range as the peak. Infinite without error.
    pub psnr: f64,
    /// Mean structural similarity of all windows of 7 points a side (fewer on a shorter axis) that
    /// hold no missing value; `None` if there is no such window.
    pub ssim: Option<f64>,
    /// Mesh edges between valid points whose order by (value, linear index) changed or was lost.
    pub order_flips: u64,
    /// Points that are critical in the decoded field only.
    pub false_positives: u64,
    /// Points that are critical in the original only.
    pub false_negatives: u64,
    /// Points that are critical in both, with different types.
    pub false_types: u64,
    /// The number of critical points in the original.
    pub original_critical_points: ByType<u64>,
    /// The number of critical points in the decoded field.
    pub decoded_critical_points: ByType<u64>,
    /// Pairs of valid neighbours (2, 8 or 26 to a point) whose `<`, `=` or `>` changed or was lost.
    pub changed_comparisons: u64,
    /// Valid points that changed between negative, zero and positive, or that became subnormal.
    pub changed_signs: u64,
    /// Valid points that decoded below the original's least value or above its greatest.
    pub outside_range: u64,
    /// Valid points on the declared seams that changed.
    pub changed_seam_points: u64,
    /// For a stream with exact extremes: points that held zero or one of the two least or greatest
    /// other values and changed, or that decoded onto or past one.
    pub changed_extremes: Option<u64>,
    /// On request: as `changed_comparisons`, for all pairs at most two steps apart on each axis.
    pub changed_flow_comparisons: Option<u64>,
    /// On request: points that changed although their value is a birth or a death in a persistence
    /// diagram, upwards or downwards, on TTK's mesh in any orientation or on a cubical complex. If
    /// this and `changed_comparisons` are 0, all those diagrams are the same.
    pub changed_critical_values: Option<u64>,
    /// On request: what became of the persistence pairs of extrema.
    pub pairs: Option<Pairs>,
    /// On request: what became of the basins.
    pub basins: Option<Basins>,
    pub(crate) range: ValueRange,
    pub(crate) range_kept: bool,
    pub(crate) largest_share: LargestShare,
    pub(crate) largest_error: LargestError,
}

impl Report {
    /// The least and the greatest valid value of the original, if it has one.
    pub fn value_range(&self) -> Option<(f64, f64)> {
        self.range.ends()
    }

    /// Every count with its name in the command's JSON; `None` for those that were not requested.
    pub fn counts(&self) -> impl Iterator<Item = (&'static str, Option<u64>)> + use<> {
        let always = [
            ("valid_points", self.valid_points),
            ("missing_mismatches", self.missing_mismatches),
            ("order_flips", self.order_flips),
            ("false_positives", self.false_positives),
            ("false_negatives", self.false_negatives),
            ("false_types", self.false_types),
            ("changed_comparisons", self.changed_comparisons),
            ("changed_signs", self.changed_signs),
            ("outside_range", self.outside_range),
            ("changed_seam_points", self.changed_seam_points),
        ];
        always.into_iter().map(|(name, count)| (name, Some(count))).chain([
            ("changed_extremes", self.changed_extremes),
            ("changed_flow_comparisons", self.changed_flow_comparisons),
            ("changed_critical_values", self.changed_critical_values),
            ("original_pairs", self.pairs.map(|pairs| pairs.original)),
            ("decoded_pairs", self.pairs.map(|pairs| pairs.decoded)),
            ("changed_pairs", self.pairs.map(|pairs| pairs.changed)),
            ("changed_peak_basins", self.basins.map(|basins| basins.changed_peaks)),
            ("changed_pit_basins", self.basins.map(|basins| basins.changed_pits)),
        ])
    }

    /// Whether every valid value is within `bound` in exact arithmetic, and every missing one came back.
    pub fn within_abs(&self, bound: f64) -> bool {
        self.missing_mismatches == 0 && self.largest_error.at_most(bound, 0.0, 1.0)
    }

    /// As [`Self::within_abs`], for the exact product of `bound` and the original's range.
    pub fn within_noa(&self, bound: f64) -> bool {
        let (min, max) = self.value_range().unwrap_or_default();
        self.missing_mismatches == 0 && self.largest_error.at_most(bound, min, max)
    }

    /// As [`Self::within_abs`], for the exact product of `bound` and each original's magnitude.
    pub fn within_rel(&self, bound: f64) -> bool {
        self.missing_mismatches == 0 && self.largest_share.at_most(bound)
    }

    /// Whether the least and the greatest valid value are the same in both fields. In a block of a
    /// field whose range was given: whether no value left that range, and those at its ends are exact.
    pub fn range_kept(&self) -> bool {
        self.range_kept
    }

    /// Whether all that the codec `strict` promises besides the bound is kept: missing values,
    /// comparisons, signs and range, and flow and persistence if they were checked.
    pub fn strictly_kept(&self) -> bool {
        let counts = [
            self.missing_mismatches,
            self.changed_comparisons,
            self.changed_signs,
            self.changed_flow_comparisons.unwrap_or(0),
            self.changed_critical_values.unwrap_or(0),
        ];
        counts == [0; 5] && self.range_kept()
    }

    /// Whether the mesh has the same holes and every edge the same direction, so that every critical
    /// point kept its place and its type.
    pub fn order_kept(&self) -> bool {
        self.missing_mismatches == 0 && self.order_flips == 0
    }
}
