//! A compressor bound to one context.

use std::mem::ManuallyDrop;
use std::ptr;

use cust::error::CudaError;
use cust::memory::LockedBuffer;
use cust::sys::{self, CUstream, CUstream_flags};
use lopc_format::header::{Header, MAX_HEADER_BYTES};
use lopc_format::stream::check_length;
use lopc_gpu_kernels::control::Control;

use crate::context::Entered;
use crate::error::Answer;
use crate::kernels::Kernels;
use crate::memory::{Region, Reusable, allocation_id};
use crate::queue::Queue;
use crate::transfer::{Input, Output};
use crate::{Context, Error, Result};
use crate::{Solver, codec};

/// A stream's words are aligned in the file, so they are on the device if its start is.
const STREAM_ALIGNMENT: u64 = 4;

/// The kernels, and the memory that is kept from call to call.
pub struct Gpu {
    /// How the `fast` codec finds its subbins.
    pub solver: Solver,
    name: String,
    pinned_id: Option<u64>,
    owned: ManuallyDrop<Owned>,
    context: Context,
}

/// What must be dropped while the context is current.
struct Owned {
    kernels: Kernels,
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

/// A stream that never waits for the default one, which cust's streams do.
struct OwnStream(CUstream);

impl Drop for OwnStream {
    fn drop(&mut self) {
        // SAFETY: it was created in `Gpu::new`, and is idle.
        unsafe { sys::cuStreamDestroy_v2(self.0) };
    }
}

// SAFETY: driver handles and pinned memory are not tied to a thread, and every call enters the context.
unsafe impl Send for Gpu {}

impl Gpu {
    /// Loads the PTX into a context.
    pub fn new(ptx: &'static str, context: Context) -> Result<Self> {
        let _entered = context.enter()?;
        let name = context.device().name().to("name the device")?;
        let kernels = Kernels::load(ptx, context.device())?;
        let pinned = match LockedBuffer::new(&0, size_of::<Control>()) {
            Err(CudaError::OutOfMemory) => {
                return Err(Error::OutOfMemory(size_of::<Control>() as u64));
            }
            result => result.to("allocate pinned memory")?,
        };
        let (mut stream, flags) = (ptr::null_mut(), CUstream_flags::CU_STREAM_NON_BLOCKING as u32);
        // SAFETY: the pointer is valid.
        unsafe { sys::cuStreamCreateWithPriority(&mut stream, flags, 0) }.to("create a stream")?;
        let pinned_id = allocation_id(pinned.as_ptr() as u64);
        let owned =
            Owned { kernels, pinned, buffers: Buffers::default(), stream: OwnStream(stream) };
        Ok(Self {
            solver: Solver::default(),
            name,
            pinned_id,
            owned: ManuallyDrop::new(owned),
            context,
        })
    }

    /// The device's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// False once its context has been reset or destroyed, when all that it holds is void and its
    /// addresses may be someone else's.
    pub fn is_alive(&self) -> bool {
        self.enter().is_ok()
    }

    fn enter(&self) -> Result<Entered> {
        let entered = self.context.enter()?;
        let is_intact = allocation_id(self.owned.pinned.as_ptr() as u64) == self.pinned_id;
        is_intact.then_some(entered).ok_or(Error::ContextLost)
    }

    /// The device memory that it holds.
    pub fn held_bytes(&self) -> u64 {
        let Buffers { scratch, values, stream } = &self.owned.buffers;
        scratch.bytes() + values.bytes() + stream.bytes()
    }

    /// Makes sure of so much scratch memory.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        let _entered = self.enter()?;
        self.owned.buffers.scratch.reserve(bytes).map(drop)
    }

    /// Frees the device memory that it holds.
    pub fn release(&mut self) -> Result<()> {
        let _entered = self.enter()?;
        self.owned.buffers = Buffers::default();
        Ok(())
    }

    /// Compresses the field that the header describes, and returns the stream's length. The ε of a
    /// NOA bound and the codec's own fields are filled in here.
    ///
    /// # Safety
    ///
    /// The CUDA stream is valid. Regions of device memory are the caller's to read or write.
    pub unsafe fn compress(
        &mut self,
        header: &Header,
        values: Input,
        output: Output,
        stream: CUstream,
    ) -> Result<u64> {
        assert_eq!(values.bytes(), header.field_bytes());
        let solver = self.solver;
        // SAFETY: the caller's promise. Host memory is borrowed until the queue has been waited for.
        unsafe {
            self.on(stream, |queue, buffers| {
                let target = output.place(&mut buffers.stream, "output", STREAM_ALIGNMENT)?;
                let values = values.place(
                    queue,
                    &mut buffers.values,
                    "field",
                    header.value_type.bytes() as u64,
                )?;
                values.check_apart(target)?;
                let bytes =
                    codec::compress(queue, &mut buffers.scratch, header, solver, values, target)?;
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
                input.check("compressed stream", STREAM_ALIGNMENT)?;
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
                let target =
                    values.place(&mut buffers.values, "field", header.value_type.bytes() as u64)?;
                let input = input.place(
                    queue,
                    &mut buffers.stream,
                    "compressed stream",
                    STREAM_ALIGNMENT,
                )?;
                input.check_apart(target)?;
                codec::decompress(queue, &mut buffers.scratch, header, input, target)?;
                values.fetch(queue, target)
            })
        }
    }

    /// [`Self::compress`] from host memory, on a stream of its own.
    pub fn compress_slice(
        &mut self,
        header: &Header,
        values: &[u8],
        output: Output,
    ) -> Result<u64> {
        assert!(!matches!(output, Output::Device(_)));
        // SAFETY: no device memory of the caller's is involved.
        unsafe { self.compress(header, Input::Host(values), output, self.owned.stream.0) }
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

    /// Runs `work` in the context, and waits for what it queued on the stream.
    unsafe fn on<T>(
        &mut self,
        stream: CUstream,
        work: impl FnOnce(&mut Queue, &mut Buffers) -> Result<T>,
    ) -> Result<T> {
        let _entered = self.enter()?;
        let mut context = ptr::null_mut();
        // SAFETY: the caller vouches for the stream.
        unsafe { sys::cuStreamGetCtx(stream, &mut context) }.to("look at the CUDA stream")?;
        if context != self.context.raw() {
            return Err(Error::Argument(
                "the CUDA stream must belong to the compressor's context".into(),
            ));
        }
        let Owned { kernels, pinned, buffers, .. } = &mut *self.owned;
        // SAFETY: just checked.
        let mut queue = unsafe { Queue::new(stream, kernels, pinned) };
        let result = work(&mut queue, buffers)?;
        queue.wait().map(|()| result)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // If the context cannot be entered it is gone, and has taken everything with it.
        if let Ok(_entered) = self.enter() {
            // SAFETY: never used again.
            unsafe { ManuallyDrop::drop(&mut self.owned) };
        }
    }
}
