//! Which neighbours of a tile's points are in their bins, and lower or higher than they are.

use lopc_format::fast::Quantizer;
use lopc_format::fast::flags::{comparable, is_valid};
use lopc_format::float::word_of_key;
use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid, OFFSETS};
use lopc_format::{Missing, Span, Trim, Word};

use super::solve::tiling::{SolverTile, SolverTiling};
use crate::control::Field;
use crate::intrinsics::Scalar;
use crate::memory::Shared;
use crate::solve::step;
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
    const LOADS: usize = 4;
    let mut first = block::thread();
    while first < tiling.padded.points {
        let cell = |load: usize| first + load as u32 * THREADS;
        let mut words = [missing.toggle(F::Word::ZERO); LOADS];
        unroll!(LOADS, |load| {
            let (point, is_inside) = tiling.point(tile, tiling.cell_coordinates(cell(load)));
            if is_inside & (cell(load) < tiling.padded.points) {
                words[load] = field.words::<F>().at(point).load();
            }
        });
        unroll!(LOADS, |load| if cell(load) < tiling.padded.points {
            keys.at(cell(load)).store(comparable(missing, words[load]));
        });
        first = cell(LOADS);
    }
}

/// The lower and the higher neighbours in the bin of the point whose key is at `own`.
///
/// With `prune`, an edge is left out if the other two sides of a triangle imply it. That changes no
/// subbin: if the long side runs against the order in memory, so does one of the short ones. It
/// halves the edges of a smooth volume, and both ends of an edge come to the same decision.
#[inline(always)]
pub unsafe fn same_bin_neighbours<F: Float>(
    quantizer: &Quantizer<F>,
    trim: &Trim<F::Word>,
    tiling: &SolverTiling,
    own: Shared<F::Word>,
    prune: bool,
) -> (u32, u32) {
    let key = own.load();
    let mut span = quantizer.span(quantizer.bin(word_of_key(key)));
    if trim.is_exact {
        (span.bottom, span.top) = trim.around(key, span.bottom, span.top);
    }
    let sets = match tiling.grid.directions() {
        1 => compare::<_, 1>(own, key, span, &tiling.padded, false),
        3 => compare::<_, 3>(own, key, span, &tiling.padded, prune),
        _ => compare::<_, DIRECTIONS>(own, key, span, &tiling.padded, prune),
    };
    if is_valid::<F>(key) { sets } else { (0, 0) }
}

#[inline(always)]
unsafe fn compare<W: Word + Scalar, const USED: usize>(
    own: Shared<W>,
    key: W,
    Span { bottom, top, .. }: Span<W>,
    cells: &Grid,
    prune: bool,
) -> (u32, u32) {
    let (mut keys, mut same_bin, mut lower) = ([key; 16], 0u32, 0);
    each_neighbour!(USED, |bit| {
        keys[bit] = own.at(step(cells, bit)).load();
        let is_lower = if bit < EARLIER { keys[bit] < key } else { keys[bit] <= key };
        same_bin |= u32::from((bottom <= keys[bit]) & (keys[bit] <= top)) << bit;
        lower |= u32::from(is_lower) << bit;
    });
    let (lower, higher) = (same_bin & lower, same_bin & !lower);
    if !prune || same_bin & same_bin.wrapping_sub(1) == 0 {
        return (lower, higher);
    }
    let mut implied = 0;
    each_neighbour!(USED, |bit| {
        let (mut adjacent, mut above) = (0, 0);
        each_neighbour!(USED, |other| if LATER_IN_LINK[bit] >> other & 1 != 0 {
            adjacent |= 1 << other;
            above |= u32::from(keys[bit] <= keys[other]) << other;
        });
        // Of two adjacent neighbours on the same side of the point, the farther one goes.
        let (side, farther) =
            if higher >> bit & 1 != 0 { (higher, above) } else { (lower, !above) };
        let peers = if same_bin >> bit & 1 != 0 { side & adjacent } else { 0 };
        implied |= peers & farther | u32::from(peers & !farther != 0) << bit;
    });
    (lower & !implied, higher & !implied)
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
