//! Finds the pieces of a stream without holding all of it.

use std::ops::Range;

use lopc_cpu_ref::memory;
use lopc_format::bound::BoundKind;
use lopc_format::header::{Header, MAX_HEADER_BYTES};
use lopc_format::slabs::{
    Cuts, MAX_TABLE_BYTES, SLAB_CHECKSUM_BYTES, WRONG_SLABS, first_slab_offset, slab_checksum,
};
use lopc_format::stream::check_length;

use super::partition::Partition;
use crate::error::{Error, Result};
use crate::info::Info;

/// The pieces of a stream whose headers and lengths are sound. A stream without slabs is one piece.
pub struct Contents {
    /// The whole field.
    pub info: Info,
    pub header: Header,
    /// The points of each piece.
    pub partition: Partition,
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
        let mut info = Info::of(&header)?;
        let mut places = Vec::new();
        let mut end = cuts.map_or(0, |_| first_slab_offset(&header));
        for slab in 0..info.slabs as u32 {
            let start = end;
            end = match &cuts {
                None => length,
                Some(cuts) => {
                    let peeked = (SLAB_CHECKSUM_BYTES + MAX_HEADER_BYTES) as u64;
                    let peeked = read(start..length.min(start.saturating_add(peeked)))?;
                    let inner = slab_header(&header, cuts, slab, peeked.as_ref(), length - start)?;
                    // The container's header does not say.
                    info.rewritable = (slab == 0 || info.rewritable)
                        && inner.is_rewritable()
                        && header.bound_kind != BoundKind::Noa;
                    start + SLAB_CHECKSUM_BYTES as u64 + inner.stream_bytes
                }
            };
            memory::reserve(&mut places, 1).map_err(Error::from)?;
            places.push(start..end);
        }
        if end != length {
            return Err(Error::from(WRONG_SLABS).into());
        }
        Ok(Self { header, partition: Partition { shape: info.shape.clone(), cuts }, info, places })
    }

    pub(crate) fn of(stream: &[u8]) -> Result<Self> {
        Self::read(stream.len() as u64, |place| Ok(within(stream, &place)))
    }

    /// The stream of a piece, from the bytes at its place.
    pub(crate) fn open<'a>(&self, piece: usize, bytes: &'a [u8]) -> Result<&'a [u8]> {
        match bytes.split_first_chunk() {
            _ if self.partition.is_whole() => Ok(bytes),
            Some((&checksum, stream)) if checksum == slab_checksum(piece as u32, stream) => {
                Ok(stream)
            }
            _ => Err(lopc_format::Error::Damaged("a slab's checksum is wrong").into()),
        }
    }
}

pub(crate) fn within<'a>(stream: &'a [u8], place: &Range<u64>) -> &'a [u8] {
    &stream[place.start as usize..place.end as usize]
}

fn read_front(front: &[u8], length: u64) -> Result<(Header, Option<Cuts>)> {
    let header = Header::read(front)?;
    check_length(&header, length)?;
    Ok((header, header.slabs.map(|_| Cuts::read(&header, &front[header.bytes()..])).transpose()?))
}

/// The header of the slab that begins with `start` and, with its checksum, has at most `room` bytes.
fn slab_header(field: &Header, cuts: &Cuts, slab: u32, start: &[u8], room: u64) -> Result<Header> {
    // The stream as a whole is ours and has its full length, so whatever is wrong here is damage.
    let inner = start
        .get(SLAB_CHECKSUM_BYTES..)
        .and_then(|bytes| Header::read(bytes).ok())
        .ok_or(WRONG_SLABS)?;
    cuts.check_slab(field, slab, &inner)?;
    let length = inner.stream_bytes.checked_add(SLAB_CHECKSUM_BYTES as u64);
    Ok(length.is_some_and(|length| length <= room).then_some(inner).ok_or(WRONG_SLABS)?)
}
