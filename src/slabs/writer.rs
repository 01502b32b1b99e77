//! Compresses a field from a source of boxes, within a limit on memory.

use std::io::{Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use lopc_cpu_ref::region::{lengths, points};
use lopc_format::Way;
use lopc_format::limits::MAX_POINTS;
use lopc_format::stream::max_stream_bytes;

use super::error::Error;
use super::packer::Packer;
use super::partition::{Partition, Region};
use super::source::{Event, Source};
use crate::compress::{compress, header_of_one_piece};
use crate::device::{Device, device_for};
use crate::error::ErrorKind;
use crate::info::Info;
use crate::inspect::info;
use crate::options::{Bound, Options};
use crate::survey::Survey;
use crate::value::Float;
use crate::warning::Warning;

/// Smaller slabs would be mostly faces.
const MIN_SLAB_POINTS: u64 = 1 << 15;

/// Larger slabs would save little, and a stream from a large machine has to open on a small one.
const MAX_SLAB_POINTS: u64 = 1 << 26;

/// Compresses a field of `T` in one piece if it fits in memory, and otherwise in slabs.
///
/// `fast` cannot keep the order between slabs, so there it gives way to `dense`.
#[derive(Clone, Debug)]
pub struct Writer<T> {
    partition: Partition,
    options: Options,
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
        let whole = Partition::whole(shape);
        let mut max_points = whole.largest();
        let whole = Self::with_partition(whole, options);
        let mut best = match whole {
            Err(_) if max_points > MAX_POINTS => Self::in_slabs(shape, options, MAX_SLAB_POINTS)?,
            whole => whole?,
        };
        while best.memory() > max_memory && max_points > MIN_SLAB_POINTS {
            max_points = (max_points - max_points / 16).clamp(MIN_SLAB_POINTS, MAX_SLAB_POINTS);
            let smaller = Self::in_slabs(shape, options, max_points)?;
            if smaller.memory() < best.memory() {
                best = smaller;
            }
        }
        Ok(Self { may_cut_further: true, ..best })
    }

    /// With these very pieces.
    pub fn with_partition(partition: Partition, options: &Options) -> crate::error::Result<Self> {
        let of_piece = match partition.is_whole() {
            true => options.clone(),
            false => Packer::new(T::DTYPE, &partition, options, None)?.options,
        };
        let largest = header_of_one_piece(T::DTYPE, &lengths(&partition.region(0)), &of_piece)?;
        let [to_compress, to_decode] =
            [Way::Compress, Way::Decompress].map(|way| lopc_cpu_ref::working_bytes(&largest, way));
        let memory =
            largest.field_bytes() + max_stream_bytes(&largest)? + to_compress.max(to_decode);
        Ok(Self {
            partition,
            options: options.clone(),
            may_cut_further: false,
            memory,
            values: PhantomData,
        })
    }

    fn in_slabs(shape: &[usize], options: &Options, max_points: u64) -> crate::error::Result<Self> {
        let partition = Partition::slabs(shape, max_points).ok_or_else(|| {
            crate::error::Error::invalid(format!(
                "shape {shape:?} has too many axes or points, even for slabs; split the field"
            ))
        })?;
        Self::with_partition(partition, options)
    }

    /// The boxes that the source will be asked for.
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
        let (asked, start) = (self.options.device, out.stream_position().map_err(Error::Write)?);
        let shape: Vec<u64> = self.partition.shape.iter().map(|&length| length as u64).collect();
        self.options.device = device_for(asked, &shape).resolve()?;
        let mut survey = Survey::new(T::DTYPE, &self.options);
        let range_comes_first =
            !self.partition.is_whole() && matches!(self.options.bound, Bound::Noa(_));
        if range_comes_first {
            let regions = self.partition.regions();
            let total = regions.len();
            for (done, region) in regions.enumerate() {
                source.report(Event::Surveying { done, total });
                survey.add(&read(source, &region)?);
            }
            self.report_warnings(&survey, source);
        }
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
                        self.report_warnings(&survey, source);
                    }
                    let (warnings, device) = (survey.warnings(&info.shape), self.options.device);
                    return Ok(Written { info, warnings, device, time });
                }
                Err(Error::Codec(error)) => error,
                Err(other) => return Err(other),
            };
            let is_too_large = cause.kind() == ErrorKind::OutOfMemory;
            let is_on_chosen_gpu = asked == Device::Auto && self.options.device == Device::Gpu;
            let has_written = out.stream_position().map_err(Error::Write)? > start;
            let half = (self.partition.largest() / 2).min(MAX_SLAB_POINTS);
            if is_on_chosen_gpu && (is_too_large || cause.kind() == ErrorKind::Device) {
                // The CPU writes the same bytes, also over those written so far.
                self.options.device = Device::Cpu;
                out.seek(SeekFrom::Start(start)).map_err(Error::Write)?;
            } else if is_too_large
                && self.may_cut_further
                && !has_written
                && half >= MIN_SLAB_POINTS
            {
                // Only trying shows what fits on a device. The first slab is the largest, so such a
                // failure comes before anything is written.
                self.partition =
                    Self::in_slabs(&self.partition.shape, &self.options, half)?.partition;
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
        let values = read(source, &self.partition.region(0))?;
        // Before compressing: if that fails for lack of memory, slabs take over and need the range.
        survey.add(&values);
        let stream = timed(time, || compress(&values, &self.partition.shape, &self.options))?;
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
        let mut packer = Packer::new(T::DTYPE, &self.partition, &self.options, survey.epsilon())?;
        let start = out.stream_position().map_err(Error::Write)?;
        let mut write_at = |at: u64, parts: &[&[u8]]| {
            out.seek(SeekFrom::Start(start + at))
                .and_then(|_| parts.iter().try_for_each(|part| out.write_all(part)))
                .map_err(Error::Write)
        };
        let total = self.partition.regions().len();
        for (done, region) in self.partition.regions().enumerate() {
            source.report(Event::Compressing { done, total });
            let (values, end) = (read(source, &region)?, packer.length());
            let (checksum, stream) = timed(time, || packer.pack(&values, &lengths(&region)))?;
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

    fn report_warnings(&self, survey: &Survey, source: &mut (impl Source<T> + ?Sized)) {
        for warning in &survey.warnings(&self.partition.shape) {
            source.report(Event::Warning(warning));
        }
    }
}

fn read<T>(source: &mut (impl Source<T> + ?Sized), region: &Region) -> Result<Vec<T>, Error> {
    let values = source.read(region).map_err(Error::Read)?;
    if values.len() != points(region) {
        let message = format!(
            "the source gave {} values for the box {region:?}; give one for each of its points",
            values.len()
        );
        return Err(crate::error::Error::invalid(message).into());
    }
    Ok(values)
}

fn timed<R>(total: &mut Duration, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}
