//! The `dense` codec from end to end.
//!
//! Compressing: quantize → links → fit → each tile's symbols → counts → range coder.
//! Decompressing: each tile's bins → links → each tile's directions → flags → solve → values.

mod bins;
mod decode;
mod directions;
mod encode;
mod exact;
mod fit;
mod forecasts;
mod landings;
mod links;
mod model;
mod order;
mod quantize;
mod raw;
mod reconstruct;
mod setup;
mod sheet;
mod symbols;

use lopc_format::dense::{Parameters, contest};
use lopc_format::header::{Body, Header};
use lopc_format::stream::Stream;
use lopc_format::{Error, Way, mesh};

use crate::container::{self, Output};
use crate::{Cpu, Real, fast, memory, range};
use decode::{Decoder, Slots};
use encode::Encoder;
use model::{Counts, Model};
use order::Order;
use setup::Setup;
use symbols::Symbols;

/// Writes the stream of `values` and returns its length. The header needs its ε and its chunks.
pub fn compress<T: Real>(
    cpu: &Cpu,
    header: Header,
    parameters: &Parameters,
    values: &[T],
    output: Output,
) -> Result<usize, Error> {
    compress_with(cpu, header, parameters, values, output, true)
}

/// [`compress`], with or without the contest against `fast`.
pub fn compress_with<T: Real>(
    cpu: &Cpu,
    mut header: Header,
    parameters: &Parameters,
    values: &[T],
    output: Output,
    has_contest: bool,
) -> Result<usize, Error> {
    cpu.install(|| {
        let parameters = &mut { *parameters };
        if parameters.extremes.is_blank() {
            parameters.extremes =
                range::extremes(cpu, &header, values, parameters.extremes.is_exact);
            header.body = Body::Dense(*parameters);
        }
        let (chunks, inversions) = encode(cpu, &header, parameters, values)?;
        header.stream_bytes += chunks.iter().map(|chunk| chunk.len() as u64).sum::<u64>();
        let mut rival = Vec::new();
        let pack = |header: &Header, own: &_| {
            fast::compress(cpu, *header, own, values, Output::Growing(&mut rival))?;
            Header::read(&rival)
        };
        if has_contest && contest::winning_rival(&header, parameters, inversions, pack)?.is_some() {
            return container::copy(cpu, &rival, output);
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
fn encode<T: Real>(
    cpu: &Cpu,
    header: &Header,
    parameters: &Parameters,
    values: &[T],
) -> Result<(Vec<Vec<u8>>, u64), Error> {
    let setup = Setup::<T>::new(cpu, header, parameters)?;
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

/// Decoding holds four words a point at its peak, the marks of the seams and the worklists, and notes
/// where each row lies. Compressing takes no more, even with the contest.
pub fn working_bytes(header: &Header, _: &Parameters, _: Way) -> u64 {
    const ROW_BYTES: u64 = 32;
    let (points, row) = (header.shape.points(), mesh::extents(header.shape.lengths())[0]);
    (4 * header.value_type.bytes() as u64 + 2) * points + ROW_BYTES * (points / row.max(1))
}

/// Decodes into `values`, which has the stream's type and point count.
pub fn decompress<T: Real>(
    cpu: &Cpu,
    stream: &Stream,
    parameters: &Parameters,
    values: &mut [T],
) -> Result<(), Error> {
    cpu.install(|| {
        let setup = Setup::<T>::new(cpu, &stream.header, parameters)?;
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

        let (links, _) = links::of::<T>(cpu, tiling.grid, &bins, None)?;
        let mut order = Order::new(cpu, tiling.grid, &links)?;
        let scores = directions::Scores::new(&model)?;
        let mut tiles: Vec<_> =
            decoders.iter_mut().zip(sheet::cut(tiling, order.above_mut())?).collect();
        let results =
            cpu.map(tiles.chunks_mut(batch).zip((0..).step_by(batch)), |(part, first)| {
                let mut sheets = directions::Sheets::new(tiling)?;
                (first..).zip(part).try_for_each(|(number, (decoder, above))| {
                    sheets.decode(
                        isa,
                        (&scores, &shares),
                        &tiling.tile(number),
                        &links,
                        decoder,
                        above,
                    );
                    decoder.finish()
                })
            });
        results.into_iter().collect::<Result<(), _>>()?;
        drop((tiles, links));
        reconstruct::values(cpu, &setup, &bins, &order, values)
    })
}
