//! Which neighbours of a tile's points are in their bins, and lower or higher than they are.

use lopc_format::fast::Quantizer;
use lopc_format::fast::flags::{comparable, is_valid};
use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid, OFFSETS};
use lopc_format::{Missing, Trim, Word};

use super::solve::tiling::{SolverTile, SolverTiling, TILE_CELLS};
use crate::control::Field;
use crate::intrinsics::Integer;
use crate::memory::Shared;
use crate::solve::{Arcs, step};
use crate::{Float, THREADS, block};

/// Loads the keys of a tile and its halo. Those outside the volume are in no bin.
#[inline(always)]
pub unsafe fn load_keys<F: Float>(
    field: &Field,
    missing: &Missing<F>,
    tiling: &SolverTiling,
    tile: &SolverTile,
    keys: Shared<F::Word>,
) {
    const LOADS: usize = TILE_CELLS.div_ceil(THREADS as usize);
    let (cell, cells) = (|load: usize| block::thread() + load as u32 * THREADS, tiling.cells(tile));
    // With the first load unconditional, the compiler works out only once what all loads share.
    let is_wanted = |load: usize| load == 0 || cell(load) < cells;
    let mut words = [missing.toggle(F::Word::ZERO); LOADS];
    unroll!(LOADS, |load| if is_wanted(load)
        && let Some(point) = tiling.point_in_cell(tile, cell(load))
    {
        words[load] = field.words::<F>().at(point).load();
    });
    unroll!(LOADS, |load| if is_wanted(load) {
        keys.at(cell(load)).store(comparable(missing, words[load]));
    });
}

/// The flag for a neighbour that is higher, or else lower.
#[inline(always)]
const fn flag(bit: usize, is_higher: bool) -> u32 {
    if is_higher { Arcs::new(0, 1 << bit).0 } else { Arcs::new(1 << bit, 0).0 }
}

/// The lower and the higher neighbours in the bin of the point whose key is at `own`, in a mesh with
/// `USED` directions.
///
/// With `prune`, an edge is left out if the other two sides of a triangle imply it. That changes no
/// subbin: if the long side runs against the order in memory, so does one of the short ones. It
/// halves the edges of a smooth volume, and both ends of an edge come to the same decision.
#[inline(always)]
pub unsafe fn same_bin_neighbours<F: Float, const USED: usize>(
    quantizer: &Quantizer<F>,
    trim: &Option<Trim<F::Word>>,
    cells: &Grid,
    own: Shared<F::Word>,
    prune: bool,
) -> Arcs {
    let keys = keys_around::<_, USED>(own, cells);
    let key = keys[ITSELF];
    let (mut bottom, mut top) = ends_of_bin(quantizer, key);
    if let Some(trim) = trim {
        (bottom, top) = trim.around(key, bottom, top);
    }
    // A neighbour's distance is counted upwards from the point, unsigned, and wraps. So the higher
    // neighbours come first and the lower ones last, among them an earlier one with the same key.
    let (mut distances, mut sets) = ([key; 16], 0);
    each_neighbour!(USED, |bit| {
        let is_later = bit < EARLIER;
        let from = if is_later { key } else { key.plus(F::Word::ONE) };
        let distance = keys[bit].minus(from);
        let (to_top, to_below) = (top.minus(key), bottom.minus(key).minus(F::Word::ONE));
        let is_higher =
            if is_later { !to_top.is_below(distance) } else { distance.is_below(to_top) };
        let is_lower =
            if is_later { to_below.is_below(distance) } else { !distance.is_below(to_below) };
        sets |= if is_higher {
            flag(bit, true)
        } else if is_lower {
            flag(bit, false)
        } else {
            0
        };
        distances[bit] = distance;
    });
    sets = if is_valid::<F>(key) { sets } else { 0 };
    if prune && sets & sets.wrapping_sub(1) != 0 {
        sets &= !implied::<_, USED>(&distances);
    }
    Arcs(sets)
}

/// The spare bit of a set of neighbours.
const ITSELF: usize = DIRECTIONS;

/// The keys of a point and its neighbours, by their bits. Those in one row are loaded together.
#[inline(always)]
unsafe fn keys_around<W: Integer, const USED: usize>(own: Shared<W>, cells: &Grid) -> [W; 16] {
    let mut keys = [W::default(); 16];
    [keys[EARLIER], keys[ITSELF], keys[0]] = own.at(step(cells, EARLIER)).load_three();
    unroll!(USED / 2, |row| {
        let (straight, slanted) = (2 * row + 1, 2 * row + 2);
        [keys[slanted], keys[straight]] = own.at(step(cells, slanted)).load_two();
        [keys[EARLIER + straight], keys[EARLIER + slanted]] =
            own.at(step(cells, EARLIER + straight)).load_two();
    });
    keys
}

/// The least and the greatest key in a valid key's bin. The bins are symmetric about zero.
#[inline(always)]
fn ends_of_bin<F: Float>(quantizer: &Quantizer<F>, key: F::Word) -> (F::Word, F::Word) {
    let magnitude = key.absolute() & F::Word::MAX;
    let (inner, negated_outer) =
        (quantizer.bottom(magnitude), quantizer.bottom(magnitude | F::Word::MIN));
    let negated = |end: F::Word| end.negated_if(true);
    if key < F::Word::ZERO {
        (negated_outer, negated(inner))
    } else {
        (inner, negated(negated_outer))
    }
}

/// The edges that a triangle implies. Of two adjacent neighbours, the one at the greater distance
/// goes if it is higher than the point, and the other if it is lower: each then has its partner
/// between itself and the point.
#[inline(always)]
fn implied<W: Word, const USED: usize>(distances: &[W; 16]) -> u32 {
    let mut implied = 0;
    each_neighbour!(USED, |bit| {
        each_neighbour!(USED, |other| if LATER_IN_LINK[bit] >> other & 1 != 0 {
            // Ties go to `bit`. If it alone is earlier than the point, its distance is 1 short.
            let is_first = if (bit < EARLIER) == (other < EARLIER) {
                !distances[other].is_below(distances[bit])
            } else {
                distances[bit].is_below(distances[other])
            };
            implied |= if is_first {
                flag(bit, false) | flag(other, true)
            } else {
                flag(bit, true) | flag(other, false)
            };
        });
    });
    implied
}

/// The triangles round a point, for pruning. Entry b is the set of the point's neighbours that are
/// joined to neighbour b by an edge and come after it in memory.
const LATER_IN_LINK: [u32; 16] = {
    const fn offset(bit: usize, axis: usize) -> i32 {
        if bit < EARLIER { OFFSETS[bit][axis] } else { -OFFSETS[bit - EARLIER][axis] }
    }
    const fn leads(from: usize, direction: usize, to: usize, axis: usize) -> bool {
        offset(from, axis) + OFFSETS[direction][axis] == offset(to, axis)
    }
    let mut sets = [0; 16];
    let mut entry = 0;
    while entry < 16 * 16 * DIRECTIONS {
        let (from, to, direction) = (entry % 16, entry / 16 % 16, entry / 256);
        if from % EARLIER < DIRECTIONS
            && to % EARLIER < DIRECTIONS
            && leads(from, direction, to, 0)
            && leads(from, direction, to, 1)
            && leads(from, direction, to, 2)
        {
            sets[from] |= 1 << to;
        }
        entry += 1;
    }
    sets
};
