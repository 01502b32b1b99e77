//! A chunk to values, in one pass that reads the stream once and writes the field once.

use lopc_format::Word;
use lopc_format::fast::pack::{MISSING_PLANE, from_negabinary};

use super::expand::{self, Body};
use super::planes::{Planes, Words, transpose};
use super::reconstruct::write_values;
use super::{Memory, Memory32, Memory64, ROWS, Rows, Workspace, first_point};
use crate::block::{self, Exchange};
use crate::container::Container;
use crate::control::Field;
use crate::intrinsics::{Integer, ballot};
use crate::memory::Shared;
use crate::{Float, warp};

/// One block for each chunk. Whatever the chunks hold, it stays within the stream and the field.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Unpack {
    /// Gets the values.
    pub field: Field,
    /// The stream. Its control words hold its header.
    pub container: Container,
}

kernels!(Unpack; unpack_f32: Memory32 => unpack::<f32, _, _>, unpack_f64: Memory64 => unpack::<f64, _, _>);

#[inline(always)]
unsafe fn unpack<F: Float, const S: usize, const W: usize>(
    args: &Unpack,
    memory: Shared<Memory<S, W>>,
) {
    let (Some(container), space) = (args.container.as_stated(), Workspace::new(memory)) else {
        return;
    };
    let number = container.take_chunk(space.exchange);
    let Some(mut chunk) = container.open(number, space.exchange) else { return };
    let Some(mut body) = Body::<F::Word>::open(&mut chunk, &space) else {
        // The checksum tells an accident from a chunk that was made this way.
        while chunk.summed < chunk.bytes / 4 {
            let start = chunk.summed;
            expand::stage(&mut chunk, start, &space);
        }
        return container.check(&chunk, false, space.exchange);
    };
    let mut words = Words::default();
    unroll!(Planes::<F::Word>::GROUPS, |group| if !body.planes.group(group).is_empty() {
        words[group] = body.segment(&body.planes.group(group), &mut chunk, &space);
        transpose(&mut words[group]);
    });
    container.check(&chunk, true, space.exchange);

    let (mut deltas, mut subbins) = body.planes.join(&words);
    if body.planes.subbins >> MISSING_PLANE != 0 {
        sum_toggles(&mut subbins, space.exchange);
    }
    let before = sum_deltas(&mut deltas, &subbins, space.exchange).plus(body.first_bin);
    let first = first_point(number);
    let (left, values) =
        (args.field.points.saturating_sub(first), args.field.words::<F>().at(first));
    write_values::<F>(container.control, values, left, deltas, before, subbins);
}

/// Turns each toggle into a bit that is set if its point is missing.
#[inline(always)]
unsafe fn sum_toggles(subbins: &mut Rows<u32>, exchange: Shared<Exchange>) {
    let mut toggled = 0;
    unroll!(ROWS, |row| {
        let toggles = ballot(subbins[row] >> MISSING_PLANE != 0);
        subbins[row] ^= (toggled + warp::below(toggles).count_ones()) << MISSING_PLANE;
        toggled += toggles.count_ones();
    });
    let before = block::warp_places(toggled, exchange).0;
    unroll!(ROWS, |row| subbins[row] ^= before << MISSING_PLANE);
}

/// Undoes the deltas with a prefix sum that skips missing points. Each valid point gets its sum
/// within the warp; the result is the total of the warps before, which is still to be added.
#[inline(always)]
unsafe fn sum_deltas<W: Word + Integer>(
    deltas: &mut Rows<W>,
    subbins: &Rows<u32>,
    exchange: Shared<Exchange>,
) -> W {
    let mut total = W::ZERO;
    unroll!(ROWS, |row| {
        let is_missing = subbins[row] >> MISSING_PLANE != 0;
        let own = if is_missing { W::ZERO } else { from_negabinary(deltas[row]) };
        let sum = warp::running_sum(own).plus(total);
        deltas[row] = if is_missing { deltas[row] } else { sum };
        total = warp::last(sum);
    });
    block::warp_places(total, exchange).0
}
