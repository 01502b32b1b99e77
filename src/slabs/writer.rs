//! Compresses a field from a source of boxes, within a limit on memory.

use std::io::{Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use lopc_cpu_ref::region::{points, whole};
use lopc_format::Way;
use lopc_format::header::Header;
use lopc_format::stream::max_stream_bytes;

use super::error::Error;
use super::field::{self, Field, MAX_BOX_POINTS, MIN_BOX_POINTS};
use super::packer::Packer;
use super::partition::Partition;
use super::source::{Event, Source};
use crate::compress::{compress, header_of_one_piece};
use crate::device::{Device, device_for};
use crate::error::ErrorKind;
use crate::info::Info;
use crate::inspect::info;
use crate::options::{Bound, Codec, Options};
use crate::survey::Survey;
use crate::value::Float;
use crate::warning::Warning;

/// Compresses a field of `T` in one piece if it fits in memory, and otherwise in slabs.
///
/// `fast` cannot keep the order between slabs, so there it gives way to `dense`.
#[derive(Clone, Debug)]
pub struct Writer<T> {
    field: Field,
    partition: Partition,
    /// Whether the slabs may shrink if a device turns out to have too little memory for them.
    may_cut_further: bool,
    memory: u64,
    values: PhantomData<T>,
}

/// What a [`Writer`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// Describes the stream.
    pub info: Info,
    /// The likely losses that are no errors.
    pub warnings: Vec<Warning>,
    /// Where the work was done; never [`Device::Auto`].
    pub device: Device,
    /// The time spent compressing, without reading and writing.
    pub time: Duration,
}

impl<T: Float> Writer<T> {
    /// With the largest slabs for which both compressing and decoding hold at most `max_memory`
    /// bytes, values and streams included. If not even the smallest do, [`Self::memory`] is more.
    ///
    /// The slabs, and so the stream's bytes, depend on `max_memory` but not on threads or device.
    pub fn new(shape: &[usize], options: &Options, max_memory: u64) -> crate::error::Result<Self> {
        let points = Field::new(T::DTYPE, shape, options)?.header.shape.points();
        let in_slabs = |max_points| Self::in_slabs(shape, options, max_points);
        let best = field::choose(
            points,
            max_memory,
            Self::in_one_piece(shape, options),
            in_slabs,
            Self::memory,
        )?;
        Ok(Self { may_cut_further: true, ..best })
    }

    /// With no slabs, whatever memory that takes.
    pub fn in_one_piece(shape: &[usize], options: &Options) -> crate::error::Result<Self> {
        let (field, header) =
            (Field::new(T::DTYPE, shape, options)?, header_of_one_piece(T::DTYPE, shape, options)?);
        let partition = Partition::whole(&field.stored_shape());
        Self::with(
            field,
            partition,
            (points(&whole(shape)) as u64).max(header.shape.points()),
            &header,
        )
    }

    /// With slabs of at most `max_points`, if the field can be cut so.
    pub fn in_slabs(
        shape: &[usize],
        options: &Options,
        max_points: u64,
    ) -> crate::error::Result<Self> {
        // An option that `fast` refuses is still an error.
        options.header(T::DTYPE, shape)?;
        let codec = if options.codec == Codec::Fast { Codec::Dense } else { options.codec };
        let field = Field::new(T::DTYPE, shape, &options.clone().codec(codec))?;
        let partition = field.cut(max_points)?;
        let (shape, options) =
            field.describe(&partition.region(0), &Packer::new(&field, &partition, None)?.options);
        let (held, largest) =
            (field.points_to_read(&partition), header_of_one_piece(T::DTYPE, &shape, &options)?);
        Self::with(field, partition, held, &largest)
    }

    /// For pieces that are read as `held` points and stored as no more than `largest` says.
    fn with(
        field: Field,
        partition: Partition,
        held: u64,
        largest: &Header,
    ) -> crate::error::Result<Self> {
        let working =
            [Way::Compress, Way::Decompress].map(|way| lopc_cpu_ref::working_bytes(largest, way));
        let memory =
            held * size_of::<T>() as u64 + max_stream_bytes(largest)? + working[0].max(working[1]);
        Ok(Self { field, partition, may_cut_further: false, memory, values: PhantomData })
    }

    /// The pieces. With `strict`, the source is asked for each with its ghost cells.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The most bytes that writing, or reading the result with a [`super::Reader`], holds at once.
    /// That leaves out the stack and a few small buffers of each thread.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    /// Writes the stream from the current position of `out` on, and leaves that at its end.
    pub fn write(
        mut self,
        source: &mut (impl Source<T> + ?Sized),
        out: &mut (impl Write + Seek + ?Sized),
    ) -> Result<Written, Error> {
        let (asked, start) =
            (self.field.options.device, out.stream_position().map_err(Error::Write)?);
        let shape: Vec<u64> = self.partition.shape.iter().map(|&length| length as u64).collect();
        self.field.options.device = device_for(asked, &shape).resolve()?;
        let range_comes_first =
            !self.partition.is_whole() && matches!(self.field.options.bound, Bound::Noa(_));
        let mut survey = match range_comes_first {
            true => self.field.survey(source, &self.partition)?,
            false => Survey::new(T::DTYPE, &self.field.options),
        };
        loop {
            let mut time = Duration::ZERO;
            let result = if self.partition.is_whole() {
                self.write_whole(source, out, &mut survey, &mut time)
            } else {
                self.write_slabs(source, out, &mut survey, range_comes_first, &mut time)
            };
            let cause = match result {
                Ok(info) => {
                    if !range_comes_first {
                        self.field.report_warnings(&survey, source);
                    }
                    let (warnings, device) =
                        (survey.warnings(&self.field.shape), self.field.options.device);
                    return Ok(Written { info, warnings, device, time });
                }
                Err(Error::Codec(error)) => error,
                Err(other) => return Err(other),
            };
            let is_too_large = cause.kind() == ErrorKind::OutOfMemory;
            let is_on_chosen_gpu =
                asked == Device::Auto && self.field.options.device == Device::Gpu;
            let has_written = out.stream_position().map_err(Error::Write)? > start;
            let half = (self.partition.largest() / 2).min(MAX_BOX_POINTS);
            if is_on_chosen_gpu && (is_too_large || cause.kind() == ErrorKind::Device) {
                // The CPU writes the same bytes, also over those written so far.
                self.field.options.device = Device::Cpu;
                out.seek(SeekFrom::Start(start)).map_err(Error::Write)?;
            } else if is_too_large && self.may_cut_further && !has_written && half >= MIN_BOX_POINTS
            {
                // Only trying shows what fits on a device. The first slab is the largest, so such a
                // failure comes before anything is written.
                let smaller = Self::in_slabs(&self.field.shape, &self.field.options, half)?;
                return Self { may_cut_further: true, ..smaller }.write(source, out);
            } else {
                return Err(cause.into());
            }
        }
    }

    fn write_whole(
        &self,
        source: &mut (impl Source<T> + ?Sized),
        out: &mut (impl Write + ?Sized),
        survey: &mut Survey,
        time: &mut Duration,
    ) -> Result<Info, Error> {
        let values = field::read(source, &whole(&self.field.shape))?;
        survey.add(&values);
        let stream = timed(time, || compress(&values, &self.field.shape, &self.field.options))?;
        out.write_all(&stream).map_err(Error::Write)?;
        Ok(info(&stream)?)
    }

    fn write_slabs(
        &self,
        source: &mut (impl Source<T> + ?Sized),
        out: &mut (impl Write + Seek + ?Sized),
        survey: &mut Survey,
        is_surveyed: bool,
        time: &mut Duration,
    ) -> Result<Info, Error> {
        let mut packer = Packer::new(&self.field, &self.partition, survey.epsilon())?;
        let start = out.stream_position().map_err(Error::Write)?;
        let mut write_at = |at: u64, parts: &[&[u8]]| {
            out.seek(SeekFrom::Start(start + at))
                .and_then(|_| parts.iter().try_for_each(|part| out.write_all(part)))
                .map_err(Error::Write)
        };
        let total = self.partition.regions().len();
        for (done, region) in self.partition.regions().enumerate() {
            source.report(Event::Compressing { done, total });
            let (values, end) = (self.field.read_with_ghosts(source, &region)?, packer.length());
            let slab = self.field.describe(&region, &packer.options);
            let (checksum, stream) = timed(time, || packer.pack(&values, &slab))?;
            write_at(end, &[&checksum, &stream])?;
            if !is_surveyed {
                survey.add(&values);
            }
        }
        // The header holds the stream's length, so it comes last.
        write_at(0, &[&packer.front()])?;
        write_at(packer.length(), &[])?;
        Ok(packer.info()?)
    }
}

fn timed<R>(total: &mut Duration, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
