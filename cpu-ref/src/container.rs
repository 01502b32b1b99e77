//! Writes header, index and chunks for any codec.

use lopc_format::Error;
use lopc_format::header::Header;
use lopc_format::stream::{Entry, INDEX_ENTRY_BYTES, chunks_offset};

use crate::{Cpu, memory};

/// Where a stream goes.
pub enum Output<'a> {
    /// To the end of a vector, which grows.
    Growing(&'a mut Vec<u8>),
    /// To the start of a buffer, which must be long enough.
    Fixed(&'a mut [u8]),
}

impl Output<'_> {
    /// Puts the parts after the `written` bytes of the stream, unless a fixed buffer is too short.
    fn append(&mut self, cpu: &Cpu, written: usize, parts: &[&[u8]]) -> Result<usize, Error> {
        let end = written + parts.iter().map(|part| part.len()).sum::<usize>();
        match self {
            Self::Growing(bytes) => memory::append(cpu, bytes, parts)?,
            Self::Fixed(bytes) => {
                if let Some(room) = bytes.get_mut(written..end) {
                    let places = memory::cut_like(room, parts);
                    cpu.map(places.zip(parts), |(place, part)| place.copy_from_slice(part));
                }
            }
        }
        Ok(end)
    }

    /// Reserves the stream's likely length, extrapolated from the `share` of the chunks written so
    /// far. A vector that keeps growing is copied and gets no huge pages. It is a guess, so failing
    /// does no harm.
    fn anticipate(&mut self, written: usize, share: f64) {
        if let Self::Growing(bytes) = self {
            let rest = (written as f64 / share) as usize - written;
            if bytes.capacity() - bytes.len() < rest && bytes.try_reserve(rest + rest / 2).is_ok() {
                memory::ask_for_huge_pages(bytes.spare_capacity_mut());
            }
        }
    }

    /// The stream, once all its `length` bytes have been appended.
    fn stream(&mut self, length: usize) -> Result<&mut [u8], Error> {
        match self {
            Self::Growing(bytes) => {
                let start = bytes.len() - length;
                Ok(&mut bytes[start..])
            }
            Self::Fixed(bytes) => {
                let short =
                    Error::ShortOutput { needed: length as u64, available: bytes.len() as u64 };
                bytes.get_mut(..length).ok_or(short)
            }
        }
    }
}

/// Writes a stream that is already whole, and returns its length.
pub fn copy(cpu: &Cpu, stream: &[u8], mut output: Output) -> Result<usize, Error> {
    let written = output.append(cpu, 0, &[stream])?;
    output.stream(written).map(|_| written)
}

/// One task's working memory, kept from batch to batch.
struct Packer<S> {
    scratch: S,
    bytes: Vec<u8>,
}

/// Writes a stream of `header.chunks` chunks and returns its length, which it also puts in the
/// header.
///
/// `encode` appends the chunk with the given number, which is then padded with zeros to a multiple
/// of 4. Tasks take `batch` chunks at a time, and their output is copied while it is in the cache.
pub fn write<S: Send>(
    cpu: &Cpu,
    header: Header,
    output: Output,
    batch: usize,
    scratch: impl Fn() -> Result<S, Error>,
    encode: impl Fn(&mut S, usize, &mut Vec<u8>) -> Result<(), Error> + Sync,
) -> Result<usize, Error> {
    write_and_amend(cpu, header, output, batch, scratch, encode, |_| ())
}

/// [`write`] for a codec that learns more for the header while it encodes. `amend` comes after the
/// last chunk, and must not change the header's length.
pub fn write_and_amend<S: Send>(
    cpu: &Cpu,
    mut header: Header,
    mut output: Output,
    batch: usize,
    scratch: impl Fn() -> Result<S, Error>,
    encode: impl Fn(&mut S, usize, &mut Vec<u8>) -> Result<(), Error> + Sync,
    amend: impl FnOnce(&mut Header),
) -> Result<usize, Error> {
    let mut front = memory::zeroed::<u8>(chunks_offset(&header) as usize)?;
    let mut written = output.append(cpu, 0, &[&front])?;
    let index_end = written;
    let index = front[header.bytes()..].as_chunks_mut::<INDEX_ENTRY_BYTES>().0;
    let batch = batch.min(cpu.task_length(index.len(), 1));
    let tasks = index.len().div_ceil(cpu.task_length(index.len(), batch));
    let mut packers = (0..tasks.max(1))
        .map(|_| Ok(Packer { scratch: scratch()?, bytes: Vec::new() }))
        .collect::<Result<Vec<_>, Error>>()?;
    let wave_length = packers.len() * batch;
    for (wave, entries) in index.chunks_mut(wave_length).enumerate() {
        let tasks = packers.iter_mut().zip(entries.chunks_mut(batch)).enumerate();
        let parts = cpu.map(tasks, |(task, (Packer { scratch, bytes }, entries))| {
            bytes.clear();
            for (number, entry) in (wave * wave_length + task * batch..).zip(entries) {
                let start = bytes.len();
                encode(scratch, number, bytes)?;
                memory::reserve(bytes, 3)?;
                bytes.resize(bytes.len().next_multiple_of(4), 0);
                let chunk = &bytes[start..];
                // Vectorised.
                *entry = vectorised!(cpu.isa, Entry::of(number as u32, chunk)).to_bytes();
            }
            Ok(&bytes[..])
        });
        written =
            output.append(cpu, written, &parts.into_iter().collect::<Result<Vec<_>, _>>()?)?;
        let share = ((wave + 1) * wave_length) as f64 / f64::from(header.chunks);
        output.anticipate(written - index_end, share.min(1.0));
    }
    amend(&mut header);
    header.stream_bytes = written as u64;
    header.write(&mut front);
    output.stream(written)?[..front.len()].copy_from_slice(&front);
    Ok(written)
}
