//! The GPU's failures in words for users.

use crate::{Error, ErrorKind};

#[doc(hidden)]
impl From<lopc_host::Error> for Error {
    fn from(error: lopc_host::Error) -> Self {
        use lopc_host::Error::*;
        let (kind, message) = match error {
            Unavailable(why) => (
                ErrorKind::Device,
                format!(
                    "no usable GPU: {why}; use an NVIDIA card from Turing on with its driver, or choose the device `cpu`"
                ),
            ),
            OutOfMemory(bytes) => (
                ErrorKind::OutOfMemory,
                format!(
                    "out of device memory: could not allocate {bytes} bytes; free some, work on smaller parts, or choose the device `cpu`"
                ),
            ),
            Argument(what) => (ErrorKind::InvalidArgument, what),
            ContextLost => (
                ErrorKind::Device,
                "the compressor's CUDA context has been reset or has failed; make a new compressor"
                    .into(),
            ),
            Driver { action, code } => (
                ErrorKind::Device,
                format!(
                    "the CUDA driver could not {action} ({code}); check the device and the work queued before this call, or choose the device `cpu`"
                ),
            ),
            Compilation { kernel, code, log } => (
                ErrorKind::Device,
                format!(
                    "the CUDA driver could not compile the kernel `{kernel}` ({code}); update or reinstall the driver with its \
                     PTX compiler, or choose the device `cpu`{}{log}",
                    if log.is_empty() { "" } else { ". The compiler says: " }
                ),
            ),
            Format(error) => return error.into(),
        };
        Self::new(kind, message)
    }
}
