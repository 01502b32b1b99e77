//! Compares two fields, at once or region by region.

use std::collections::TryReserveError;
use std::ops::Range;

use crate::basins::Basins;
use crate::checks::Checks;
use crate::comparisons;
use crate::critical::Classifier;
use crate::critical_values::CriticalValues;
use crate::extremes::Extremes;
use crate::grid::{Grid, points};
use crate::link::{Link, link_row};
use crate::pairs::Pairs;
use crate::patch::{Halo, Patch};
use crate::regions::{self, Region, intersection};
use crate::report::Report;
use crate::source::{Held, Source, lengths};
use crate::ssim::{Moments, sum_windows};
use crate::tally::Tally;
use crate::value::{UnitScale, Value, ValueRange};
use crate::whole::{WholeField, filled};

/// Compares a decoded field with its original, on a plain grid.
///
/// # Panics
/// If either slice does not hold exactly the points of `shape`.
pub fn compare<T: Value>(
    original: &[T],
    decoded: &[T],
    shape: &[usize],
    fill: Option<f64>,
) -> Report {
    let mut comparison =
        Comparison::new(shape, fill, ValueRange::default().including(original, fill));
    comparison.add(&comparison.grid.whole(), original, decoded);
    comparison.finish()
}

/// A comparison of fields too large to hold. Survey the original, add regions that cover the shape
/// once, then finish. Pairs of things are (original, decoded) throughout.
#[derive(Clone, Debug)]
pub struct Comparison {
    grid: Grid,
    range: ValueRange,
    extremes: Extremes,
    tally: Tally,
    changed_comparisons: u64,
    changed_seam_points: u64,
    changed_extremes: Option<u64>,
    changed_flow_comparisons: Option<u64>,
    changed_critical_values: Option<u64>,
    pairs: Option<Pairs>,
    basins: Option<Basins>,
}

impl Comparison {
    /// The working memory of [`Checks::pairs`] and [`Checks::basins`], for each point of one field.
    pub const WHOLE_FIELD_BYTES: usize = 3 * size_of::<f64>() + 4 * size_of::<usize>();

    /// Starts a comparison on a plain grid that needs no survey: `range` is the whole original's.
    pub fn new(shape: &[usize], fill: Option<f64>, range: ValueRange) -> Self {
        Self { range, ..Self::with(shape, Checks::with_fill(fill)) }
    }

    /// Starts a comparison. `shape` includes the ghost cells, which must fit in it.
    pub fn with(shape: &[usize], checks: Checks) -> Self {
        Self {
            range: ValueRange::default(),
            extremes: Extremes::default(),
            tally: Tally::default(),
            changed_comparisons: 0,
            changed_seam_points: 0,
            changed_extremes: checks.exact_extremes.then_some(0),
            changed_flow_comparisons: checks.flow.then_some(0),
            changed_critical_values: checks.critical_values.then_some(0),
            pairs: checks.pairs.then(Pairs::default),
            basins: checks.basins.then(Basins::default),
            grid: Grid::new(shape, checks),
        }
    }

    /// The points of one of the independent fields.
    pub fn field_points(&self) -> usize {
        self.grid.lengths.iter().product()
    }

    /// Regions that cover the shape once and need at most `max_points` values of each field at a
    /// time, if there are such.
    pub fn regions(&self, max_points: usize) -> Option<Vec<Region>> {
        regions::cut(&self.grid, max_points)
    }

    /// The part of `region` that is not ghost cells.
    pub fn interior(&self, region: &[Range<usize>]) -> Region {
        intersection(region, &self.grid.interior())
    }

    /// Takes in values of the original's interior, for its range. All come before the first region.
    pub fn survey<T: Value>(&mut self, values: &[T]) {
        self.range = self.range.including_valid(values, &self.grid.checks.missing);
        if let Some((min, max)) = self.grid.checks.value_range {
            self.range = self.range.including(&[T::nearest(min), T::nearest(max)], None);
        }
        if self.grid.checks.exact_extremes {
            let sieve = self.grid.checks.missing.sieve::<T>();
            values.iter().for_each(|&value| self.extremes.include(sieve.pass(value)));
        }
    }

    /// The box whose values [`Self::add`] needs for `region`: up to three points more on each side.
    pub fn with_halo(&self, region: &[Range<usize>]) -> Region {
        regions::with_halo(&self.grid, region)
    }

    /// Adds the points of `region` to a comparison on a plain grid.
    ///
    /// # Panics
    /// If the slices are not the values of `self.with_halo(region)` in C order.
    pub fn add<T: Value>(&mut self, region: &[Range<usize>], original: &[T], decoded: &[T]) {
        self.add_local(region, &regions::held(&self.grid, region), [original, decoded]);
    }

    /// The values that [`Self::add_held`] needs for `region`. `read[0]` gives a box of the
    /// original, and `read[1]` one of the decoded field, which has no ghost cells.
    pub fn fetch<T: Copy + Default, E>(
        &self,
        region: &[Range<usize>],
        [read_original, read_decoded]: [&mut Reader<T, E>; 2],
        out_of_memory: impl Fn(TryReserveError) -> E,
    ) -> Result<[Vec<T>; 2], E> {
        let held = regions::held(&self.grid, region);
        let boxes = regions::boxes(&held);
        if let [only] = &boxes[..]
            && self.grid.interior() == self.grid.whole()
        {
            return Ok([read_original(only)?, read_decoded(only)?]);
        }
        let blank =
            || filled(T::default(), lengths(&held).iter().product()).map_err(&out_of_memory);
        let mut original = blank()?;
        for part in &boxes {
            regions::paste(&mut original, &held, part, &read_original(part)?);
        }
        let mut decoded = blank()?;
        decoded.copy_from_slice(&original);
        for part in boxes.iter().map(|part| self.interior(part)).filter(|part| points(part) > 0) {
            let without_ghosts = part.iter().enumerate().map(|(axis, range)| {
                let (before, _) = self.grid.checks.ghost_of(axis);
                range.start - before..range.end - before
            });
            let values = read_decoded(&without_ghosts.collect::<Region>())?;
            regions::paste(&mut decoded, &held, &part, &values);
        }
        Ok([original, decoded])
    }

    /// Adds the points of `region`: one of [`Self::regions`], or the whole shape.
    ///
    /// # Panics
    /// If the values are not those of [`Self::fetch`] or, for the whole shape, all of them.
    pub fn add_held<T: Value>(
        &mut self,
        region: &[Range<usize>],
        values: [&[T]; 2],
    ) -> Result<(), TryReserveError> {
        let held = regions::held(&self.grid, region);
        self.add_local(region, &held, values);
        if self.grid.checks.are_local() || points(region) == 0 {
            return Ok(());
        }
        let [original, decoded] =
            values.map(|values| Source::new(&self.grid, &held, region, values));
        for field in 0..points(region) / self.field_points() {
            let fields = [
                WholeField::load(&self.grid, &original, field)?,
                WholeField::load(&self.grid, &decoded, field)?,
            ];
            self.pairs.as_mut().map(|pairs| pairs.add(&fields)).transpose()?;
            self.basins.as_mut().map(|basins| basins.add(&fields)).transpose()?;
        }
        Ok(())
    }

    /// The checks that look no further than a halo.
    fn add_local<T: Value>(&mut self, region: &[Range<usize>], held: &Held, values: [&[T]; 2]) {
        let held_points: usize = lengths(held).iter().product();
        assert_eq!(values.map(<[T]>::len), [held_points; 2], "the values do not fill the shape");
        if points(region) == 0 {
            return;
        }
        let (grid, interior) = (&self.grid, self.interior(region));
        let both = Both { grid, held, values };
        both.tally(&interior, self.range).iter().for_each(|part| self.tally.merge(part));

        let owners = if grid.checks.decoded_has_ghosts { &interior } else { region };
        let changed_within =
            |reach| both.count(owners, comparisons::halo(grid, reach), comparisons::count_changed);
        self.changed_comparisons += changed_within(1);
        if let Some(changed) = &mut self.changed_flow_comparisons {
            *changed += changed_within(2);
        }
        if let Some(changed) = &mut self.changed_critical_values {
            let test = CriticalValues::new(grid);
            *changed += both.count(&interior, test.halo, |patches| test.count_changed(patches));
        }
        if let Some(changed) = &mut self.changed_extremes {
            *changed += both.count_points(&interior, |a, b| self.extremes.is_broken_by(a, b));
        }
        for face in grid.seam_faces() {
            self.changed_seam_points +=
                both.count_points(&intersection(&face, region), |a, b| !a.is_nan() && a != b);
        }
    }

    /// The report on all regions added.
    pub fn finish(self) -> Report {
        let Self { range, tally, .. } = self;
        let max_error = tally.largest_error.rounded();
        let psnr = match range.ends() {
            _ if max_error == 0.0 => f64::INFINITY,
            Some((min, max)) if min < max => {
                -10.0 * (tally.squared_errors / tally.compared_points as f64).log10()
            }
            _ => f64::NEG_INFINITY,
        };
        let [original_critical_points, decoded_critical_points] = tally.critical_points();
        Report {
            valid_points: tally.valid_points,
            missing_mismatches: tally.missing_mismatches,
            max_error,
            max_relative_error: tally.largest_share.rounded(),
            psnr,
            ssim: (tally.ssim_windows > 0).then(|| tally.ssim_sum / tally.ssim_windows as f64),
            order_flips: tally.order_flips,
            false_positives: tally.false_positives,
            false_negatives: tally.false_negatives,
            false_types: tally.false_types,
            original_critical_points,
            decoded_critical_points,
            changed_comparisons: self.changed_comparisons,
            changed_signs: tally.changed_signs,
            outside_range: tally.outside_range,
            changed_seam_points: self.changed_seam_points,
            changed_extremes: self.changed_extremes,
            changed_flow_comparisons: self.changed_flow_comparisons,
            changed_critical_values: self.changed_critical_values,
            pairs: self.pairs,
            basins: self.basins,
            range,
            range_kept: match self.grid.checks.value_range {
                Some(_) => tally.outside_range + tally.moved_ends == 0,
                None => range == tally.decoded_range,
            },
            largest_error: tally.largest_error,
            largest_share: tally.largest_share,
        }
    }
}

/// Gives the values of a box of an array, in C order.
pub type Reader<'a, T, E> = dyn FnMut(&[Range<usize>]) -> Result<Vec<T>, E> + 'a;

/// The held values of both fields.
struct Both<'a, T> {
    grid: &'a Grid,
    held: &'a Held,
    values: [&'a [T]; 2],
}

impl<T: Value> Both<'_, T> {
    fn sources(&self, region: &[Range<usize>]) -> [Source<'_, T>; 2] {
        self.values.map(|values| Source::new(self.grid, self.held, region, values))
    }

    /// The sum of `count` over the patches of `region`.
    fn count(
        &self,
        region: &[Range<usize>],
        halo: Halo,
        count: impl Fn(&[Patch; 2]) -> u64 + Sync,
    ) -> u64 {
        let sources = self.sources(region);
        let visit = |sum: &mut u64, patches: &mut [Patch; 2], field, bounds: &_| {
            for (patch, source) in patches.iter_mut().zip(&sources) {
                patch.load(self.grid, source, field, bounds, halo);
            }
            *sum += count(patches);
        };
        self.grid.visit_patches(region, visit).iter().sum()
    }

    /// The points of `region` whose two values pass `test`. Missing ones are NaN.
    fn count_points(&self, region: &[Range<usize>], test: impl Fn(f64, f64) -> bool + Sync) -> u64 {
        self.count(region, Halo::unwrapped([0; 3]), |[a, b]| {
            a.values.iter().zip(&b.values).filter(|&(&a, &b)| test(a, b)).count() as u64
        })
    }

    /// Errors, TTK's critical points and SSIM, none of which wrap round periodic borders.
    fn tally(&self, region: &[Range<usize>], range: ValueRange) -> Vec<Tally> {
        let (grid, sources) = (self.grid, self.sources(region));
        let (classifier, halo) = (Classifier::new(grid), Halo::unwrapped(grid.halo()));
        type Scratch = ([Patch; 2], [Vec<Link>; 2], Moments);
        grid.visit_patches(region, |tally: &mut Tally, scratch: &mut Scratch, field, bounds| {
            let (patches, links, moments) = scratch;
            for (patch, source) in patches.iter_mut().zip(&sources) {
                patch.load(grid, source, field, bounds, halo);
            }
            for first @ [z, y, first_x] in patches[0].rows() {
                for (patch, links) in patches.iter().zip(links.iter_mut()) {
                    link_row(patch, first, links);
                }
                tally.add_links(&classifier, first, links);
                let same_bits = |x: usize| {
                    let index = sources[0].index(field, [z, y, first_x + x]);
                    self.values[0][index].bit_pattern() == self.values[1][index].bit_pattern()
                };
                let row = patches.each_ref().map(|patch| &patch.values[patch.row(first)]);
                tally.add_values::<T>(row, same_bits, range);
            }
            if grid.checks.skip_ssim {
                return;
            }
            let (sum, windows) =
                sum_windows(patches, grid.ssim_window(), UnitScale::new(range), moments);
            tally.ssim_sum += sum;
            tally.ssim_windows += windows;
        })
    }
}
