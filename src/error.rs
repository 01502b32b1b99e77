//! The one error type. Its messages name the cause and the remedy.

use std::fmt;

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or an environment variable is wrong, or two do not go together.
    InvalidArgument,
    /// The bytes are not a whole, intact stream.
    DamagedStream,
    /// A later version of LOPC wrote the stream.
    UnsupportedStream,
    /// The caller's buffer is too short for the result.
    OutputTooSmall,
    /// The stream decodes to more than [`crate::DecodeOptions::max_decoded_bytes`] allows.
    LimitExceeded,
    /// An allocation failed, on the host or on the device.
    OutOfMemory,
    /// There is no usable GPU, or its driver reported a failure.
    Device,
}

/// Why a call failed. After a failure the inputs are unchanged, and an output buffer may hold
/// anything.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    stream_length: Option<usize>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), stream_length: None }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The length of the stream, if the error is that other bytes follow it.
    pub fn stream_length(&self) -> Option<usize> {
        self.stream_length
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<lopc_format::Error> for Error {
    fn from(error: lopc_format::Error) -> Self {
        use lopc_format::Error::*;
        let stream_length = match error {
            WrongLength { expected, actual } if expected < actual => expected.try_into().ok(),
            _ => None,
        };
        let (kind, message) = match error {
            NotAStream => (
                ErrorKind::DamagedStream,
                "this is not an LOPC stream: it does not begin with \"LOPC\"; pass what compress wrote".into(),
            ),
            Unsupported { what, id } => (
                ErrorKind::UnsupportedStream,
                format!("the stream has {what} {id}, which LOPC {} does not know; upgrade LOPC to read it", env!("CARGO_PKG_VERSION")),
            ),
            WrongLength { expected, actual } if actual < expected => (
                ErrorKind::DamagedStream,
                format!("the stream is truncated: it has {actual} bytes and needs {expected}; get a complete copy"),
            ),
            WrongLength { expected, actual } => (
                ErrorKind::DamagedStream,
                format!("the stream ends after {expected} bytes, but {actual} were given; pass the first {expected} alone"),
            ),
            Damaged(how) => (ErrorKind::DamagedStream, format!("the stream is damaged: {how}; get an intact copy")),
            OutOfMemory { bytes } => (
                ErrorKind::OutOfMemory,
                format!("out of memory: could not allocate {bytes} bytes; free some memory, or work on smaller parts"),
            ),
            ShortOutput { needed, available } => (
                ErrorKind::OutputTooSmall,
                format!("the stream needs {needed} bytes, but the output has room for {available}; size it with max_compressed_size"),
            ),
        };
        Self { kind, message, stream_length }
    }
}
