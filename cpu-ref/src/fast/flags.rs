//! Each point's flags: its lower neighbours in the same bin.

use lopc_format::fast::flags::{Lower, comparable, is_valid};
use lopc_format::float::word_of_key;
use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid, STEPPING};
use lopc_format::{Error, Word};

use super::quantize::Binning;
use crate::neighbourhood::{Neighbourhood, RUN_POINTS};
use crate::solve::Flags;
use crate::{Cpu, Real};

/// The flags of a field under the `fast` codec's bins.
pub fn of<T: Real>(
    cpu: &Cpu,
    grid: Grid,
    values: &[T],
    binning: &Binning<T>,
) -> Result<Flags, Error> {
    let compare = match grid.directions() {
        1 => compare::<T, 1>,
        3 => compare::<T, 3>,
        _ => compare::<T, DIRECTIONS>,
    };
    let mut flags = Flags::empty(grid)?;
    cpu.map_parts(flags.sets_mut(), RUN_POINTS, |start, part| {
        let mut keys = Neighbourhood::new(grid);
        for (start, sets) in (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
            let missing = binning.missing;
            keys.load(cpu, values, start, move |value| comparable(&missing, value.to_word()));
            compare(cpu, binning, &keys, sets);
            keep_inside(cpu, grid, start, sets);
        }
    });
    Ok(flags)
}

/// Sets the flags as if every point had all neighbours.
fn compare<T: Real, const USED: usize>(
    cpu: &Cpu,
    binning: &Binning<T>,
    keys: &Neighbourhood<T::Word>,
    sets: &mut [u16],
) {
    vectorised!(cpu.isa, {
        // As wide as a key, so that the comparisons' results need not be narrowed one by one.
        let mut wide = [T::Word::ZERO; RUN_POINTS];
        let (Binning { quantizer, trim, .. }, own) = (*binning, keys.own());
        // A loop of its own, or the comparisons would fill the processor's queue waiting for it.
        for (bottom, &own) in wide.iter_mut().zip(own) {
            *bottom = quantizer.bottom(word_of_key(own));
        }
        if trim.is_exact {
            for (bottom, &own) in wide.iter_mut().zip(own) {
                *bottom = trim.around(own, *bottom, own).0;
            }
        }
        let neighbours: [_; USED] = std::array::from_fn(|direction| keys.towards(direction));
        for point in 0..RUN_POINTS {
            let lower = Lower::new(wide[point], own[point]);
            let bit = |is_set: bool, bit: usize| Word::truncate(i64::from(is_set) << bit);
            let mut set = T::Word::ZERO;
            for (direction, [later, earlier]) in neighbours.iter().enumerate() {
                set = set
                    | bit(lower.has_later(later[point]), direction)
                    | bit(lower.has_earlier(earlier[point]), EARLIER + direction);
            }
            wide[point] = if is_valid::<T>(own[point]) { set } else { T::Word::ZERO };
        }
        for (set, wide) in sets.iter_mut().zip(&wide) {
            *set = wide.to_i64() as u16;
        }
    });
}

/// Clears, in the sets of the points from `start`, the neighbours that lie outside the grid.
/// The sets must name only directions that the grid has.
pub fn keep_inside(cpu: &Cpu, grid: Grid, start: usize, sets: &mut [u16]) {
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
