//! The calls that wait, as a batch of one field.

use lopc_format::header::Shape;
use lopc_format::{Error, Way};
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::outcome::{Outcome, Status};

use super::{Batch, Boxed, constants};
use crate::error::Result;
use crate::memory::{Region, Reusable};
use crate::queue::Queue;
use crate::request::Request;
use crate::view::View;

/// The scratch memory begins with the outcome.
const OUTCOME_ROOM: u64 = 256;

/// Where a field's values are on the device.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    /// In C order from this address on.
    Contiguous(u64),
    Strided(View<'a>),
}

fn batch_of(request: &Request, values: Values, compressed: Region, way: Way) -> Result<Batch> {
    let Request { header, block, key_range } = request;
    let (lengths, strides) =
        in_c_order(if way == Way::Compress { &block.shape } else { &header.shape });
    let view = match values {
        Values::Contiguous(origin) => {
            View { origin, value_type: header.value_type, lengths: &lengths, strides: &strides }
        }
        Values::Strided(view) => view,
    };
    Batch::new(&[Boxed { header, block, key_range: *key_range, view, compressed }], way)
}

fn in_c_order(shape: &Shape) -> (Vec<usize>, Vec<isize>) {
    let lengths: Vec<usize> = shape.lengths().iter().map(|&length| length as usize).collect();
    let strides = (1..=lengths.len())
        .map(|next| lengths[next..].iter().product::<usize>() as isize)
        .collect();
    (lengths, strides)
}

/// The scratch memory of [`run`].
pub(crate) fn scratch_bytes(request: &Request, way: Way) -> Result<u64> {
    Ok(OUTCOME_ROOM
        + batch_of(request, Values::Contiguous(0), Region { address: 0, bytes: 0 }, way)?
            .scratch_bytes())
}

/// Returns the stream's length, once the work is done.
///
/// # Safety
///
/// The values and the stream have been checked, and may be read or written as the way needs.
pub(crate) unsafe fn run(
    queue: &mut Queue,
    scratch: &mut Reusable,
    request: &Request,
    values: Values,
    compressed: Region,
    way: Way,
) -> Result<u64> {
    let batch = batch_of(request, values, compressed, way)?;
    let (start, tables) = (
        scratch.reserve(OUTCOME_ROOM + batch.scratch_bytes())?.address,
        queue.constants(constants)?,
    );
    // SAFETY: the caller's promise, a single field needs no table, and any bytes make an outcome.
    let outcome = unsafe {
        batch.queue(queue, 0, start + OUTCOME_ROOM, tables, Global::new(start))?;
        queue
            .read(Region { address: start, bytes: size_of::<Outcome>() as u64 })?
            .as_ptr()
            .cast::<Outcome>()
            .read_unaligned()
    };
    if outcome.status == Status::Ok as u32 {
        Ok(outcome.bytes)
    } else if outcome.status == Status::OutputTooSmall as u32 {
        Err(Error::ShortOutput { needed: outcome.bytes, available: compressed.bytes }.into())
    } else {
        // The host has read the header, so it is not that.
        Err(Error::Damaged("its index or one of its tiles is not what was written").into())
    }
}
