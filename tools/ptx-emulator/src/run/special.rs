//! Fills the special registers.

use super::machine::{Launch, coordinates};
use crate::special::{BLOCK_INDEX, FIRST_SCALAR, SCALARS};
use crate::vector::{LANES, Row, each};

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
