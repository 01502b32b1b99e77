//! The `fast` codec from end to end.

pub mod flags;
mod pack;
mod quantize;
mod reconstruct;
pub(crate) mod region;

use lopc_format::fast::pack::CHUNK_POINTS;
use lopc_format::fast::{Parameters, Quantizer, Reconstruction};
use lopc_format::header::{Body, Header};
use lopc_format::stream::Stream;
use lopc_format::{Error, Missing, Way};

use crate::container::{self, Output};
use crate::memory::CACHE_LINE_BYTES;
use crate::simd::prefetch;
use crate::solve::{self, Flags, Subbins};
use crate::{Cpu, Real};
use pack::Scratch;

/// Chunks that a task packs at a time: few enough that their bytes stay in its cache.
const BATCH_CHUNKS: usize = 32;

/// Writes the stream of `values` and returns its length. The header needs its ε and its chunks.
pub(crate) fn compress<T: Real>(
    cpu: &Cpu,
    header: Header,
    parameters: &Parameters,
    values: &[T],
    output: Output,
) -> Result<usize, Error> {
    compress_with(cpu, header, parameters, values, output, solve::subbins)
}

/// [`compress`] with a solver of the caller's choice.
pub(crate) fn compress_with<T: Real>(
    cpu: &Cpu,
    mut header: Header,
    parameters: &Parameters,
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
        header.body = Body::Fast(Parameters { largest_subbin: subbins.largest(), ..*parameters });
        container::write(cpu, header, output, BATCH_CHUNKS, Scratch::new, |scratch, number, out| {
            let points = number * CHUNK_POINTS..values.len().min((number + 1) * CHUNK_POINTS);
            let (values, subbins) = (&values[points.clone()], subbins.part(points));
            pack::encode(cpu.isa, scratch, &quantizer, &missing, values, subbins, out)
        })
    })
}

/// The solver's: flags, nodes and worklists. Decoding takes a chunk at a time.
pub(crate) fn working_bytes(header: &Header, _: &Parameters, way: Way) -> u64 {
    if way == Way::Compress { 12 * header.shape.points() } else { 0 }
}

/// Decodes into `values`, which has the stream's type and point count.
pub(crate) fn decompress<T: Real>(
    cpu: &Cpu,
    stream: &Stream,
    parameters: &Parameters,
    values: &mut [T],
) -> Result<(), Error> {
    let (reconstruction, missing) =
        (Reconstruction::of(&stream.header, parameters), Missing::of(&stream.header));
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
