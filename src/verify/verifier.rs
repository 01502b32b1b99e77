//! Verifies fields that are too large to hold, region by region.

use std::collections::TryReserveError;
use std::ops::Range;

use bytemuck::cast_slice;
use lopc_format::header::Shape;
use lopc_topology::{Comparison, Report};

use super::options::VerifyOptions;
use crate::value::with_type;
use crate::{DType, Error, ErrorKind, Float, Result, device};

/// Both fields, and a box of one while it is read.
const COPIES: u64 = 3;
/// Smaller regions would be mostly halo.
const MIN_REGION_POINTS: u64 = 1 << 15;
/// Larger regions would be no faster.
const MAX_REGION_POINTS: u64 = 1 << 24;

/// [`verify`](crate::verify) for fields that are read a box at a time.
///
/// ```
/// use lopc::{DType, Verifier, VerifyOptions};
///
/// let original: Vec<f32> = (0..100_000).map(|point| point as f32).collect();
/// let mut decoded = original.clone();
/// decoded.swap(49_999, 50_000);
///
/// let mut verifier = Verifier::new(&[100_000], &VerifyOptions::new())?;
/// let regions = verifier.regions(DType::F32, 500_000)?;
/// for region in &regions {
///     verifier.survey(&original[verifier.interior(region)[0].clone()]);
/// }
/// for region in &regions {
///     verifier.compare::<f32, lopc::Error>(
///         region,
///         |part| Ok(original[part[0].clone()].to_vec()),
///         |part| Ok(decoded[part[0].clone()].to_vec()),
///     )?;
/// }
/// assert_eq!(verifier.finish().changed_comparisons, 1);
/// # Ok::<(), lopc::Error>(())
/// ```
#[derive(Debug)]
pub struct Verifier {
    comparison: Comparison,
    needs_whole_fields: bool,
    points: u64,
    threads: usize,
}

impl Verifier {
    /// `shape` is the original's, with any ghost cells. The decoded field has none.
    pub fn new(shape: &[usize], options: &VerifyOptions) -> Result<Self> {
        Self::with(shape, options, false)
    }

    pub(super) fn with(
        shape: &[usize],
        options: &VerifyOptions,
        decoded_has_ghosts: bool,
    ) -> Result<Self> {
        let points = Shape::new(shape.iter().map(|&length| length as u64))
            .ok_or_else(|| {
                Error::invalid(format!("shape {shape:?} is too large for any field; check it"))
            })?
            .points();
        let checks = lopc_topology::Checks { decoded_has_ghosts, ..options.checks(shape)? };
        Ok(Self {
            needs_whole_fields: !checks.are_local(),
            points,
            comparison: Comparison::with(shape, checks),
            threads: options.threads,
        })
    }

    /// Whether a region must hold whole fields, as for pairs and basins.
    pub fn needs_whole_fields(&self) -> bool {
        self.needs_whole_fields
    }

    /// The fewest bytes that [`Self::regions`] accepts.
    pub fn least_memory(&self, dtype: DType) -> u64 {
        let points = self.points.min(MIN_REGION_POINTS.max(self.whole_points()));
        points * COPIES * dtype.size() as u64 + self.working_bytes()
    }

    /// Boxes that cover the original once, each of which [`Self::compare`] does in `bytes` of memory.
    pub fn regions(&self, dtype: DType, bytes: u64) -> Result<Vec<Vec<Range<usize>>>> {
        let least = self.least_memory(dtype);
        let fitting = bytes.saturating_sub(self.working_bytes()) / (COPIES * dtype.size() as u64);
        let points = fitting.min(MAX_REGION_POINTS.max(self.whole_points()));
        (bytes >= least).then(|| self.comparison.regions(points as usize)).flatten().ok_or_else(
            || {
                let message = format!(
                    "these checks need {least} bytes of memory, but have {bytes}; allow more"
                );
                Error::new(ErrorKind::LimitExceeded, message)
            },
        )
    }

    /// The points that cannot be cut apart.
    fn whole_points(&self) -> u64 {
        if self.needs_whole_fields {
            self.points.min(self.comparison.field_points() as u64)
        } else {
            0
        }
    }

    fn working_bytes(&self) -> u64 {
        self.whole_points() * Comparison::WHOLE_FIELD_BYTES as u64
    }

    /// The part of a region that is not ghost cells.
    pub fn interior(&self, region: &[Range<usize>]) -> Vec<Range<usize>> {
        self.comparison.interior(region)
    }

    /// Takes in values of the original, for its range. Give all but the ghost cells before the
    /// first [`Self::compare`].
    pub fn survey<T: Float>(&mut self, values: &[T]) {
        self.survey_bytes(T::DTYPE, cast_slice(values));
    }

    /// Compares one of [`Self::regions`]. Each function gives a box of its field in C order.
    ///
    /// # Panics
    /// If a function gives too few or too many values.
    pub fn compare<T: Float, E: From<Error>>(
        &mut self,
        region: &[Range<usize>],
        mut original: impl FnMut(&[Range<usize>]) -> Result<Vec<T>, E>,
        mut decoded: impl FnMut(&[Range<usize>]) -> Result<Vec<T>, E>,
    ) -> Result<(), E> {
        let values = self
            .comparison
            .fetch(region, [&mut original, &mut decoded], |error| out_of_memory(error).into())?;
        Ok(self.add(T::DTYPE, region, values.each_ref().map(|values| cast_slice(values)))?)
    }

    /// The report on all regions.
    pub fn finish(self) -> Report {
        self.comparison.finish()
    }

    // These two are not generic, so that their loops are compiled with this crate's optimisation.

    fn survey_bytes(&mut self, dtype: DType, values: &[u8]) {
        with_type!(dtype, |T| self.comparison.survey::<T>(cast_slice(values)));
    }

    pub(super) fn add(
        &mut self,
        dtype: DType,
        region: &[Range<usize>],
        values: [&[u8]; 2],
    ) -> Result<()> {
        let cpu = device::cpu(self.threads, values[0].len() / dtype.size())?;
        cpu.install(|| {
            with_type!(dtype, |T| self.comparison.add_held::<T>(region, values.map(cast_slice)))
        })
        .map_err(out_of_memory)
    }
}

pub(super) fn out_of_memory(_: TryReserveError) -> Error {
    Error::new(
        ErrorKind::OutOfMemory,
        "out of memory for the checker; free some, or work on smaller parts",
    )
}
