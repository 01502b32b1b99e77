//! Decodes a box from only the chunks that hold its points. A chunk is a run of linear indices.

use std::ops::Range;

use lopc_format::fast::Parameters;
use lopc_format::fast::pack::CHUNK_POINTS;
use lopc_format::header::Header;
use lopc_format::stream::Chunk;
use lopc_format::{Error, Missing};

use super::pack::{self, Scratch};
use super::reconstruct::Rules;
use crate::region::{runs, runs_of};
use crate::{Cpu, Real, memory};

fn shape_of(header: &Header) -> Vec<usize> {
    header.shape.lengths().iter().map(|&length| length as usize).collect()
}

/// The numbers of the chunks that a box needs, in order.
pub(crate) fn chunks(header: &Header, region: &[Range<usize>]) -> Vec<u32> {
    let mut numbers = Vec::new();
    for run in runs(&shape_of(header), region) {
        let next = numbers.last().map_or(0, |last| last + 1);
        let first = next.max((run.start / CHUNK_POINTS) as u32);
        numbers.extend(first..run.end.div_ceil(CHUNK_POINTS) as u32);
    }
    numbers
}

/// Decodes a box into `values`, from the chunks that [`chunks`] names.
pub(crate) fn decompress<T: Real>(
    cpu: &Cpu,
    header: &Header,
    parameters: &Parameters,
    chunks: &[Chunk],
    region: &[Range<usize>],
    values: &mut [T],
) -> Result<(), Error> {
    let (rules, missing) = (Rules::of(header, parameters), Missing::of(header));
    let (shape, points) = (shape_of(header), header.shape.points() as usize);
    let results = cpu.map_parts(values, 1, |start, mut part| {
        let (mut scratch, mut decoded) = (Scratch::new()?, memory::zeroed::<T>(CHUNK_POINTS)?);
        let mut held = 0..0;
        for mut run in runs_of(&shape, region, start..start + part.len()) {
            while !run.is_empty() {
                if !held.contains(&run.start) {
                    let number = run.start / CHUNK_POINTS;
                    held = number * CHUNK_POINTS..points.min((number + 1) * CHUNK_POINTS);
                    let place = chunks.partition_point(|chunk| (chunk.number() as usize) < number);
                    let bytes = vectorised!(cpu.isa, chunks[place].open())?;
                    let out = &mut decoded[..held.len()];
                    pack::decode(cpu.isa, &mut scratch, &rules, &missing, bytes, out)?;
                }
                let (target, rest) = part.split_at_mut(run.end.min(held.end) - run.start);
                target.copy_from_slice(&decoded[run.start - held.start..][..target.len()]);
                (run.start, part) = (run.start + target.len(), rest);
            }
        }
        Ok(())
    });
    results.into_iter().collect()
}
