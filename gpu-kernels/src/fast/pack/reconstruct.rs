//! Bins and subbins to values.

use lopc_format::Word;
use lopc_format::fast::Reconstruction;
use lopc_format::fast::pack::MISSING_PLANE;

use super::{ROWS, Rows, row_offset};
use crate::control::Control;
use crate::fast::header::{largest_subbin, quantizer};
use crate::stated::Stated;
use crate::{Float, Global};

/// Writes a thread's rows, as far as they are within the `left` points from `values`. A valid point's
/// bin is its sum plus `before`.
#[inline(always)]
pub unsafe fn write_values<F: Float>(
    control: Global<Control>,
    values: Global<F::Word>,
    left: u32,
    mut sums: Rows<F::Word>,
    before: F::Word,
    mut subbins: Rows<u32>,
) {
    let stated = Stated::<F>::load(control);
    let Stated { ref missing, ref extremes, .. } = stated;
    let reconstruction =
        Reconstruction::new(quantizer(&stated), missing, largest_subbin(&stated), extremes);
    let (roomy, mut is_done) = (reconstruction.roomy_bins(), !extremes.is_exact);
    unroll!(ROWS, |row| if row_offset(row) < left {
        let (bin, is_missing) = (sums[row].plus(before), subbins[row] >> MISSING_PLANE != 0);
        let word = reconstruction.roomy_value::<false>(bin, Word::truncate(subbins[row].into()));
        is_done &= is_missing | (bin <= roomy) & (bin >= F::Word::ZERO.minus(roomy));
        if is_done {
            values.at(row_offset(row)).store(if is_missing {
                missing.toggle(sums[row])
            } else {
                word
            });
        }
    });
    // The full rule is long, so it is compiled once and the rows move past it.
    let (mut offset, end) = (0, if is_done { 0 } else { left.min(row_offset(ROWS)) });
    while offset < end {
        let word = if subbins[0] >> MISSING_PLANE != 0 {
            missing.toggle(sums[0])
        } else {
            reconstruction.value::<true>(sums[0].plus(before), Word::truncate(subbins[0].into()))
        };
        values.at(offset).store(word);
        unroll!(ROWS - 1, |row| (sums[row], subbins[row]) = (sums[row + 1], subbins[row + 1]));
        offset += row_offset(1);
    }
}
