//! Finds and decodes the pieces of a stream without holding all of it.

use std::ops::Range;

use lopc_cpu_ref::memory;
use lopc_format::header::{Header, MAX_HEADER_BYTES};
use lopc_format::slabs::{
    Cuts, MAX_TABLE_BYTES, SLAB_CHECKSUM_BYTES, WRONG_SLABS, first_slab_offset, slab_checksum,
};
use lopc_format::stream::check_length;

use super::{Plan, runs};
use crate::decompress::check_destination;
use crate::{DecodeOptions, Error, Float, Info, Result};

/// The pieces of a stream whose headers and lengths are sound. A stream without slabs is one piece.
pub struct Contents {
    /// The whole field.
    pub info: Info,
    /// The points of each piece.
    pub plan: Plan,
    /// The bytes of each piece.
    pub places: Vec<Range<u64>>,
}

impl Contents {
    /// Walks the headers of a stream of `length` bytes. `read` is asked only for short ranges in it.
    pub fn read<B: AsRef<[u8]>, E: From<Error>>(
        length: u64,
        mut read: impl FnMut(Range<u64>) -> Result<B, E>,
    ) -> Result<Self, E> {
        let front = read(0..length.min((MAX_HEADER_BYTES + MAX_TABLE_BYTES) as u64))?;
        let (header, cuts) = read_front(front.as_ref(), length)?;
        let info = Info::of(&header)?;
        let mut places = Vec::new();
        let mut end = cuts.map_or(0, |_| first_slab_offset(&header));
        for slab in 0..info.slabs as u32 {
            let start = end;
            end = match &cuts {
                None => length,
                Some(cuts) => {
                    let peeked = (SLAB_CHECKSUM_BYTES + header.bytes()) as u64;
                    let peeked = read(start..length.min(start.saturating_add(peeked)))?;
                    start + slab_length(&header, cuts, slab, peeked.as_ref(), length - start)?
                }
            };
            memory::reserve(&mut places, 1).map_err(Error::from)?;
            places.push(start..end);
        }
        if end != length {
            return Err(Error::from(WRONG_SLABS).into());
        }
        Ok(Self { plan: Plan { shape: info.shape.clone(), cuts }, info, places })
    }

    pub(crate) fn of(stream: &[u8]) -> Result<Self> {
        Self::read(stream.len() as u64, |place| Ok(within(stream, &place)))
    }

    /// Decodes a piece, from the bytes at its place, into the values of its region.
    pub fn decode<T: Float>(
        &self,
        piece: usize,
        bytes: &[u8],
        out: &mut [T],
        options: &DecodeOptions,
    ) -> Result<()> {
        crate::decompress_into(self.open(piece, bytes)?, out, options)
    }

    /// The stream of a piece, from the bytes at its place.
    pub(crate) fn open<'a>(&self, piece: usize, bytes: &'a [u8]) -> Result<&'a [u8]> {
        match bytes.split_first_chunk() {
            _ if self.plan.is_whole() => Ok(bytes),
            Some((&checksum, stream)) if checksum == slab_checksum(piece as u32, stream) => {
                Ok(stream)
            }
            _ => Err(lopc_format::Error::Damaged("a slab's checksum is wrong").into()),
        }
    }
}

fn within<'a>(stream: &'a [u8], place: &Range<u64>) -> &'a [u8] {
    &stream[place.start as usize..place.end as usize]
}

fn read_front(front: &[u8], length: u64) -> Result<(Header, Option<Cuts>)> {
    let header = Header::read(front)?;
    check_length(&header, length)?;
    Ok((header, header.slabs.map(|_| Cuts::read(&header, &front[header.bytes()..])).transpose()?))
}

/// The length of the slab, checksum included, that begins with `start` and has at most `room` bytes.
fn slab_length(field: &Header, cuts: &Cuts, slab: u32, start: &[u8], room: u64) -> Result<u64> {
    // The stream as a whole is ours and has its full length, so whatever is wrong here is damage.
    let inner = start
        .get(SLAB_CHECKSUM_BYTES..)
        .and_then(|bytes| Header::read(bytes).ok())
        .ok_or(WRONG_SLABS)?;
    cuts.check_slab(field, slab, &inner)?;
    let length = inner.stream_bytes.checked_add(SLAB_CHECKSUM_BYTES as u64);
    Ok(length.filter(|&length| length <= room).ok_or(WRONG_SLABS)?)
}

/// [`crate::decompress_into`] for a stream of slabs.
pub(crate) fn decompress_into<T: Float>(
    stream: &[u8],
    out: &mut [T],
    options: &DecodeOptions,
) -> Result<()> {
    let contents = Contents::of(stream)?;
    check_destination(&Header::read(stream)?, T::DTYPE, out.len())?;
    let mut buffer = memory::zeroed::<T>(contents.plan.largest() as usize)?;
    for (slab, (region, place)) in contents.plan.regions().zip(&contents.places).enumerate() {
        let mut values = &mut buffer[..region.iter().map(Range::len).product()];
        contents.decode(slab, within(stream, place), values, options)?;
        for run in runs(&contents.info.shape, &region) {
            let (row, rest) = values.split_at_mut(run.len());
            out[run].copy_from_slice(row);
            values = rest;
        }
    }
    Ok(())
}
