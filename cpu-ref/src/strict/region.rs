//! A box of a field, from only the tiles that it touches.

use std::ops::Range;

use lopc_format::Error;
use lopc_format::header::Header;
use lopc_format::stream::Chunk;
use lopc_format::strict::Parameters;

use super::field::decode;
use super::memory::Target;
use crate::{Cpu, Real};

/// The rising numbers of the tiles that hold points of the box.
pub(crate) fn chunks(
    header: &Header,
    parameters: &Parameters,
    region: &[Range<usize>],
) -> Vec<u32> {
    let mut numbers = vec![0];
    for ((axis, &length), range) in (0..).zip(header.shape.lengths()).zip(region) {
        let tile = parameters.tiling.length_along(axis);
        let (tiles, first) = ((length as u32).div_ceil(tile), range.start as u32 / tile);
        let end = if range.is_empty() { first } else { (range.end as u32).div_ceil(tile) };
        let along = |number: u32| (first..end).map(move |place| number * tiles + place);
        numbers = numbers.into_iter().flat_map(along).collect();
    }
    numbers
}

/// Decodes the box into `values`, in C order, from the chunks that [`chunks`] named.
pub(crate) fn decompress<T: Real>(
    cpu: &Cpu,
    header: &Header,
    parameters: &Parameters,
    chunks: &[Chunk],
    region: &[Range<usize>],
    values: &mut [T],
) -> Result<(), Error> {
    assert!(chunks.iter().map(Chunk::number).eq(self::chunks(header, parameters, region)));
    let shape: Vec<_> = region.iter().map(|range| range.len() as u64).collect();
    // SAFETY: it is used for this region, and each of the chunks has points in it.
    let target = unsafe { Target::contiguous(values, &shape) };
    let parts = chunks.chunks(cpu.task_length(chunks.len(), 1));
    let decode = |part: &[Chunk]| {
        decode::<T>(cpu, header, parameters, part.iter().copied(), region, &target)
    };
    cpu.map(parts, decode).into_iter().collect()
}
