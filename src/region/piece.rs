//! Decodes a box of a stream in one piece, and reads only the chunks that it needs.

use std::ops::Range;

use lopc_cpu_ref::{memory, region};
use lopc_format::header::{Header, MAX_HEADER_BYTES};
use lopc_format::stream::{Chunk, Entry, Index, check_index, check_length, chunks_offset};

use crate::{DecodeOptions, Error, Float, Info, Result, device};

/// Chunks that lie end to end, and so are read together.
struct Stretch {
    place: Range<u64>,
    entries: Vec<(u32, Entry)>,
}

/// Decodes `wanted` into `out`. `read` gives a range of the stream, which has `length` bytes.
///
/// The caller has checked the box, and that `out` has its size and the stream's type.
pub(crate) fn decode<T: Float, B: AsRef<[u8]>, E: From<Error>>(
    length: u64,
    mut read: impl FnMut(Range<u64>) -> Result<B, E>,
    wanted: &[Range<usize>],
    out: &mut [T],
    options: &DecodeOptions,
) -> Result<(), E> {
    let header = read_header(read(0..length.min(MAX_HEADER_BYTES as u64))?.as_ref(), length)?;
    // The whole field may go to a GPU.
    if out.len() as u64 == header.shape.points() {
        return Ok(crate::decompress_into(read(0..length)?.as_ref(), out, options)?);
    }
    let Some(numbers) = lopc_cpu_ref::region_chunks(&header, wanted) else {
        return Ok(cut_from_whole(&header, read(0..length)?.as_ref(), wanted, out, options)?);
    };
    let stretches = find(&header, read(0..chunks_offset(&header))?.as_ref(), &numbers)?;
    let places = stretches.iter().map(|stretch| stretch.place.clone());
    let contents = places.map(read).collect::<Result<Vec<_>, E>>()?;

    let mut chunks = Vec::with_capacity(numbers.len());
    for (stretch, bytes) in stretches.iter().zip(&contents) {
        let mut rest = bytes.as_ref();
        for &(number, entry) in &stretch.entries {
            let (own, later) = rest.split_at(entry.bytes as usize);
            chunks.push(Chunk::new(number, entry, own));
            rest = later;
        }
    }
    let work = header.shape.points() * numbers.len() as u64 / u64::from(header.chunks.max(1));
    let cpu = &device::cpu(options.threads, work as usize)?;
    let values = bytemuck::cast_slice_mut(out);
    lopc_cpu_ref::decompress_region(cpu, &header, &chunks, wanted, values)
        .map_err(|error| Error::from(error).into())
}

/// How many bytes [`decode`] holds of the stream, and whether it decodes the whole field to cut the
/// box from it.
pub(crate) fn cost<B: AsRef<[u8]>, E: From<Error>>(
    length: u64,
    mut read: impl FnMut(Range<u64>) -> Result<B, E>,
    wanted: &[Range<usize>],
) -> Result<(u64, bool), E> {
    let header = read_header(read(0..length.min(MAX_HEADER_BYTES as u64))?.as_ref(), length)?;
    let Some(numbers) = lopc_cpu_ref::region_chunks(&header, wanted) else {
        return Ok((length, true));
    };
    let front = chunks_offset(&header);
    let stretches = find(&header, read(0..front)?.as_ref(), &numbers)?;
    Ok((front + stretches.iter().map(|it| it.place.end - it.place.start).sum::<u64>(), false))
}

fn read_header(start: &[u8], length: u64) -> Result<Header> {
    let header = Header::read(start)?;
    check_length(&header, length)?;
    check_index(&header)?;
    Ok(header)
}

/// Where the chunks with these rising numbers lie. `front` is the header and the index.
fn find(header: &Header, front: &[u8], numbers: &[u32]) -> Result<Vec<Stretch>> {
    let (mut stretches, mut numbers) = (Vec::<Stretch>::new(), numbers.iter().peekable());
    let mut end = front.len() as u64;
    for (number, entry) in (0..).zip(Index::read(header, front)?.entries()) {
        let start = end;
        end += u64::from(entry.bytes);
        if numbers.next_if_eq(&&number).is_none() {
            continue;
        }
        match stretches.last_mut() {
            Some(last) if last.place.end == start => {
                last.place.end = end;
                last.entries.push((number, entry));
            }
            _ => stretches.push(Stretch { place: start..end, entries: vec![(number, entry)] }),
        }
    }
    Ok(stretches)
}

/// For a codec in which any point may depend on any other.
fn cut_from_whole<T: Float>(
    header: &Header,
    stream: &[u8],
    wanted: &[Range<usize>],
    out: &mut [T],
    options: &DecodeOptions,
) -> Result<()> {
    let info = Info::of(header)?;
    options.check_size(&info)?;
    let mut field = memory::zeroed::<T>(header.shape.points() as usize)?;
    crate::decompress_into(stream, &mut field, options)?;
    region::copy_shared((&field, &region::whole(&info.shape)), (out, wanted));
    Ok(())
}
