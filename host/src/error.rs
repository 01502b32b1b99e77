//! Why a GPU call gave up. The crate `lopc` words these for users.

use cust::error::CudaError;
use cust::sys::CUresult;

use crate::status::{last_failure, name_of};

/// The result of a GPU call.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure below the public API.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// There is no GPU that can do this, for the reason given.
    Unavailable(String),
    /// The device has no room for so many more bytes.
    OutOfMemory(u64),
    /// A pointer or a stream cannot be used, as described.
    Argument(String),
    /// The context has been reset, or has failed for good.
    ContextLost,
    /// The driver failed.
    Driver {
        /// What it was asked to do.
        action: &'static str,
        /// The name of its error.
        code: String,
    },
    /// The driver could not compile a kernel.
    Compilation {
        /// The kernel's name.
        kernel: String,
        /// The name of the driver's error.
        code: String,
        /// What its compiler printed.
        log: String,
    },
    /// What the CPU would have reported too.
    Format(lopc_format::Error),
}

impl From<lopc_format::Error> for Error {
    fn from(error: lopc_format::Error) -> Self {
        Self::Format(error)
    }
}

/// A driver's answer, raw or through cust.
pub(crate) trait Answer<T> {
    /// Names the action if it failed.
    fn to(self, action: &'static str) -> Result<T>;
}

impl Answer<()> for CUresult {
    fn to(self, action: &'static str) -> Result<()> {
        match self {
            Self::CUDA_SUCCESS => Ok(()),
            code => Err(Error::Driver { action, code: name_of(code) }),
        }
    }
}

impl<T> Answer<T> for std::result::Result<T, CudaError> {
    /// cust's own error turns several codes into one, so the driver's is looked up instead.
    fn to(self, action: &'static str) -> Result<T> {
        self.map_err(|_| Error::Driver { action, code: name_of(last_failure()) })
    }
}
