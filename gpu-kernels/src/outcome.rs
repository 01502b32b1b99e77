//! How a call that does not wait tells its result: in device memory.

use crate::Global;

/// The result for one field. Its layout and its numbers are those of C's `lopc_outcome`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Outcome {
    /// The stream's length. With [`Status::OutputTooSmall`], the length that it would have; after
    /// any other failure, 0.
    pub bytes: u64,
    /// A [`Status`].
    pub status: u32,
    /// 0.
    pub reserved: u32,
}

/// What kernels can find wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Status {
    /// Nothing.
    Ok = 0,
    /// The stream is intact, but not of the type, shape or codec that the caller stated.
    Mismatch = 1,
    /// The bytes are not a whole, intact stream.
    Damaged = 2,
    /// A later version wrote the stream.
    Unsupported = 3,
    /// The stream found no room.
    OutputTooSmall = 4,
}

impl Global<Outcome> {
    #[inline(always)]
    pub(crate) unsafe fn tell(self, status: u32, bytes: u64) {
        let has_length = status == Status::Ok as u32 || status == Status::OutputTooSmall as u32;
        field!(self, Outcome, bytes).store(if has_length { bytes } else { 0 });
        field!(self, Outcome, status).store(status);
        field!(self, Outcome, reserved).store(0);
    }
}
