//! The `fast` codec from end to end.

pub mod flags;
mod inner;
mod narrowing;
mod pack;
mod quantize;
mod reconstruct;
pub(crate) mod region;
mod ring;

use std::sync::atomic::{AtomicI64, Ordering};

use lopc_format::extremes::Extremes;
use lopc_format::fast::Parameters;
use lopc_format::fast::pack::CHUNK_POINTS;
use lopc_format::header::{Body, Header};
use lopc_format::stream::Stream;
use lopc_format::{Error, Missing, Way, Word};

use crate::container::{self, Output};
use crate::memory::CACHE_LINE_BYTES;
use crate::simd::prefetch;
use crate::solve::{self, Flags, Subbins};
use crate::{Cpu, Real, range};
use pack::Scratch;
pub use quantize::Binning;
use reconstruct::Rules;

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
    header: Header,
    parameters: &Parameters,
    values: &[T],
    output: Output,
    solver: fn(&Cpu, Flags) -> Result<Subbins, Error>,
) -> Result<usize, Error> {
    let parameters = &Parameters { narrowing: narrowing::choose(&header, values), ..*parameters };
    let binning = Binning::of(&header, parameters);
    cpu.install(|| {
        let subbins = if binning.quantizer.is_lossless() {
            Subbins::zero()
        } else {
            solver(cpu, flags::of(cpu, header.grid()?, values, &binning)?)?
        };
        // Unless the range is known, each chunk adds to it while its values are in the cache.
        let finds_range = parameters.extremes == Extremes::blank(false);
        let (least, greatest) = (AtomicI64::new(i64::MAX), AtomicI64::new(i64::MIN));
        let encode = |scratch: &mut Scratch<T>, number: usize, out: &mut Vec<u8>| {
            let points = number * CHUNK_POINTS..values.len().min((number + 1) * CHUNK_POINTS);
            let (values, subbins) = (&values[points.clone()], subbins.part(points));
            let any_missing = pack::encode(cpu.isa, scratch, &binning, values, subbins, out)?;
            if finds_range {
                let (low, high) = if any_missing {
                    range::of_run(cpu.isa, values, &binning.missing.proper())
                } else {
                    range::of_valid_run(cpu.isa, values)
                };
                least.fetch_min(low.to_i64(), Ordering::Relaxed);
                greatest.fetch_max(high.to_i64(), Ordering::Relaxed);
            }
            Ok(())
        };
        container::write_and_amend(
            cpu,
            header,
            output,
            BATCH_CHUNKS,
            Scratch::new,
            encode,
            |header| {
                let found = Extremes::of_range(
                    least.load(Ordering::Relaxed),
                    greatest.load(Ordering::Relaxed),
                );
                let extremes = if finds_range { found } else { parameters.extremes };
                header.body = Body::Fast(Parameters {
                    largest_subbin: subbins.largest(),
                    extremes,
                    ..*parameters
                });
            },
        )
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
    let (rules, missing) = (Rules::of(&stream.header, parameters), Missing::of(&stream.header));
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
            // Vectorised.
            let bytes = vectorised!(cpu.isa, chunk.open())?;
            // The next chunk follows this one, and is likely to be about as long.
            (bytes.len()..2 * bytes.len())
                .step_by(CACHE_LINE_BYTES)
                .for_each(|at| prefetch(bytes, at));
            pack::decode(cpu.isa, &mut scratch, &rules, &missing, bytes, values)
        })
    });
    results.into_iter().collect()
}
