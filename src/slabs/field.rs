//! A field that is too large to hold, as the boxes that `strict` and `round` take: each with the ghost
//! cells that tie it to its neighbours.

use std::ops::Range;

use lopc_cpu_ref::memory;
use lopc_cpu_ref::region::{copy_shared, lengths, points};
use lopc_format::header::{Body, Header};
use lopc_format::slabs::{Cuts, mesh_of};

use super::error::Error;
use super::partition::{Partition, Region};
use super::source::{Event, Source};
use crate::error::Result;
use crate::options::Options;
use crate::survey::Survey;
use crate::value::{DType, Float};

/// Smaller boxes would be mostly faces.
pub const MIN_BOX_POINTS: u64 = 1 << 15;

/// Larger boxes would save little, and a stream from a large machine has to open on a small one.
pub const MAX_BOX_POINTS: u64 = 1 << 26;

#[derive(Clone, Debug)]
pub struct Field {
    /// The source's shape, the user's own ghost cells included. Boxes count from the first point after those.
    pub shape: Vec<usize>,
    pub options: Options,
    pub header: Header,
    /// The user's ghost cells, before and after, for each axis.
    ghosts: Vec<[usize; 2]>,
}

impl Field {
    /// Checks the options.
    pub fn new(dtype: DType, shape: &[usize], options: &Options) -> Result<Self> {
        let header = options.header(dtype, shape)?;
        let ghosts = options.block(shape)?.ghosts[..shape.len()]
            .iter()
            .map(|ends| ends.map(|cells| cells as usize))
            .collect();
        Ok(Self { shape: shape.to_vec(), options: options.clone(), header, ghosts })
    }

    /// The shape of the result.
    pub fn stored_shape(&self) -> Vec<usize> {
        self.header.shape.lengths().iter().map(|&length| length as usize).collect()
    }

    /// Boxes of at most so many points.
    pub fn cut(&self, max_points: u64) -> Result<Partition> {
        let cuts = Cuts::fitting_on(self.header.shape, mesh_of(&self.header), max_points);
        let problem = match cuts {
            _ if self.options.strict.padded_shape.is_some() => {
                "does not fit in memory, which `pad_to` needs"
            }
            None => "is empty, or has too many axes or points even for slabs",
            Some(_) => return Ok(Partition { shape: self.stored_shape(), cuts }),
        };
        Err(crate::error::Error::invalid(format!(
            "a field of shape {:?} {problem}; split it",
            self.shape
        )))
    }

    /// The ghost cells that a box needs, before and after, for each axis.
    fn ghosts_of(&self, region: &[Range<usize>]) -> Vec<(usize, usize)> {
        let Body::Strict(own) = self.header.body else { return vec![(0, 0); region.len()] };
        let (mesh, reach) = (mesh_of(&self.header), own.reach() as usize);
        let along = |(axis, range): (usize, &Range<usize>)| {
            let (length, [before, after]) =
                (self.header.shape.lengths()[axis] as usize, self.ghosts[axis]);
            let wraps = own.periodic >> axis & 1 != 0 && range.len() < length;
            let width = |there: usize| {
                if mesh >> axis & 1 == 0 {
                    0
                } else if wraps && before == 0 {
                    reach
                } else {
                    there.min(reach)
                }
            };
            (width(before + range.start), width(length - range.end + after))
        };
        region.iter().enumerate().map(along).collect()
    }

    /// The shape of a box with its ghost cells, and `options` for it.
    pub fn describe(&self, region: &[Range<usize>], options: &Options) -> (Vec<usize>, Options) {
        if !matches!(self.header.body, Body::Strict(_)) {
            return (lengths(region), options.clone());
        }
        let ghosts = self.ghosts_of(region);
        let shape =
            region.iter().zip(&ghosts).map(|(range, (before, after))| before + range.len() + after);
        (shape.collect(), options.clone().ghost_cells(&ghosts))
    }

    /// The most points that reading a box of this partition with its ghost cells holds at once.
    pub fn points_to_read(&self, partition: &Partition) -> u64 {
        let Body::Strict(own) = self.header.body else { return partition.largest() };
        let (mesh, largest) = (mesh_of(&self.header), partition.region(0));
        let padded = |(axis, range): (usize, &Range<usize>)| {
            range.len() as u64 + u64::from((mesh >> axis & 1) * 2 * own.reach())
        };
        // A box that wraps round is put together from parts.
        largest.iter().enumerate().map(padded).product::<u64>()
            * if own.periodic == 0 { 1 } else { 2 }
    }

    /// The values of a box, without ghost cells.
    pub fn read<T>(
        &self,
        source: &mut (impl Source<T> + ?Sized),
        region: &[Range<usize>],
    ) -> Result<Vec<T>, Error> {
        let shifted = region
            .iter()
            .zip(&self.ghosts)
            .map(|(range, [before, _])| before + range.start..before + range.end);
        read(source, &shifted.collect::<Region>())
    }

    /// The values of a box, in the shape that [`Self::describe`] gives.
    pub fn read_with_ghosts<T: Float>(
        &self,
        source: &mut (impl Source<T> + ?Sized),
        region: &[Range<usize>],
    ) -> Result<Vec<T>, Error> {
        // Counted from one period before the source's first point, so that no index is negative.
        let wanted: Region = (region.iter().zip(self.ghosts_of(region)).enumerate())
            .map(|(axis, (range, (before, after)))| {
                let offset = self.shape[axis] + self.ghosts[axis][0];
                offset + range.start - before..offset + range.end + after
            })
            .collect();
        let mut parts = vec![Region::new()];
        for (range, &length) in wanted.iter().zip(&self.shape) {
            let periods = (0..3).map(|period| {
                range.start.max(period * length)..range.end.min((period + 1) * length)
            });
            let periods: Vec<_> = periods.filter(|part| part.start < part.end).collect();
            parts = parts
                .iter()
                .flat_map(|part| {
                    periods.iter().map(|next| [&part[..], std::slice::from_ref(next)].concat())
                })
                .collect();
        }
        let mut read_part = |part: &Region| {
            let in_source = part
                .iter()
                .zip(&self.shape)
                .map(|(range, length)| range.start % length..range.start % length + range.len());
            read(source, &in_source.collect::<Region>())
        };
        if let [only] = &parts[..] {
            return read_part(only);
        }
        let mut values = memory::zeroed(points(&wanted)).map_err(crate::error::Error::from)?;
        for part in &parts {
            copy_shared((&read_part(part)?, part), (&mut values, &wanted));
        }
        Ok(values)
    }

    /// Reads every box once, and tells the source of the warnings.
    pub fn survey<T: Float>(
        &self,
        source: &mut (impl Source<T> + ?Sized),
        partition: &Partition,
    ) -> Result<Survey, Error> {
        let (mut survey, total) = (Survey::new(T::DTYPE, &self.options), partition.regions().len());
        for (done, region) in partition.regions().enumerate() {
            source.report(Event::Surveying { done, total });
            survey.add(&self.read(source, &region)?);
        }
        self.report_warnings(&survey, source);
        Ok(survey)
    }

    pub fn report_warnings<T>(&self, survey: &Survey, source: &mut (impl Source<T> + ?Sized)) {
        for warning in &survey.warnings(&self.shape) {
            source.report(Event::Warning(warning));
        }
    }
}

/// The values of a box in the source's own indices.
pub fn read<T>(
    source: &mut (impl Source<T> + ?Sized),
    region: &[Range<usize>],
) -> Result<Vec<T>, Error> {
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

/// The plan for one piece if that takes at most `max_memory`, and otherwise the one with the largest
/// boxes that does, or else the one that takes least.
pub fn choose<P>(
    points: u64,
    max_memory: u64,
    whole: Result<P>,
    in_boxes: impl Fn(u64) -> Result<P>,
    memory: impl Fn(&P) -> u64,
) -> Result<P> {
    let mut best = match whole {
        Err(_) if points > lopc_format::limits::MAX_POINTS => in_boxes(MAX_BOX_POINTS)?,
        whole => whole?,
    };
    let mut max_points = points;
    while memory(&best) > max_memory && max_points > MIN_BOX_POINTS {
        max_points = (max_points - max_points / 16).clamp(MIN_BOX_POINTS, MAX_BOX_POINTS);
        let smaller = in_boxes(max_points)?;
        if memory(&smaller) < memory(&best) {
            best = smaller;
        }
    }
    Ok(best)
}
