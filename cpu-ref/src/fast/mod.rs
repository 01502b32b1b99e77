//! The `fast` codec from end to end.

pub mod flags;
mod pack;
mod quantize;
mod reconstruct;

use lopc_format::fast::pack::{CHUNK_POINTS, chunk_count};
use lopc_format::fast::{Quantizer, Reconstruction};
use lopc_format::header::Header;
use lopc_format::stream::{Stream, WRONG_INDEX};
use lopc_format::{Error, Missing};

use crate::container::{self, Output};
use crate::memory::CACHE_LINE_BYTES;
use crate::simd::prefetch;
use crate::solve::{self, Flags, Subbins};
use crate::{Cpu, Real};
use pack::Scratch;

/// Chunks that a task packs at a time: few enough that their bytes stay in its cache.
const BATCH_CHUNKS: usize = 32;

/// Writes the stream of `values` and returns its length. The header needs its ε; the codec's own
/// fields are filled in here.
pub fn compress<T: Real>(
    cpu: &Cpu,
    header: Header,
    values: &[T],
    output: Output,
) -> Result<usize, Error> {
    compress_with(cpu, header, values, output, solve::subbins)
}

/// [`compress`] with a solver of the caller's choice.
pub fn compress_with<T: Real>(
    cpu: &Cpu,
    mut header: Header,
    values: &[T],
    output: Output,
    solver: fn(&Cpu, Flags) -> Result<Subbins, Error>,
) -> Result<usize, Error> {
    let (quantizer, missing) = (Quantizer::new(header.epsilon), Missing::of(&header));
    cpu.install(|| {
        let subbins = if quantizer.is_lossless() {
            Subbins::zero()
        } else {
            solver(cpu, flags::of(cpu, header.grid()?, values, &quantizer, &missing)?)?
        };
        header.parameter = subbins.largest();
        header.chunks = chunk_count(values.len()) as u32;
        container::write(cpu, header, output, BATCH_CHUNKS, Scratch::new, |scratch, number, out| {
            let points = number * CHUNK_POINTS..values.len().min((number + 1) * CHUNK_POINTS);
            let (values, subbins) = (&values[points.clone()], subbins.part(points));
            pack::encode(cpu.isa, scratch, &quantizer, &missing, values, subbins, out)
        })
    })
}

/// Checks that the index has a chunk for all points, which bounds what the stream can decode to.
pub fn check(header: &Header) -> Result<(), Error> {
    let expected = chunk_count(header.grid()?.points as usize);
    if header.chunks as usize == expected { Ok(()) } else { Err(WRONG_INDEX) }
}

/// Decodes into `values`, which has the stream's type and point count.
pub fn decompress<T: Real>(cpu: &Cpu, stream: &Stream, values: &mut [T]) -> Result<(), Error> {
    check(&stream.header)?;
    let (reconstruction, missing) =
        (Reconstruction::of(&stream.header), Missing::of(&stream.header));
    let length = cpu.task_length(values.len(), CHUNK_POINTS);
    let mut chunks = stream.chunks();
    let tasks = values.chunks_mut(length).map(|part| {
        let from_here = chunks.clone();
        chunks.nth(length / CHUNK_POINTS - 1);
        (part, from_here)
    });
    let results = cpu.map(tasks, |(part, chunks)| {
        let mut scratch = Scratch::new()?;
        part.chunks_mut(CHUNK_POINTS).zip(chunks).try_for_each(|(values, chunk)| {
            let bytes = vectorised!(cpu.isa, chunk.open())?;
            // The next chunk follows this one, and is likely to be about as long.
            (bytes.len()..2 * bytes.len())
                .step_by(CACHE_LINE_BYTES)
                .for_each(|at| prefetch(bytes, at));
            pack::decode(cpu.isa, &mut scratch, &reconstruction, &missing, bytes, values)
        })
    });
    results.into_iter().collect()
}
