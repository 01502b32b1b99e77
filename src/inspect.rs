//! Looks at a stream without decoding it.

use lopc_format::header::Header;
use lopc_format::stream::Stream;

use crate::error::Result;
use crate::info::Info;
use crate::slabs::contents::Contents;

/// Describes a whole stream. It checks header, index and length, but decodes nothing.
pub fn info(stream: &[u8]) -> Result<Info> {
    if Header::read(stream)?.slabs.is_some() {
        return Ok(Contents::of(stream)?.info);
    }
    Info::of(&Stream::read(stream)?.header)
}

/// The length of the stream that `bytes` begins with, for streams that were written end to end.
pub fn stream_length(bytes: &[u8]) -> Result<usize> {
    info(bytes).map(|_| bytes.len()).or_else(|error| error.stream_length().ok_or(error))
}
