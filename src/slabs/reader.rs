//! Decodes a stream in a file, one box at a time.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use lopc_cpu_ref::memory::zeroed;
use lopc_cpu_ref::region::{lengths, points};
use lopc_format::Way;
use lopc_format::header::{Header, Shape};

use super::contents::Contents;
use super::error::Error;
use super::partition::{Partition, Region};
use crate::decode_options::DecodeOptions;
use crate::info::Info;
use crate::region::check_region;
use crate::value::Float;

/// A stream that is never held in memory as a whole. One without slabs counts as a single slab.
pub struct Reader<R> {
    file: R,
    contents: Contents,
}

impl<R: Read + Seek> Reader<R> {
    /// Checks the headers and the length of the stream that fills `file`.
    pub fn new(mut file: R) -> Result<Self, Error> {
        let length = file.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        let contents = Contents::read(length, |place| read_bytes(&mut file, &place))?;
        Ok(Self { file, contents })
    }

    /// Describes the whole field.
    pub fn info(&self) -> &Info {
        &self.contents.info
    }

    /// The box that each slab holds.
    pub fn partition(&self) -> &Partition {
        &self.contents.partition
    }

    /// Where each slab's bytes lie in the file.
    pub fn places(&self) -> &[Range<u64>] {
        &self.contents.places
    }

    /// A box of the field, cut where the slabs are. Reading these parts in turn decodes no slab twice.
    pub fn parts(&self, region: &[Range<usize>]) -> Result<Vec<Region>, Error> {
        check_region(&self.info().shape, region)?;
        Ok(self.contents.pieces_of(region).into_iter().map(|(_, part)| part).collect())
    }

    /// The most bytes that reading any one of a box's [parts](Self::parts) holds, its values included.
    pub fn memory(&mut self, region: &[Range<usize>]) -> Result<u64, Error> {
        check_region(&self.info().shape, region)?;
        let (mut most, size) = (0, self.info().dtype.size() as u64);
        for (slab, part) in self.contents.pieces_of(region) {
            let (held, decoded) =
                self.contents.cost_of(slab, |place| read_bytes(&mut self.file, &place), &part)?;
            let kept = points(&part) as u64;
            // A codec that cannot decode the part alone decodes all of the slab, and the part is a copy.
            let (worked_on, copy) =
                if kept < decoded { (self.partition().region(slab), kept) } else { (part, 0) };
            let shape = Shape::new(lengths(&worked_on).into_iter().map(|length| length as u64));
            let header = Header {
                shape: shape.unwrap_or(self.contents.header.shape),
                ..self.contents.header
            };
            most = most.max(
                held + (decoded + copy) * size
                    + lopc_cpu_ref::working_bytes(&header, Way::Decompress),
            );
        }
        Ok(most)
    }

    /// Decodes any box, a range for each axis, to its values in C order.
    /// [`DecodeOptions::max_decoded_bytes`] limits its size.
    pub fn read<T: Float>(
        &mut self,
        region: &[Range<usize>],
        options: &DecodeOptions,
    ) -> Result<Vec<T>, Error> {
        check_region(&self.info().shape, region)?;
        let decoded_bytes = (points(region) as u64).saturating_mul(size_of::<T>() as u64);
        options.check_size(&Info { decoded_bytes, ..self.info().clone() })?;
        let mut values = allocate(points(region) as u64)?;
        self.contents.assemble(
            |place| read_bytes(&mut self.file, &place),
            region,
            &mut values,
            options,
        )?;
        Ok(values)
    }
}

fn read_bytes(file: &mut (impl Read + Seek), place: &Range<u64>) -> Result<Vec<u8>, Error> {
    let mut bytes = allocate(place.end - place.start)?;
    file.seek(SeekFrom::Start(place.start))
        .and_then(|_| file.read_exact(&mut bytes))
        .map_err(Error::Read)?;
    Ok(bytes)
}

fn allocate<T: bytemuck::Pod>(count: u64) -> crate::error::Result<Vec<T>> {
    Ok(zeroed(count.try_into().unwrap_or(usize::MAX))?)
}
