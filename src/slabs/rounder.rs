//! Rounds a field from a source of boxes, within a limit on memory.

use std::io;
use std::marker::PhantomData;
use std::ops::Range;

use lopc_cpu_ref::memory::zeroed;
use lopc_cpu_ref::region::{points, whole};

use super::error::Error;
use super::field::{self, Field};
use super::partition::Partition;
use super::source::{Event, Source};
use crate::compress::header_of_one_piece;
use crate::error::Result;
use crate::options::Options;
use crate::strict::round::{as_strict, round_into};
use crate::survey::Survey;
use crate::value::Float;

/// [`crate::round`] for a field of `T` that need not fit in memory.
///
/// The values do not depend on the limit, but for seams and for [`crate::Keep::Persistence`] with a
/// periodic axis, which keep some more points exact at the faces of each box.
#[derive(Clone, Debug)]
pub struct Rounder<T> {
    field: Field,
    partition: Partition,
    values: PhantomData<T>,
}

impl<T: Float> Rounder<T> {
    /// With the largest boxes that take at most `max_memory` bytes. If not even the smallest do,
    /// [`Self::memory`] is more.
    pub fn new(shape: &[usize], options: &Options, max_memory: u64) -> Result<Self> {
        let field = Field::new(T::DTYPE, shape, &as_strict(options)?)?;
        let with = |partition| Self { field: field.clone(), partition, values: PhantomData };
        let whole = header_of_one_piece(T::DTYPE, shape, &field.options)
            .map(|_| with(Partition::whole(&field.stored_shape())));
        field::choose(
            field.header.shape.points(),
            max_memory,
            whole,
            |points| field.cut(points).map(with),
            Self::memory,
        )
    }

    /// The boxes of the result. Its shape is the source's, without ghost cells.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The most bytes that it holds at once, but for the stack and a few small buffers of each thread.
    pub fn memory(&self) -> u64 {
        let read = match self.partition.is_whole() {
            true => points(&whole(&self.field.shape)) as u64,
            false => self.field.points_to_read(&self.partition),
        };
        (read + self.partition.largest()) * size_of::<T>() as u64
    }

    /// Hands each box of the result to `sink`, with its values in C order. Returns the absolute bound
    /// that the options came to, which is infinite for [`crate::Bound::Rel`].
    pub fn round(
        self,
        source: &mut (impl Source<T> + ?Sized),
        mut sink: impl FnMut(&[Range<usize>], Vec<T>) -> io::Result<()>,
    ) -> Result<f64, Error> {
        let Self { field, partition, .. } = self;
        let mut round =
            |region: &[Range<usize>], values: &[T], shape: &[usize], options: &Options| {
                let mut rounded = zeroed(points(region)).map_err(crate::error::Error::from)?;
                let epsilon = round_into(values, shape, options, &mut rounded)?;
                sink(region, rounded).map(|()| epsilon).map_err(Error::Write)
            };
        if partition.is_whole() {
            let (values, mut survey) =
                (field::read(source, &whole(&field.shape))?, Survey::new(T::DTYPE, &field.options));
            survey.add(&values);
            field.report_warnings(&survey, source);
            return round(&partition.region(0), &values, &field.shape, &field.options);
        }
        let mut options = field.options.clone();
        options.strict.value_range =
            options.strict.value_range.or(field.survey(source, &partition)?.range());
        let (mut epsilon, total) = (0.0, partition.regions().len());
        for (done, region) in partition.regions().enumerate() {
            source.report(Event::Compressing { done, total });
            let (shape, options) = field.describe(&region, &options);
            epsilon = round(&region, &field.read_with_ghosts(source, &region)?, &shape, &options)?;
        }
        Ok(epsilon)
    }
}
