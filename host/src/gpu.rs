//! A compressor bound to one context.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cust::memory::LockedBuffer;
use cust::sys::{self, CUstream};
use lopc_format::Way;
use lopc_format::header::{Body, Header, MAX_HEADER_BYTES};
use lopc_format::stream::check_length;
use lopc_gpu_kernels::control::Control;

use crate::context::Card;
use crate::error::Answer;
use crate::kernels::Kernels;
use crate::memory::{Region, Reusable, pinned};
use crate::queue::Queue;
use crate::request::Request;
use crate::streams::{OwnStream, can_launch_on, check_may_wait, is_capturing};
use crate::strict::constants;
use crate::strict::waiting::{self, Values};
use crate::timing::{self, KernelTime};
use crate::transfer::{self, Input, Output, STREAM_ALIGNMENT};
use crate::{Context, Error, Result};
use crate::{Solver, codec};

/// The kernels, and the memory that is kept from call to call.
pub struct Gpu {
    /// How the `fast` codec finds its subbins.
    pub solver: Solver,
    /// If present, each call adds its kernels' times.
    pub kernel_times: Option<Vec<KernelTime>>,
    owned: ManuallyDrop<Owned>,
    kernels: Arc<Kernels>,
}

/// What must be dropped while the context is current.
struct Owned {
    pinned: LockedBuffer<u8>,
    buffers: Buffers,
    stream: OwnStream,
}

#[derive(Default)]
struct Buffers {
    scratch: Reusable,
    /// The device's copies of a field and a stream that are in host memory.
    values: Reusable,
    stream: Reusable,
}

// SAFETY: driver handles and pinned memory are not tied to a thread, and every call enters the context.
unsafe impl Send for Gpu {}

impl Gpu {
    /// For a context. It compiles nothing yet.
    pub fn new(ptx: &'static str, context: Context) -> Result<Self> {
        let kernels = Kernels::of(context, ptx)?;
        let _entered = kernels.enter()?;
        let (pinned, stream) = (pinned(size_of::<Control>())?, OwnStream::new()?);
        let owned = ManuallyDrop::new(Owned { pinned, buffers: Buffers::default(), stream });
        Ok(Self { solver: Solver::default(), kernel_times: None, owned, kernels })
    }

    /// The device and its driver.
    pub fn card(&self) -> &Card {
        self.kernels.context.card()
    }

    pub(crate) fn kernels(&self) -> &Arc<Kernels> {
        &self.kernels
    }

    /// False once its context has been reset or destroyed.
    pub fn is_alive(&self) -> bool {
        self.kernels.enter().is_ok()
    }

    /// The device memory that it holds.
    pub fn held_bytes(&self) -> u64 {
        let Buffers { scratch, values, stream } = &self.owned.buffers;
        scratch.bytes() + values.bytes() + stream.bytes()
    }

    /// Makes sure of so much scratch memory.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        let _entered = self.kernels.enter()?;
        self.owned.buffers.scratch.reserve(bytes).map(drop)
    }

    /// Loads the kernels that a call on such a field may launch.
    pub fn load(&self, header: &Header, way: Way) -> Result<()> {
        let _entered = self.kernels.enter()?;
        if let Body::Strict(_) = header.body {
            self.kernels.constants(constants)?;
        }
        let mut names =
            self.kernels.names().filter(|name| codec::may_launch(header, way, self.solver, name));
        names.try_for_each(|name| self.kernels.function(name).map(drop))
    }

    /// Waits for a stream's work.
    ///
    /// # Safety
    ///
    /// The stream is valid.
    pub unsafe fn wait_for(&self, stream: CUstream) -> Result<()> {
        let _entered = self.kernels.enter()?;
        // SAFETY: the caller's promise.
        unsafe {
            check_may_wait(stream)?;
            sys::cuStreamSynchronize(stream).to("finish the stream's work")
        }
    }

    /// Frees the device memory that it holds.
    pub fn release(&mut self) -> Result<()> {
        let _entered = self.kernels.enter()?;
        self.owned.buffers = Buffers::default();
        Ok(())
    }

    /// Compresses a field, and returns the stream's length. The ε of a
    /// NOA bound and the codec's own fields are filled in here.
    ///
    /// # Safety
    ///
    /// The CUDA stream is valid. Regions of device memory are the caller's to read or write.
    pub unsafe fn compress(
        &mut self,
        request: &Request,
        values: Input,
        output: Output,
        stream: CUstream,
    ) -> Result<u64> {
        assert_eq!(values.bytes(), request.value_bytes());
        let (header, solver) = (&request.header, self.solver);
        // SAFETY: the caller's promise. Host memory is borrowed until the queue has been waited for.
        unsafe {
            self.on(stream, |queue, buffers| {
                transfer::check(queue, &values, &output)?;
                let target = output.place(&mut buffers.stream)?;
                let Buffers { scratch, values: copy, .. } = buffers;
                let bytes = if let Body::Strict(_) = header.body {
                    let values = match values {
                        Input::Field(view) => Values::Strided(view),
                        _ => Values::Contiguous(values.place(queue, copy)?.address),
                    };
                    waiting::run(queue, scratch, request, values, target, Way::Compress)?
                } else {
                    let values = values.place(queue, copy)?;
                    codec::compress(queue, scratch, header, solver, values, target)?
                };
                output.fetch(queue, Region { bytes, ..target })?;
                Ok(bytes)
            })
        }
    }

    /// Reads and checks the header of a stream in device memory.
    ///
    /// # Safety
    ///
    /// As for [`Self::compress`].
    pub unsafe fn read_header(&mut self, input: Region, stream: CUstream) -> Result<Header> {
        // SAFETY: the caller's promise.
        unsafe {
            self.on(stream, |queue, _| {
                input.check(queue.card(), "compressed stream", STREAM_ALIGNMENT)?;
                let front = Region { bytes: input.bytes.min(MAX_HEADER_BYTES as u64), ..input };
                let header = Header::read(queue.read(front)?)?;
                check_length(&header, input.bytes)?;
                Ok(header)
            })
        }
    }

    /// Decompresses the stream that begins with this header.
    ///
    /// # Safety
    ///
    /// As for [`Self::compress`].
    pub unsafe fn decompress(
        &mut self,
        header: &Header,
        input: Input,
        values: Output,
        stream: CUstream,
    ) -> Result<()> {
        assert_eq!(values.bytes(), header.field_bytes());
        codec::check(header, input.bytes())?;
        // SAFETY: the caller's promise. Host memory is borrowed until the queue has been waited for.
        unsafe {
            self.on(stream, |queue, buffers| {
                transfer::check(queue, &input, &values)?;
                let Buffers { scratch, values: copy, stream } = buffers;
                let (input, is_strict) =
                    (input.place(queue, stream)?, matches!(header.body, Body::Strict(_)));
                let mut run_strict = |queue: &mut Queue, values| {
                    waiting::run(
                        queue,
                        scratch,
                        &Request::whole(*header),
                        values,
                        input,
                        Way::Decompress,
                    )
                    .map(drop)
                };
                if let Output::Field(view) = values
                    && is_strict
                    && !view.is_contiguous()
                {
                    return run_strict(queue, Values::Strided(view));
                }
                let target = values.place(copy)?;
                if is_strict {
                    run_strict(queue, Values::Contiguous(target.address))?;
                } else {
                    codec::decompress(queue, scratch, header, input, target)?;
                }
                values.fetch(queue, target)
            })
        }
    }

    /// [`Self::compress`] from host memory, on a stream of its own.
    pub fn compress_slice(
        &mut self,
        request: &Request,
        values: &[u8],
        output: Output,
    ) -> Result<u64> {
        assert!(matches!(output, Output::Host(_) | Output::Growing(..)));
        // SAFETY: no device memory of the caller's is involved.
        unsafe { self.compress(request, Input::Host(values), output, self.owned.stream.0) }
    }

    /// [`Self::decompress`] from and to host memory, on a stream of its own.
    pub fn decompress_slice(
        &mut self,
        header: &Header,
        input: &[u8],
        values: &mut [u8],
    ) -> Result<()> {
        // SAFETY: no device memory of the caller's is involved.
        unsafe {
            self.decompress(header, Input::Host(input), Output::Host(values), self.owned.stream.0)
        }
    }

    /// Runs `work` in the context, and leaves what it queued on the stream.
    ///
    /// # Safety
    ///
    /// The stream is valid.
    pub(crate) unsafe fn without_waiting(
        &mut self,
        stream: CUstream,
        work: impl FnOnce(&mut Queue) -> Result<()>,
    ) -> Result<()> {
        let _entered = self.kernels.enter()?;
        // SAFETY: the caller vouches for the stream, and the queue gets it only if it can launch on it.
        unsafe {
            if !can_launch_on(stream, &self.kernels.context)? {
                return Err(Error::Argument(
                    "an asynchronous call needs a CUDA stream of the field's own device".into(),
                ));
            }
            let mut queue = Queue::new(stream, &self.kernels, &mut self.owned.pinned);
            queue.never_wait(is_capturing(stream)?);
            work(&mut queue)
        }
    }

    /// Runs `work` in the context, and waits for what it queued on the stream.
    unsafe fn on<T>(
        &mut self,
        stream: CUstream,
        work: impl FnOnce(&mut Queue, &mut Buffers) -> Result<T>,
    ) -> Result<T> {
        let _entered = self.kernels.enter()?;
        let Owned { pinned, buffers, stream: own } = &mut *self.owned;
        // SAFETY: the caller vouches for the stream, and the queue gets one that it can launch on.
        let mut queue = unsafe {
            check_may_wait(stream)?;
            if can_launch_on(stream, &self.kernels.context)? {
                Queue::new(stream, &self.kernels, pinned)
            } else {
                sys::cuStreamSynchronize(stream).to("finish the stream's work")?;
                Queue::new(own.0, &self.kernels, pinned)
            }
        };
        queue.timeline = self.kernel_times.as_ref().map(|_| Vec::new());
        let result = work(&mut queue, buffers)?;
        queue.wait()?;
        if let Some((timeline, times)) = queue.timeline.take().zip(self.kernel_times.as_mut()) {
            timing::add_up(timeline, times)?;
        }
        Ok(result)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // If the context cannot be entered it is gone, and has taken everything with it.
        if let Ok(_entered) = self.kernels.enter() {
            // SAFETY: never used again.
            unsafe { ManuallyDrop::drop(&mut self.owned) };
        }
    }
}
