//! The asynchronous calls, and how they tell their result.

use lopc_format::Way;
use lopc_host::cust::memory::DeviceCopy;
use lopc_host::{Request, Status};

use super::compressor::Compressor;
use super::memory::{DeviceBytes, DeviceView, RawStream};
use super::request::request;
use crate::compress::header_of_one_piece;
use crate::error::{Error, ErrorKind, Result};
use crate::options::{Bound, Codec, Options};

/// What an asynchronous call leaves in device memory for a field. It is C's `lopc_outcome`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Outcome {
    /// The stream's length. If the output was too small, the length that it would have; after any
    /// other failure, 0.
    pub bytes: u64,
    /// 0 for success, and otherwise one of C's error codes.
    pub status: u32,
    reserved: u32,
}

// SAFETY: it is plain numbers with no padding.
unsafe impl DeviceCopy for Outcome {}

impl Outcome {
    /// The stream's length, or the error that the status stands for.
    pub fn result(self) -> Result<usize> {
        let is = |status: Status| self.status == status as u32;
        let (kind, message) = match self.bytes {
            bytes if is(Status::Ok) => return Ok(bytes as usize),
            needed if is(Status::OutputTooSmall) => {
                (ErrorKind::OutputTooSmall, format!("the stream needs {needed} bytes; size the output with max_compressed_size"))
            }
            _ if is(Status::Mismatch) => (
                ErrorKind::InvalidArgument,
                "the stream is not of the type, shape and codec that were stated; `info` tells its own".into(),
            ),
            _ if is(Status::Damaged) => (ErrorKind::DamagedStream, "the stream is damaged or truncated; get an intact copy".into()),
            _ if is(Status::Unsupported) => {
                (ErrorKind::UnsupportedStream, "a later version of LOPC wrote the stream; upgrade LOPC to read it".into())
            }
            _ => (ErrorKind::InvalidArgument, "no call has written this outcome; wait for the CUDA stream first".into()),
        };
        Err(Error::new(kind, message))
    }
}

/// An asynchronous call checks its arguments, queues its work on the stream and returns. It waits
/// for nothing, allocates nothing, and copies nothing across the bus, so a CUDA graph can capture
/// it. The codec is `strict` or `fast`. The compressor must outlive the work, and any graph of it.
///
/// # Safety
///
/// `stream` is a live stream. The view, the compressed stream, the scratch memory and the outcome
/// are device memory, and are the call's until the stream has done its work, at every replay.
impl Compressor {
    /// Loads the kernels for [`Self::compress_async`], which a capture cannot, and returns the
    /// scratch memory that it needs. Of the view, only type, shape and strides count.
    pub fn prepare_compress(&mut self, view: &DeviceView, options: &Options) -> Result<usize> {
        self.prepare(&to_compress(view, options)?, view, Way::Compress)
    }

    /// The same for [`Self::decompress_async`].
    pub fn prepare_decompress(&mut self, view: &DeviceView, codec: Codec) -> Result<usize> {
        self.prepare(&to_decompress(view, codec)?, view, Way::Decompress)
    }

    fn prepare(&mut self, request: &Request, view: &DeviceView, way: Way) -> Result<usize> {
        let bytes = lopc_host::queued_scratch_bytes(
            &view.boxed(request, DeviceBytes::new(std::ptr::null(), 0)),
            way,
        )?;
        self.gpu.load(&request.header, way)?;
        usize::try_from(bytes).map_err(|_| lopc_host::Error::OutOfMemory(bytes).into())
    }

    /// Queues the compression of a field into the start of `out`. The scratch memory must be aligned
    /// to 256 bytes, and may hold anything.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn compress_async(
        &mut self,
        view: &DeviceView,
        options: &Options,
        out: DeviceBytes,
        scratch: DeviceBytes,
        outcome: *mut Outcome,
        stream: RawStream,
    ) -> Result<()> {
        let request = to_compress(view, options)?;
        // SAFETY: the caller's promise.
        Ok(unsafe {
            self.gpu.queue(
                &view.boxed(&request, out),
                Way::Compress,
                scratch.0,
                outcome as u64,
                stream.cast(),
            )
        }?)
    }

    /// Queues the decoding of the stream that `compressed` begins with; other bytes may follow it.
    /// A stream of another codec, type or shape than stated, or a damaged one, gives a status in
    /// the outcome. The view's points may then hold anything.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn decompress_async(
        &mut self,
        compressed: DeviceBytes,
        codec: Codec,
        view: &DeviceView,
        scratch: DeviceBytes,
        outcome: *mut Outcome,
        stream: RawStream,
    ) -> Result<()> {
        let request = to_decompress(view, codec)?;
        // SAFETY: the caller's promise.
        Ok(unsafe {
            self.gpu.queue(
                &view.boxed(&request, compressed),
                Way::Decompress,
                scratch.0,
                outcome as u64,
                stream.cast(),
            )
        }?)
    }
}

pub(super) fn to_compress(view: &DeviceView, options: &Options) -> Result<Request> {
    request(header_of_one_piece(view.dtype, view.shape(), options)?, view.shape(), options)
}

/// Its header has the codec, type and shape of a stream that may be decoded into the view.
pub(super) fn to_decompress(view: &DeviceView, codec: Codec) -> Result<Request> {
    let request = to_compress(view, &Options::new(Bound::Abs(0.0)).codec(codec))?;
    view.layout.check_writable().map(|()| request)
}
