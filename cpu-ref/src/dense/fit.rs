//! Fits the model's weights by least squares: sums the normal equations over a sample, and solves
//! them.

use std::array::from_fn;

use bytemuck::cast;
use lopc_format::dense::edges::{EDGES, FEATURE_BYTES, FEATURES, Links};
use lopc_format::dense::fit::{self, CONSTANT_FEATURE, EdgeSample, LEAST_EDGE_SAMPLES, Sampling};
use lopc_format::dense::predict::WEIGHTS;
use lopc_format::dense::tile::{self, TAPS, Tiling};
use lopc_format::{Error, Word, unrolled};

use super::model::Model;
use crate::simd::prefetch;
use crate::{Cpu, Isa, memory};

/// Samples that are transposed together, so that each sum of products is a loop over two arrays.
const BATCH: usize = 512;

/// The samples' numbers, in a part for each task.
fn parts(cpu: &Cpu, sampling: Sampling) -> impl Iterator<Item = std::ops::Range<u32>> {
    let length = (sampling.count as usize).div_ceil(cpu.threads()).max(BATCH);
    (0..sampling.count)
        .step_by(length)
        .map(move |first| first..sampling.count.min(first + length as u32))
}

/// How many samples ahead to prefetch: each one's taps are cache misses.
const LEAD: u32 = 6;

/// Runs `work` compiled for the tiling's rank, which makes its taps constants.
#[inline(always)]
fn by_rank<R>(tiling: &Tiling, mut work: impl FnMut(&Tiling) -> R) -> R {
    let mut tiling = *tiling;
    match tiling.rank {
        2 => work(&tiling),
        3 => work(&tiling),
        _ => {
            tiling.rank = 1;
            work(&tiling)
        }
    }
}

/// Sets the stencil's weights.
pub fn stencil<W: Word>(cpu: &Cpu, tiling: &Tiling, bins: &[W], model: &mut Model) {
    let sampling = Sampling::for_stencil(tiling.grid.points);
    let (nx, ny) = (tiling.grid.nx as usize, tiling.grid.ny as usize);
    let rows: [usize; TAPS] = from_fn(|tap| {
        let [_, rows, planes] = tile::tap(tiling.rank, tap);
        (planes as usize * ny).wrapping_add_signed(rows as isize).wrapping_mul(nx)
    });
    let sums = cpu.map(parts(cpu, sampling), |part| {
        vectorised!(cpu.isa, {
            let mut sums = [[0i64; TAPS]; WEIGHTS];
            for first in part.clone().step_by(BATCH) {
                let mut columns = [[0; BATCH]; TAPS];
                by_rank(
                    tiling,
                    #[inline(always)]
                    |tiling| {
                        for (at, number) in (first..part.end).take(BATCH).enumerate() {
                            let soon =
                                sampling.index((number + LEAD).min(sampling.count - 1)) as usize;
                            rows.iter().for_each(|&back| prefetch(bins, soon.wrapping_sub(back)));
                            let index = sampling.index(number);
                            let sample =
                                fit::stencil_sample(tiling, index, |index| bins[index as usize]);
                            columns
                                .iter_mut()
                                .zip(sample)
                                .for_each(|(column, term)| column[at] = term);
                        }
                    },
                );
                for (row, sums) in sums.iter_mut().enumerate() {
                    for (sum, column) in sums.iter_mut().zip(&columns).skip(row) {
                        // Vectorised.
                        for (&a, &b) in columns[row].iter().zip(column) {
                            *sum += i64::from(i32::from(a) * i32::from(b));
                        }
                    }
                }
            }
            sums
        })
    });
    let sum = |a: usize, b: usize| sums.iter().map(|sums| sums[a.min(b)][a.max(b)]).sum();
    let mut equations: [[f64; TAPS]; WEIGHTS] =
        from_fn(|row| from_fn(|column| fit::stencil_entry(row, column, sum(row, column))));
    eliminate::<TAPS, 1>(&mut equations);
    for (row, equation) in equations.iter().enumerate() {
        model.set_stencil_weight(row, fit::stencil_weight(equation[WEIGHTS], equation[row]));
    }
}

/// Sets the edges' weights.
pub fn edges(cpu: &Cpu, tiling: &Tiling, links: &[u32], model: &mut Model) -> Result<(), Error> {
    let sampling = Sampling::for_edges(tiling.grid.points);
    let samples = cpu.map(parts(cpu, sampling), |part| {
        let mut samples = Vec::new();
        memory::reserve(&mut samples, part.len())?;
        let links = |index: u32| Links::unpack(links[index as usize]);
        vectorised!(
            cpu.isa,
            by_rank(
                tiling,
                #[inline(always)]
                |tiling| {
                    for number in part.clone() {
                        let sample = EdgeSample::new(tiling, sampling.index(number), links);
                        if sample.coded != 0 {
                            samples.push(sample);
                        }
                    }
                }
            )
        );
        Ok(samples)
    });
    let samples = samples.into_iter().collect::<Result<Vec<_>, Error>>()?;
    let weights =
        cpu.map(0..EDGES, |edge| vectorised!(cpu.isa, weights(cpu.isa, &planes(edge, &samples)?)));
    for (edge, weights) in weights.into_iter().enumerate() {
        for (feature, weight) in weights?.into_iter().enumerate() {
            model.set_edge_weight(edge, feature, weight);
        }
    }
    Ok(())
}

/// One bit for each of a batch of samples.
type Plane = [u8; BATCH / 8];

/// Transposes the samples that code this edge into a bit vector for each feature. How often two
/// features occur together is then the population count of an AND.
#[inline(always)]
fn planes(edge: usize, parts: &[Vec<EdgeSample>]) -> Result<Vec<Plane>, Error> {
    let mut chosen = Vec::new();
    memory::reserve(&mut chosen, parts.iter().map(Vec::len).sum::<usize>() + 1)?;
    let Some(any) = parts.iter().flatten().next() else { return Ok(Vec::new()) };
    chosen.resize(chosen.capacity(), any);
    let mut count = 0;
    for samples in parts {
        for sample in samples {
            chosen[count] = sample;
            count += usize::from(sample.coded >> edge & 1);
        }
    }
    let batches = count.div_ceil(BATCH);
    let mut planes = memory::zeroed::<Plane>(FEATURES * batches)?;
    for (batch, samples) in chosen[..count].chunks(BATCH).enumerate() {
        let mut bytes = [[0u8; BATCH]; FEATURE_BYTES];
        for (at, sample) in (0..BATCH).zip(samples) {
            unrolled(FEATURE_BYTES, |byte| bytes[byte][at] = sample.features(edge, byte));
        }
        for (byte, bytes) in bytes.iter().enumerate() {
            // The order of the samples within a plane is free, so whole vectors move at once.
            let parts: [[u64; 8]; 8] = cast(*bytes);
            for bit in 0..8 {
                let mut plane = [0; 8];
                // Vectorised.
                for (place, part) in parts.iter().enumerate() {
                    for (bits, eight) in plane.iter_mut().zip(part) {
                        *bits |= (eight >> bit & 0x0101_0101_0101_0101) << place;
                    }
                }
                planes[(8 * byte + bit) * batches + batch] = cast(plane);
            }
        }
    }
    Ok(planes)
}

/// One edge's weights, from the bit vectors of [`planes`].
#[inline(always)]
fn weights(isa: Isa, planes: &[Plane]) -> Result<[i8; FEATURES - 1], Error> {
    let batches = planes.len() / FEATURES;
    let of = |feature: usize| &planes[feature * batches..][..batches];
    let alone: [u32; FEATURES] = from_fn(|feature| isa.count_common(of(feature), of(feature)));
    if alone[CONSTANT_FEATURE] < LEAST_EDGE_SAMPLES {
        return Ok([0; FEATURES - 1]);
    }
    let mut counts = memory::zeroed::<[u32; FEATURES]>(FEATURES)?;
    for a in (0..FEATURES).filter(|&a| alone[a] > 0) {
        for b in (a..FEATURES).filter(|&b| alone[b] > 0) {
            counts[a][b] = isa.count_common(of(a), of(b));
            counts[b][a] = counts[a][b];
        }
    }
    let mut equations = memory::zeroed::<[f64; FEATURES]>(FEATURES - 1)?;
    for (row, equation) in equations.iter_mut().enumerate() {
        for (column, entry) in equation.iter_mut().enumerate() {
            *entry = fit::edge_entry(row, column, |a, b| counts[a][b]);
        }
    }
    eliminate::<FEATURES, 8>(&mut equations);
    Ok(from_fn(|row| fit::edge_weight(equations[row][FEATURES - 1], equations[row][row])))
}

/// Gauss–Jordan elimination, `WIDTH` columns at a time. Each unknown is then its row's last entry
/// over its diagonal.
#[inline(always)]
fn eliminate<const COLUMNS: usize, const WIDTH: usize>(equations: &mut [[f64; COLUMNS]]) {
    const { assert!(COLUMNS.is_multiple_of(WIDTH)) };
    for pivot in 0..equations.len() {
        // Taking away a multiple of zero changes nothing, so whole vectors can start early.
        let (mut pivot_row, diagonal) = (equations[pivot], equations[pivot][pivot]);
        pivot_row[..=pivot].fill(0.0);
        for (row, equation) in equations.iter_mut().enumerate() {
            if row == pivot || equation[pivot] == 0.0 {
                continue;
            }
            let factor = equation[pivot] / diagonal;
            let parts = equation.as_chunks_mut::<WIDTH>().0.iter_mut();
            // Vectorised.
            for (entries, others) in parts.zip(pivot_row.as_chunks::<WIDTH>().0).skip(pivot / WIDTH)
            {
                *entries = from_fn(|at| fit::eliminate(entries[at], factor, others[at]));
            }
        }
    }
}
