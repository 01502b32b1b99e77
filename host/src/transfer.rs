//! Where a call's data is, and its way to and from one piece of device memory if it is not that.

use std::ptr;

use crate::Result;
use crate::memory::{Region, Reusable};
use crate::queue::Queue;
use crate::view::View;

/// A stream's words are aligned in the file, so they are on the device if its start is.
pub(crate) const STREAM_ALIGNMENT: u64 = 4;

/// What a call reads.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// A compressed stream in device memory, read where it lies.
    Stream(Region),
    /// A field in device memory, read where it lies if it is contiguous.
    Field(View<'a>),
    /// Host memory.
    Host(&'a [u8]),
}

/// What a call writes.
pub enum Output<'a> {
    /// Device memory for a compressed stream, written where it lies.
    Stream(Region),
    /// A field in device memory, written where it lies if it is contiguous.
    Field(View<'a>),
    /// The start of a buffer in host memory.
    Host(&'a mut [u8]),
    /// The end of a vector, which grows by at most so many bytes.
    Growing(&'a mut Vec<u8>, u64),
}

/// Refuses device memory that would fault in a kernel, and an output that overlaps the input.
pub(crate) fn check(queue: &Queue, input: &Input, output: &Output) -> Result<()> {
    let stream = |region: &Region, name| {
        region.check(queue.card(), name, STREAM_ALIGNMENT).map(|()| Some(*region))
    };
    let field = |view: &View| view.check(queue.card()).map(|()| Some(view.extent()));
    let written = match output {
        Output::Stream(region) => stream(region, "output")?,
        Output::Field(view) => field(view)?,
        Output::Host(_) | Output::Growing(..) => None,
    };
    let read = match input {
        Input::Stream(region) => stream(region, "compressed stream")?,
        Input::Field(view) => field(view)?,
        Input::Host(_) => None,
    };
    read.zip(written).map_or(Ok(()), |(read, written)| read.check_apart(written))
}

impl Input<'_> {
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::Stream(region) => region.bytes,
            Self::Field(view) => view.bytes(),
            Self::Host(bytes) => bytes.len() as u64,
        }
    }

    /// The input in one piece on the device.
    ///
    /// # Safety
    ///
    /// It has passed [`check`], and the queue is waited for while it is still borrowed.
    pub(crate) unsafe fn place(self, queue: &mut Queue, copy: &mut Reusable) -> Result<Region> {
        let room = match self {
            Self::Stream(region) => return Ok(region),
            Self::Field(view) if view.is_contiguous() => return Ok(view.extent()),
            _ => copy.reserve(self.bytes())?,
        };
        match self {
            // SAFETY: there is room, and the caller's promise.
            Self::Field(view) => unsafe { view.gather(queue, room.address) }?,
            // SAFETY: as above.
            Self::Host(bytes) => unsafe { queue.upload(room.address, bytes) }?,
            Self::Stream(_) => {}
        }
        Ok(room)
    }
}

impl Output<'_> {
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::Stream(region) => region.bytes,
            Self::Field(view) => view.bytes(),
            Self::Host(bytes) => bytes.len() as u64,
            Self::Growing(_, most) => *most,
        }
    }

    /// Where the kernels are to write.
    pub(crate) fn place(&self, copy: &mut Reusable) -> Result<Region> {
        match self {
            Self::Stream(region) => Ok(*region),
            Self::Field(view) if view.is_contiguous() => Ok(view.extent()),
            _ => copy.reserve(self.bytes()),
        }
    }

    /// Brings what the kernels wrote to where it belongs.
    ///
    /// # Safety
    ///
    /// It has passed [`check`], and `written` is the start of what [`Self::place`] gave.
    pub(crate) unsafe fn fetch(self, queue: &mut Queue, written: Region) -> Result<()> {
        let length = written.bytes as usize;
        let mut download = |target: &mut [u8]| {
            // SAFETY: the caller's promise, and the wait follows at once.
            unsafe { queue.download(ptr::from_mut(target), written.address) }?;
            queue.wait()
        };
        match self {
            Self::Stream(_) => Ok(()),
            Self::Field(view) if view.is_contiguous() => Ok(()),
            // SAFETY: the caller's promise.
            Self::Field(view) => unsafe { view.scatter(queue, written.address) },
            Self::Host(bytes) => download(&mut bytes[..length]),
            Self::Growing(bytes, _) => {
                let start = bytes.len();
                bytes
                    .try_reserve(length)
                    .map_err(|_| lopc_format::Error::OutOfMemory { bytes: written.bytes })?;
                bytes.resize(start + length, 0);
                download(&mut bytes[start..]).inspect_err(|_| bytes.truncate(start))
            }
        }
    }
}
