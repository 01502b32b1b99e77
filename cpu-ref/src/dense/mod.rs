//! The `dense` codec from end to end.
//!
//! Compressing: quantize → links → fit → each tile's symbols → counts → range coder.
//! Decompressing: each tile's bins → links → each tile's directions → solve → values.

mod bins;
mod decode;
mod directions;
mod encode;
mod fit;
mod forecasts;
mod links;
mod model;
mod quantize;
mod raw;
mod reconstruct;
mod setup;
mod sheet;
mod symbols;

use lopc_format::Error;
use lopc_format::dense;
use lopc_format::dense::tile::Tiling;
use lopc_format::header::{Codec, Header};
use lopc_format::stream::{Stream, chunks_offset};

use crate::container::{self, Output};
use crate::{Cpu, Real, fast, memory};
use decode::{Decoder, Slots};
use encode::Encoder;
use model::{Counts, Model};
use setup::Setup;
use symbols::Symbols;

/// Writes the stream of `values` and returns its length. The header needs its ε, its seams and, in
/// the parameter, [`dense::NARROW_BINS`] or nothing.
pub fn compress<T: Real>(
    cpu: &Cpu,
    header: Header,
    values: &[T],
    output: Output,
) -> Result<usize, Error> {
    compress_with(cpu, header, values, output, dense::tries_fast)
}

/// [`compress`] with the caller's own rule for when to try `fast`.
pub fn compress_with<T: Real>(
    cpu: &Cpu,
    mut header: Header,
    values: &[T],
    output: Output,
    tries_fast: fn(&Header, u64, u64) -> bool,
) -> Result<usize, Error> {
    header.chunks = Tiling::new(header.grid()?).chunks();
    cpu.install(|| {
        let (chunks, inversions) = encode(cpu, &header, values)?;
        let length = chunks.iter().map(|chunk| chunk.len() as u64).sum::<u64>();
        let length = chunks_offset(&header) + length;
        if tries_fast(&header, length, inversions) {
            let (as_fast, mut rival) = (Header { codec: Codec::Fast, ..header }, Vec::new());
            if fast::compress(cpu, as_fast, values, Output::Growing(&mut rival))? as u64 <= length {
                dense::wrap_fast(&Header::read(&rival)?).write(&mut rival);
                return container::copy(cpu, &rival, output);
            }
        }
        container::write(
            cpu,
            header,
            output,
            4,
            || Ok(()),
            |(), number, out| {
                memory::reserve(out, chunks[number].len())?;
                out.extend_from_slice(&chunks[number]);
                Ok(())
            },
        )
    })
}

/// The chunks, and how many points are inverted.
fn encode<T: Real>(cpu: &Cpu, header: &Header, values: &[T]) -> Result<(Vec<Vec<u8>>, u64), Error> {
    let setup = Setup::<T>::new(cpu, header)?;
    let tiles = setup.tiling.tiles() as usize;
    let bins = quantize::bins(cpu, &setup, values)?;
    let (links, inversions) = links::of(cpu, setup.tiling.grid, &bins, Some(values))?;
    let mut model = Model::new();
    fit::stencil(cpu, &setup.tiling, &bins, &mut model);
    fit::edges(cpu, &setup.tiling, &links, &mut model)?;

    let (stencil, scores) = (model.stencil(), directions::Scores::new(&model)?);
    let mut symbols: Vec<Symbols> = (0..tiles).map(|_| Symbols::default()).collect();
    let counts = cpu.map_parts(&mut symbols, 1, |first, part| {
        let mut bin_sheets = bins::Sheets::new(&setup, stencil)?;
        let mut direction_sheets = directions::Sheets::new(&setup.tiling)?;
        let mut counts = Counts::new()?;
        for (number, symbols) in (first as u32..).zip(part) {
            let tile = setup.tiling.tile(number);
            bin_sheets.encode(cpu.isa, &tile, values, &bins, symbols)?;
            direction_sheets.encode(cpu.isa, &scores, &tile, &links, symbols)?;
            counts.add(symbols);
        }
        Ok(counts)
    });
    drop((bins, links));
    model.set_frequencies(&counts.into_iter().collect::<Result<Vec<_>, Error>>()?);

    let shares = model.shares();
    let coded = cpu.map_parts(&mut symbols, 1, |first, part| {
        let mut encoder = Encoder::default();
        let chunks = (first as u32..).zip(part).map(|(number, symbols)| {
            let lanes = setup.tiling.tile(number).lanes as usize;
            encoder.chunk(cpu.isa, &shares, std::mem::take(symbols), lanes)
        });
        chunks.collect::<Vec<_>>()
    });
    let coded = coded.into_iter().flatten();
    let chunks = std::iter::once(Ok(model.to_chunk())).chain(coded).collect::<Result<_, _>>()?;
    Ok((chunks, inversions))
}

/// Checks that the index has a chunk for all points, which bounds what the stream can decode to.
pub fn check(header: &Header) -> Result<(), Error> {
    match dense::packed_as_fast(header) {
        Some(header) => fast::check(&header),
        None => dense::tiling(header).map(drop),
    }
}

/// Decodes into `values`, which has the stream's type and point count.
pub fn decompress<T: Real>(cpu: &Cpu, stream: &Stream, values: &mut [T]) -> Result<(), Error> {
    if let Some(header) = dense::packed_as_fast(&stream.header) {
        let mut stream = *stream;
        stream.header = header;
        return fast::decompress(cpu, &stream, values);
    }
    cpu.install(|| {
        let setup = Setup::<T>::new(cpu, &stream.header)?;
        let (tiling, isa) = (&setup.tiling, cpu.isa);
        let chunks = cpu.map(stream.chunks(), |chunk| vectorised!(isa, chunk.open()));
        let chunks = chunks.into_iter().collect::<Result<Vec<_>, _>>()?;
        let model = Model::from_chunk(chunks[0])?;
        let (stencil, shares) = (model.stencil(), model.shares());
        let slots = Slots::new(&shares)?;
        let decoders = (0..).zip(&chunks[1..]);
        let decoders = decoders.map(|(tile, bytes)| Decoder::new(bytes, tiling.tile(tile).lanes));
        let mut decoders = decoders.collect::<Result<Vec<_>, _>>()?;
        let batch = cpu.task_length(decoders.len(), 1);

        let mut bins = memory::zeroed::<T::Word>(values.len())?;
        let (bin_runs, value_runs) = (sheet::cut(tiling, &mut bins)?, sheet::cut(tiling, values)?);
        let mut tiles: Vec<_> = decoders.iter_mut().zip(bin_runs).zip(value_runs).collect();
        let results =
            cpu.map(tiles.chunks_mut(batch).zip((0..).step_by(batch)), |(part, first)| {
                let mut sheets = bins::Sheets::new(&setup, stencil)?;
                (first..).zip(part).try_for_each(|(number, ((decoder, bins), values))| {
                    sheets.decode(isa, &slots, &tiling.tile(number), decoder, bins, values)
                })
            });
        results.into_iter().collect::<Result<(), _>>()?;
        drop(tiles);

        let (mut links, _) = links::of::<T>(cpu, tiling.grid, &bins, None)?;
        let scores = directions::Scores::new(&model)?;
        let mut tiles: Vec<_> = decoders.iter_mut().zip(sheet::cut(tiling, &mut links)?).collect();
        let results =
            cpu.map(tiles.chunks_mut(batch).zip((0..).step_by(batch)), |(part, first)| {
                let mut sheets = directions::Sheets::new(tiling)?;
                (first..).zip(part).try_for_each(|(number, (decoder, links))| {
                    sheets.decode(isa, &scores, &shares, &tiling.tile(number), decoder, links);
                    decoder.finish()
                })
            });
        results.into_iter().collect::<Result<(), _>>()?;
        drop(tiles);
        reconstruct::values(cpu, &setup, &bins, &links, values)
    })
}
