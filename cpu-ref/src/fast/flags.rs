//! Each point's flags: its lower neighbours in the same bin.
//!
//! A value is quantized once, and an edge compared once, by its earlier end. Rings keep the results
//! until the points within reach have read them.

use std::hint::select_unpredictable;

use lopc_format::float::key;
use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid, STEPPING};
use lopc_format::{Error, Word};

use super::quantize::Binning;
use super::ring::Ring;
use crate::memory::CACHE_LINE_BYTES;
use crate::neighbourhood::{RUN_POINTS, Run};
use crate::simd::prefetch;
use crate::solve::Flags;
use crate::{Cpu, Isa, Real};

/// A task first repeats the work on one reach of points before its own, so it gets at least this many.
const LEAST_TASK_REACHES: usize = 4;

/// The flags of a field under the `fast` codec's bins.
pub fn of<T: Real>(
    cpu: &Cpu,
    grid: Grid,
    values: &[T],
    binning: &Binning<T>,
) -> Result<Flags, Error> {
    let compare = match grid.directions() {
        1 => Rings::compare::<1>,
        3 => Rings::compare::<3>,
        _ => Rings::compare::<DIRECTIONS>,
    };
    let reach = (grid.reach() as usize).next_multiple_of(RUN_POINTS);
    let share = values.len().div_ceil(cpu.threads()).next_multiple_of(RUN_POINTS);
    let length = share.max(LEAST_TASK_REACHES * reach);
    let mut flags = Flags::empty(grid)?;
    let parts = (0..).step_by(length).zip(flags.sets_mut().chunks_mut(length));
    let results = cpu.map(parts, |(first, part): (usize, _)| {
        let (mut rings, lead_in) = (Rings::new(grid, reach)?, first.saturating_sub(reach));
        for start in (lead_in..lead_in + reach).step_by(RUN_POINTS) {
            rings.quantize(cpu.isa, binning, values, start);
        }
        let mut step = |start: usize, sets: &mut [u16]| {
            rings.quantize(cpu.isa, binning, values, start + reach);
            compare(&mut rings, cpu.isa, start, sets);
        };
        (lead_in..first).step_by(RUN_POINTS).for_each(|start| step(start, &mut []));
        for (start, sets) in (first..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
            step(start, sets);
            keep_inside(cpu, grid, start, sets);
        }
        Ok(())
    });
    results.into_iter().collect::<Result<(), Error>>().map(|()| flags)
}

/// What a run needs of the points around it. Beyond the field's ends they hold anything.
struct Rings<T: Real> {
    strides: [usize; DIRECTIONS],
    /// Of the run and the points after it. A missing value's bin is `MIN`.
    bins: Ring<T::Word>,
    keys: Ring<T::Word>,
    /// Of the run and the points before it: their later neighbours in the same bin. The low byte has
    /// the lower ones, and the high byte the higher ones, to which the point is a lower earlier one.
    sides: Ring<u16>,
}

impl<T: Real> Rings<T> {
    fn new(grid: Grid, reach: usize) -> Result<Self, Error> {
        let runs = reach / RUN_POINTS + 1;
        let strides = std::array::from_fn(|direction| grid.stride(direction) as usize);
        Ok(Self {
            strides,
            bins: Ring::new(runs)?,
            keys: Ring::new(runs)?,
            sides: Ring::new(runs)?,
        })
    }

    /// Takes in the run of values from `start`.
    fn quantize(&mut self, isa: Isa, binning: &Binning<T>, values: &[T], start: usize) {
        let (place, values) = (self.bins.place(start), values.get(start..).unwrap_or_default());
        // The next run arrives while this one is compared.
        for point in (RUN_POINTS..2 * RUN_POINTS).step_by(CACHE_LINE_BYTES / size_of::<T>()) {
            prefetch(values, point);
        }
        self.bins.put(place, |bins| {
            self.keys
                .put(place, |keys| vectorised!(isa, bins_and_keys(*binning, values, bins, keys)));
        });
    }

    /// Sets the flags of the run from `start` as if every point had all neighbours.
    fn compare<const USED: usize>(&mut self, isa: Isa, start: usize, sets: &mut [u16]) {
        let (place, strides) = (self.bins.place(start), self.strides);
        vectorised!(isa, {
            let own = [&self.bins, &self.keys].map(|ring| ring.after(place, 0));
            let mut later = [own; USED];
            for (later, &stride) in later.iter_mut().zip(&strides) {
                *later = [self.bins.after(place, stride), self.keys.after(place, stride)];
            }
            // As wide as a key, so that the comparisons' results need not be narrowed one by one.
            let mut wide = [T::Word::ZERO; RUN_POINTS];
            // Vectorised.
            for (point, wide) in wide.iter_mut().enumerate() {
                let (bin, key, mut found) = (own[0][point], own[1][point], T::Word::ZERO);
                for (direction, [bins, keys]) in later.iter().enumerate() {
                    let [lower, higher] =
                        [0, EARLIER].map(|side| Word::truncate(1 << (side + direction)));
                    let side = select_unpredictable(keys[point] < key, lower, higher);
                    let is_level = T::Word::truncate(-i64::from(bins[point] == bin));
                    found = found | is_level & side;
                }
                *wide = if bin == T::Word::MIN { T::Word::ZERO } else { found };
            }
            self.sides.put(
                place,
                #[inline(always)]
                |sides| {
                    // Vectorised.
                    for (sides, wide) in sides.iter_mut().zip(&wide) {
                        *sides = wide.to_i64() as u16;
                    }
                },
            );
            let own = self.sides.after(place, 0);
            let mut earlier = [own; USED];
            for (earlier, &stride) in earlier.iter_mut().zip(&strides) {
                *earlier = self.sides.before(place, stride);
            }
            // Vectorised.
            for (point, set) in (0..RUN_POINTS).zip(sets) {
                let mut found = own[point] & 0xFF;
                for (direction, sides) in earlier.iter().enumerate() {
                    found |= sides[point] & 1 << (EARLIER + direction);
                }
                *set = found;
            }
        });
    }
}

#[inline(always)]
fn bins_and_keys<T: Real>(
    Binning { quantizer, trim, missing }: Binning<T>,
    values: &[T],
    bins: &mut Run<T::Word>,
    keys: &mut Run<T::Word>,
) {
    // Vectorised.
    for ((bin, slot), value) in bins.iter_mut().zip(keys.iter_mut()).zip(values) {
        let word = value.to_word();
        *bin = select_unpredictable(missing.contains(word), T::Word::MIN, quantizer.bin(word));
        *slot = key(word);
    }
    if trim.is_exact {
        // Vectorised.
        for (bin, &key) in bins.iter_mut().zip(keys.iter()) {
            *bin = select_unpredictable(*bin == T::Word::MIN, *bin, bin.plus(trim.shift(key)));
        }
    }
}

/// Clears, in the sets of the points from `start`, the neighbours that lie outside the grid.
/// The sets must name only directions that the grid has.
fn keep_inside(cpu: &Cpu, grid: Grid, start: usize, sets: &mut [u16]) {
    let [mut x, mut y, mut z] = grid.coordinates(start as u32);
    let [back, forth] = STEPPING[0];
    // The middle point of a row of three has the neighbours of any point between a row's ends.
    let endless = Grid { nx: 3, ..grid };
    let in_use = ((1 << grid.directions()) - 1) * (1 | 1 << EARLIER);
    vectorised!(cpu.isa, {
        let mut sets = sets;
        while !sets.is_empty() {
            let to_end = (grid.nx - x) as usize;
            let (row, rest) = sets.split_at_mut(to_end.min(sets.len()));
            let inside = endless.neighbours([1, y, z]);
            if inside != in_use {
                row.iter_mut().for_each(|set| *set &= inside);
            }
            if x == 0 {
                row[0] &= !back;
            }
            if let Some(last) = row.get_mut(to_end - 1) {
                *last &= !forth;
            }
            (x, y) = (0, y + 1);
            if y == grid.ny {
                (y, z) = (0, if z + 1 == grid.nz { 0 } else { z + 1 });
            }
            sets = rest;
        }
    });
}
