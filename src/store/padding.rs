//! Finds the layers at the far ends of a chunk that may lie outside the array.

use bytemuck::bytes_of;
use lopc_cpu_ref::memory;
use lopc_cpu_ref::region::{copy_shared, points, runs, whole};

use crate::error::Result;
use crate::value::{DType, Float};

/// The shape without the last layers along `axes` in which every point is like the chunk's last.
///
/// Any single point is such a layer, so that counts only if the value `looks_blank`.
pub(super) fn trim<T: Float>(
    values: &[T],
    shape: &[usize],
    axes: &[usize],
    looks_blank: bool,
) -> Vec<usize> {
    let is_like_last =
        |value: &T| values.last().is_some_and(|last| bytes_of(value) == bytes_of(last));
    let mut live = shape.to_vec();
    for &axis in axes.iter().filter(|&&axis| shape[axis] > 1) {
        let is_padding = |&layer: &usize| {
            let mut region = whole(shape);
            region[axis] = layer..layer + 1;
            runs(shape, &region).all(|run| values[run].iter().all(is_like_last))
        };
        let layers = (0..shape[axis]).rev().take_while(is_padding).count();
        if looks_blank || layers * (values.len() / shape[axis]) > 1 {
            live[axis] -= layers;
        }
    }
    live
}

/// The values of the corner of a chunk that has the shape `live`.
pub(super) fn crop<T: Float>(values: &[T], shape: &[usize], live: &[usize]) -> Result<Vec<T>> {
    let mut cropped = memory::zeroed(points(&whole(live)))?;
    copy_shared((values, &whole(shape)), (&mut cropped, &whole(live)));
    Ok(cropped)
}

/// Whether [`crate::Options::pad_to`] would give these very bits.
pub(super) fn is_what_strict_pads_with<T: Float>(value: T, fill: Option<f64>) -> bool {
    let fill = fill.filter(|fill| !fill.is_nan());
    match T::DTYPE {
        DType::F32 => {
            bytes_of(&value)
                == fill.map_or(0x7FC0_0000, |fill| (fill as f32).to_bits()).to_ne_bytes()
        }
        DType::F64 => bytes_of(&value) == fill.map_or(0x7FF8 << 48, f64::to_bits).to_ne_bytes(),
    }
}
