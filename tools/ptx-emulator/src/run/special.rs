//! Special registers, which take the first rows of every warp.

use super::grid::{Launch, coordinates};
use crate::vector::{LANES, Row, Slot, each};

const VECTORS: [&str; 4] = ["%tid", "%ntid", "%ctaid", "%nctaid"];
const SCALARS: [&str; 10] = [
    "%laneid",
    "%lanemask_eq",
    "%lanemask_lt",
    "%lanemask_le",
    "%lanemask_gt",
    "%lanemask_ge",
    "%warpid",
    "%smid",
    "%nsmid",
    "%dynamic_smem_size",
];
const FIRST_SCALAR: usize = 3 * VECTORS.len();
const BLOCK_INDEX: usize = 6;

pub const CARRY: Slot = Slot::row((FIRST_SCALAR + SCALARS.len()) as u32);
/// Takes results that are discarded.
pub const SINK: Slot = Slot { wide: true, ..Slot::row(CARRY.index + 1) };
pub const RESERVED_ROWS: usize = SINK.index as usize + 2;

pub fn row(name: &str) -> Option<u32> {
    let find = |names: &[&str], name| names.iter().position(|&known| known == name);
    Some(match name.split_once('.') {
        Some((vector, axis)) => 3 * find(&VECTORS, vector)? + find(&["x", "y", "z"], axis)?,
        None => FIRST_SCALAR + find(&SCALARS, name)?,
    } as u32)
}

/// Sets all that stays the same while blocks take turns in one `seat`.
pub fn set_for_warp(rows: &mut [Row], launch: &Launch, seat: usize, warp: usize) {
    let threads = each(|lane| coordinates((warp * LANES + lane) as u64, launch.block));
    for axis in 0..3 {
        rows[axis].0 = each(|lane| threads[lane][axis]);
        rows[3 + axis].fill(launch.block[axis]);
        rows[9 + axis].fill(launch.grid[axis]);
    }
    for lane in 0..LANES {
        let (own, below) = (1 << lane, (1 << lane) - 1);
        let values: [u32; SCALARS.len()] = [
            lane as u32,
            own,
            below,
            below | own,
            !(below | own),
            !below,
            warp as u32,
            seat as u32 % launch.schedule.multiprocessors,
            launch.schedule.multiprocessors,
            launch.dynamic_shared,
        ];
        rows[FIRST_SCALAR..].iter_mut().zip(values).for_each(|(row, value)| row[lane] = value);
    }
}

pub fn set_for_block(rows: &mut [Row], index: [u32; 3]) {
    rows[BLOCK_INDEX..].iter_mut().zip(index).for_each(|(row, value)| row.fill(value));
}
