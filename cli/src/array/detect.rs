//! Tells a `.npy` file from raw values.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Result, ensure};

use super::layout::{Layout, checked_bytes};
use super::npy;
use super::raw::RawHints;

impl Layout {
    /// Reads the header of a `.npy` file, or takes any other file as raw values that `hints` describe.
    /// On success the file is exactly as long as the layout says.
    pub fn detect(file: &mut (impl Read + Seek), hints: &RawHints) -> Result<Self> {
        let length = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let mut start = Vec::new();
        file.take(npy::MAX_HEADER_BYTES).read_to_end(&mut start)?;
        if !start.starts_with(npy::MAGIC) {
            return hints.layout(&start, length);
        }
        let layout = npy::parse(&start)?;
        let (expected, actual) =
            (checked_bytes(&layout.shape, layout.dtype)?, length - layout.offset);
        let remedy = if actual < expected {
            "it was cut short; copy or save it again"
        } else {
            "save one array to a file"
        };
        ensure!(
            actual == expected,
            "its header promises {expected} bytes of values ({layout}) but {actual} follow: {remedy}"
        );
        hints.check_against_header(&layout)?;
        Ok(layout)
    }
}
