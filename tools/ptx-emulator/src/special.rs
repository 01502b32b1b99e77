//! Special registers, which take the first rows of every warp.

use crate::vector::Slot;

const VECTORS: [&str; 4] = ["%tid", "%ntid", "%ctaid", "%nctaid"];
pub const SCALARS: [&str; 10] = [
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
pub const FIRST_SCALAR: usize = 3 * VECTORS.len();
pub const BLOCK_INDEX: usize = 6;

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
