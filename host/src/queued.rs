//! The asynchronous calls: they queue their work and return, so a CUDA graph can capture them.

use cust::sys::CUstream;
use lopc_format::header::{Body, Header};
use lopc_format::{Way, stream};
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::queued::Conclude;

use crate::batch::{self, Checked};
use crate::container::Call;
use crate::error::{Error, Result};
use crate::fast::{self, Solver};
use crate::gpu::Gpu;
use crate::memory::{Parts, Region};
use crate::queue::Queue;
use crate::strict::{Batch, Boxed};
use crate::view::View;

/// The scratch memory that an asynchronous call needs. No address counts.
pub fn queued_scratch_bytes(field: &Boxed, way: Way) -> Result<u64> {
    match field.header.body {
        Body::Strict(_) => Ok(Batch::new(&[*field], way)?.scratch_bytes()),
        _ => Ok(divide(0, &stream::begin(field.header)?, &field.view, way)?.2),
    }
}

impl Gpu {
    /// Queues the compression of a field, or the decoding of a stream that should have its header's
    /// codec, type and shape. The outcome is left at this address.
    ///
    /// # Safety
    ///
    /// The CUDA stream is valid, and the memory is the call's until the stream has done its work.
    pub unsafe fn queue(
        &mut self,
        field: &Boxed,
        way: Way,
        scratch: Region,
        outcome: u64,
        stream: CUstream,
    ) -> Result<()> {
        // SAFETY: the caller's promise, and the memory is checked.
        unsafe {
            self.without_waiting(stream, |queue| {
                let checked = Checked::new(queue.card(), &[*field], way)?;
                if let Body::Strict(_) = field.header.body {
                    return batch::queue(
                        queue,
                        (&Batch::new(&[*field], way)?, &checked),
                        0,
                        scratch,
                        outcome,
                    );
                }
                checked.check_room(
                    queue.card(),
                    scratch,
                    queued_scratch_bytes(field, way)?,
                    outcome,
                )?;
                queue_fast(queue, field, way, scratch.address, outcome)
            })
        }
    }
}

/// Where `fast` keeps the contiguous field and its own parts in the scratch memory, and their end.
fn divide(address: u64, header: &Header, view: &View, way: Way) -> Result<(Region, u64, u64)> {
    let Body::Fast(parameters) = &header.body else {
        return Err(Error::Argument(
            "the codec `dense` has no asynchronous calls, since the host takes part in its choices; choose `strict` or `fast`".into(),
        ));
    };
    let mut parts = Parts::new(address);
    let values = if view.is_contiguous() {
        view.extent()
    } else {
        Region { address: parts.take_bytes::<u8>(view.bytes()).address(), bytes: view.bytes() }
    };
    let own_bytes = fast::scratch_bytes(header, parameters, Solver::Linear, way)?;
    let own = parts.take_bytes::<u8>(own_bytes).address();
    Ok((values, own, own + own_bytes))
}

/// # Safety
///
/// All memory has been checked.
unsafe fn queue_fast(
    queue: &mut Queue,
    field: &Boxed,
    way: Way,
    scratch: u64,
    outcome: u64,
) -> Result<()> {
    let (header, view) = (&stream::begin(field.header)?, &field.view);
    let (values, scratch, _) = divide(scratch, header, view, way)?;
    let call = Call { header, values, stream: field.compressed, scratch };
    // SAFETY: the caller's promise.
    unsafe {
        let control = match (way, view.is_contiguous()) {
            (Way::Compress, true) => fast::queue_compress(queue, &call, Solver::Linear)?,
            (Way::Decompress, true) => fast::queue_decompress(queue, &call)?,
            (Way::Compress, false) => {
                view.gather(queue, values.address)?;
                fast::queue_compress(queue, &call, Solver::Linear)?
            }
            (Way::Decompress, false) => {
                // Or a refused stream would fill the view with whatever the scratch memory held.
                queue.zero(values)?;
                let control = fast::queue_decompress(queue, &call)?;
                view.scatter(queue, values.address)?;
                control
            }
        };
        let conclude =
            Conclude { control, capacity: field.compressed.bytes, outcome: Global::new(outcome) };
        queue.launch(header.value_type, 1, conclude)
    }
}
