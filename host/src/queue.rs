//! One call's work on one CUDA stream.

use std::ops::Range;
use std::ptr;

use cust::memory::LockedBuffer;
use cust::sys::{self, CUstream};
use lopc_format::header::{Header, ValueType};
use lopc_gpu_kernels::control::Control;
use lopc_gpu_kernels::queued::{HeaderWords, SetHeader};
use lopc_gpu_kernels::{Global, Kernel, THREADS};

use crate::Result;
use crate::context::Card;
use crate::error::{Answer, Error};
use crate::kernels::{Function, Kernels};
use crate::memory::Region;
use crate::timing::{Event, Timeline};

/// Nothing that was queued is still running once this is dropped, even after an error. So the next
/// call may use the scratch memory on any stream. The exception is [`Queue::never_wait`].
pub(crate) struct Queue<'a> {
    stream: CUstream,
    kernels: &'a Kernels,
    /// Room for a [`Control`]. Copies from pinned memory never make the host wait.
    pinned: &'a mut LockedBuffer<u8>,
    is_busy: bool,
    may_wait: bool,
    is_captured: bool,
    /// If present, each launch is timed.
    pub timeline: Option<Timeline>,
}

impl<'a> Queue<'a> {
    /// # Safety
    ///
    /// The stream belongs to the current context, as do the kernels, while the queue lives.
    pub unsafe fn new(
        stream: CUstream,
        kernels: &'a Kernels,
        pinned: &'a mut LockedBuffer<u8>,
    ) -> Self {
        assert!(pinned.len() >= size_of::<Control>());
        Self {
            stream,
            kernels,
            pinned,
            is_busy: false,
            may_wait: true,
            is_captured: false,
            timeline: None,
        }
    }

    /// For an asynchronous call: the work outlives the queue, and nothing crosses the bus.
    pub fn never_wait(&mut self, is_captured: bool) {
        (self.may_wait, self.is_captured) = (false, is_captured);
    }

    /// Whether the host can look at what a kernel found, and launch more.
    pub fn may_wait(&self) -> bool {
        self.may_wait
    }

    fn function(&self, name: &'static str) -> Result<Function> {
        if self.is_captured && !self.kernels.is_loaded(name) {
            return Err(unprepared());
        }
        self.kernels.function(name)
    }

    /// The address of the context's constants, which `make` gives if they have yet to be uploaded.
    pub fn constants(&self, make: fn() -> Vec<u8>) -> Result<u64> {
        if self.is_captured {
            self.kernels.loaded_constants().ok_or_else(unprepared)
        } else {
            self.kernels.constants(make)
        }
    }

    pub fn card(&self) -> &Card {
        self.kernels.context.card()
    }

    /// Cuts the work on so many tiles into launches that give each multiprocessor at most `most_each`.
    pub fn launches_for(
        &self,
        tiles: u32,
        most_each: u32,
    ) -> impl Iterator<Item = Range<u32>> + use<> {
        let most = most_each * self.card().multiprocessors;
        (0..tiles).step_by(most as usize).map(move |first| first..tiles.min(first + most))
    }

    /// The blocks of a kernel that the device runs at a time.
    pub fn resident_blocks<K: Kernel>(&self, value_type: ValueType) -> Result<u32> {
        Ok(self.function(name::<K>(value_type))?.resident_blocks)
    }

    /// # Safety
    ///
    /// The argument and the number of blocks are as the argument's docs ask.
    pub unsafe fn launch<K: Kernel>(
        &mut self,
        value_type: ValueType,
        blocks: u32,
        mut argument: K,
    ) -> Result<()> {
        let function = self.function(name::<K>(value_type))?.raw;
        // SAFETY: the stream belongs to the current context.
        let now = || unsafe { Event::record(self.stream) };
        let start = self.timeline.is_some().then(now).transpose()?;
        let mut arguments = [(&raw mut argument).cast()];
        self.is_busy = true;
        // SAFETY: the kernel of that name takes a `K`, which the driver copies before it returns.
        unsafe {
            let (arguments, stream) = (arguments.as_mut_ptr(), self.stream);
            sys::cuLaunchKernel(
                function,
                blocks,
                1,
                1,
                THREADS,
                1,
                1,
                0,
                stream,
                arguments,
                ptr::null_mut(),
            )
        }
        .to("launch a kernel")?;
        if let Some((timeline, start)) = self.timeline.as_mut().zip(start) {
            timeline.push((name::<K>(value_type), [start, now()?]));
        }
        Ok(())
    }

    /// # Safety
    ///
    /// The region may be written.
    pub unsafe fn zero(&mut self, region: Region) -> Result<()> {
        self.is_busy = true;
        // SAFETY: the caller's promise.
        unsafe { sys::cuMemsetD8Async(region.address, 0, region.bytes as usize, self.stream) }
            .to("clear device memory")
    }

    /// Sets the control words for a stream with this header.
    ///
    /// # Safety
    ///
    /// The target may be written, and this is the queue's first use of the pinned memory since a wait.
    pub unsafe fn write_control(&mut self, target: Global<Control>, header: &Header) -> Result<()> {
        // SAFETY: the caller's promise; the pinned memory outlives the queue.
        unsafe {
            self.zero(Region { address: target.address(), bytes: size_of::<Control>() as u64 })?;
            if !self.may_wait {
                let set = SetHeader { control: target, header: words_of(header) };
                return self.launch(header.value_type, 1, set);
            }
            header.write(self.pinned);
            let place = target.address() + std::mem::offset_of!(Control, header) as u64;
            self.upload(place, ptr::from_ref(&self.pinned[..header.bytes()]))
        }
    }

    /// Waits for all work, and returns the control words.
    ///
    /// # Safety
    ///
    /// The source may be read.
    pub unsafe fn read_control(&mut self, source: Global<Control>) -> Result<Control> {
        // SAFETY: the caller's promise. Any bytes make a `Control`.
        unsafe {
            let bytes = self
                .read(Region { address: source.address(), bytes: size_of::<Control>() as u64 })?;
            Ok(bytes.as_ptr().cast::<Control>().read_unaligned())
        }
    }

    /// Waits for all work, and returns a region no larger than a [`Control`].
    ///
    /// # Safety
    ///
    /// The source may be read.
    pub unsafe fn read(&mut self, source: Region) -> Result<&[u8]> {
        let target = ptr::from_mut(&mut self.pinned[..source.bytes as usize]);
        // SAFETY: the caller's promise; the pinned memory outlives the queue.
        unsafe { self.download(target, source.address) }?;
        self.wait()?;
        Ok(&self.pinned[..source.bytes as usize])
    }

    /// # Safety
    ///
    /// The target has room, and the source stays as it is until the next wait.
    pub unsafe fn upload(&mut self, target: u64, source: *const [u8]) -> Result<()> {
        if source.is_empty() {
            return Ok(());
        }
        self.is_busy = true;
        // SAFETY: the caller's promise.
        unsafe { sys::cuMemcpyHtoDAsync_v2(target, source.cast(), source.len(), self.stream) }
            .to("copy to the device")
    }

    /// # Safety
    ///
    /// The source is long enough, and the target is left alone until the next wait.
    pub unsafe fn download(&mut self, target: *mut [u8], source: u64) -> Result<()> {
        if target.is_empty() {
            return Ok(());
        }
        self.is_busy = true;
        // SAFETY: the caller's promise.
        unsafe { sys::cuMemcpyDtoHAsync_v2(target.cast(), source, target.len(), self.stream) }
            .to("copy from the device")
    }

    /// Waits for this stream alone.
    pub fn wait(&mut self) -> Result<()> {
        assert!(self.may_wait, "an asynchronous call must not wait");
        if !std::mem::take(&mut self.is_busy) {
            return Ok(());
        }
        // SAFETY: the stream is valid while the queue lives.
        unsafe { sys::cuStreamSynchronize(self.stream) }.to("finish the stream's work")
    }
}

pub(crate) fn words_of(header: &Header) -> HeaderWords {
    let mut bytes = [0; size_of::<HeaderWords>()];
    header.write(&mut bytes);
    std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
}

fn unprepared() -> Error {
    Error::Argument("kernels cannot be loaded while a graph is captured; prepare the call before the capture begins".into())
}

fn name<K: Kernel>(value_type: ValueType) -> &'static str {
    K::NAMES[usize::from(value_type == ValueType::F64).min(K::NAMES.len() - 1)]
}

impl Drop for Queue<'_> {
    fn drop(&mut self) {
        // Only a call that has already failed leaves work behind.
        let _ = self.may_wait.then(|| self.wait());
    }
}
