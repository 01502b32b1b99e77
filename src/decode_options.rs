//! What a caller can choose when decompressing.

use lopc_format::limits::default_decoded_bytes;

use crate::{Device, Error, ErrorKind, Info, Result};

/// How to decompress.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DecodeOptions {
    pub(crate) device: Device,
    pub(crate) threads: usize,
    pub(crate) max_decoded_bytes: Option<u64>,
}

impl DecodeOptions {
    /// With any device, all cores and the default ceiling.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the device.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Limits the CPU threads; 0 stands for `LOPC_THREADS`, or else all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Sets the size of the largest field that is allocated for a stream.
    ///
    /// By default that is 256 MiB or 131,072 times the stream's length, whichever is more, so that
    /// a few crafted bytes cannot claim gigabytes. Decoding into the caller's buffer has no ceiling.
    pub fn max_decoded_bytes(self, bytes: u64) -> Self {
        Self { max_decoded_bytes: Some(bytes), ..self }
    }

    /// Checks a stream against the ceiling. For callers that allocate its field themselves.
    pub fn check_size(&self, info: &Info) -> Result<()> {
        let ceiling = self.max_decoded_bytes.unwrap_or(default_decoded_bytes(info.stream_bytes));
        if info.decoded_bytes <= ceiling {
            return Ok(());
        }
        let message = format!(
            "a stream of {} bytes claims a field of {} bytes, above the ceiling of {ceiling}; if you trust it, raise `max_decoded_bytes`",
            info.stream_bytes, info.decoded_bytes
        );
        Err(Error::new(ErrorKind::LimitExceeded, message))
    }
}
