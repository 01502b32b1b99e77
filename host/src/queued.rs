//! The asynchronous calls: they queue their work and return, so a CUDA graph can capture them.

use cust::sys::CUstream;
use lopc_format::header::{Body, Header};
use lopc_format::{Way, stream};
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::control::Control;
use lopc_gpu_kernels::outcome::Outcome;
use lopc_gpu_kernels::queued::Conclude;

use crate::container::Call;
use crate::error::{Error, Result};
use crate::fast::{self, Solver};
use crate::gpu::Gpu;
use crate::memory::{Parts, Region};
use crate::queue::Queue;
use crate::transfer::STREAM_ALIGNMENT;
use crate::view::View;

/// What `cudaMalloc` gives at least, and what the parts of the scratch memory need.
const SCRATCH_ALIGNMENT: u64 = 256;

/// The device memory of one asynchronous call.
#[derive(Clone, Copy)]
pub struct Queued<'a> {
    /// The field.
    pub view: View<'a>,
    /// The room for the compressed stream, or the buffer that begins with it.
    pub compressed: Region,
    /// At least [`queued_scratch_bytes`].
    pub scratch: Region,
    /// The address of the [`Outcome`].
    pub outcome: u64,
}

/// Where the scratch memory keeps the contiguous field and the codec's own parts, and its end.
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

/// The scratch memory that an asynchronous call needs.
pub fn queued_scratch_bytes(header: &Header, view: &View, way: Way) -> Result<u64> {
    Ok(divide(0, &stream::begin(header)?, view, way)?.2)
}

impl Queued<'_> {
    /// Refuses memory that is too little, would fault, or overlaps.
    fn checked<'h>(&self, queue: &Queue, header: &'h Header, way: Way) -> Result<Call<'h>> {
        let (needed, given) = (queued_scratch_bytes(header, &self.view, way)?, self.scratch.bytes);
        if given < needed {
            return Err(Error::Argument(format!(
                "the scratch memory has {given} bytes, and this call needs {needed}"
            )));
        }
        let scratch = Region { bytes: needed, ..self.scratch };
        let outcome = Region { address: self.outcome, bytes: size_of::<Outcome>() as u64 };
        self.view.check(queue)?;
        self.compressed.check(queue.card(), "compressed stream", STREAM_ALIGNMENT)?;
        scratch.check(queue.card(), "scratch memory", SCRATCH_ALIGNMENT)?;
        outcome.check(queue.card(), "outcome", align_of::<Outcome>() as u64)?;
        let regions = [self.view.extent(), self.compressed, scratch, outcome];
        for (number, region) in regions.iter().enumerate() {
            regions[..number].iter().try_for_each(|other| region.check_apart(*other))?;
        }
        let (values, scratch, _) = divide(scratch.address, header, &self.view, way)?;
        Ok(Call { header, values, stream: self.compressed, scratch })
    }

    unsafe fn conclude(&self, queue: &mut Queue, control: Global<Control>) -> Result<()> {
        let outcome = Global::new(self.outcome);
        // SAFETY: the callers pass the call's control words, and the outcome has been checked.
        unsafe {
            queue.launch(
                self.view.value_type,
                1,
                Conclude { control, capacity: self.compressed.bytes, outcome },
            )
        }
    }
}

impl Gpu {
    /// Queues the compression of the field that the header describes.
    ///
    /// # Safety
    ///
    /// The CUDA stream is valid, and the memory is the call's until the stream has done its work.
    pub unsafe fn queue_compress(
        &mut self,
        header: &Header,
        memory: &Queued,
        stream: CUstream,
    ) -> Result<()> {
        let header = &stream::begin(header)?;
        // SAFETY: the caller's promise, and the memory is checked.
        unsafe {
            self.without_waiting(stream, |queue| {
                let call = memory.checked(queue, header, Way::Compress)?;
                if !memory.view.is_contiguous() {
                    memory.view.gather(queue, call.values.address)?;
                }
                let control = fast::queue_compress(queue, &call, Solver::Linear)?;
                memory.conclude(queue, control)
            })
        }
    }

    /// Queues the decoding of a stream that should have this header's codec, type and shape.
    ///
    /// # Safety
    ///
    /// As for [`Self::queue_compress`].
    pub unsafe fn queue_decompress(
        &mut self,
        header: &Header,
        memory: &Queued,
        stream: CUstream,
    ) -> Result<()> {
        let header = &stream::begin(header)?;
        // SAFETY: the caller's promise, and the memory is checked.
        unsafe {
            self.without_waiting(stream, |queue| {
                let call = memory.checked(queue, header, Way::Decompress)?;
                let is_copied = !memory.view.is_contiguous();
                if is_copied {
                    // Or a refused stream would fill the view with whatever the scratch memory held.
                    queue.zero(call.values)?;
                }
                let control = fast::queue_decompress(queue, &call)?;
                if is_copied {
                    memory.view.scatter(queue, call.values.address)?;
                }
                memory.conclude(queue, control)
            })
        }
    }
}
