//! A stream in a file, decoded one piece at a time.

use std::io::{self, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result};
use lopc::DType;
use lopc::slabs::{Contents, points, relative, whole};
use lopc_cli::array::{Dtype, Layout, zeroed};

use crate::commands::{Element, with_element};
use crate::input::{Input, ReadSeek};
use crate::memory::{Memory, to_decode_a_point};
use crate::output::WriteSeek;
use crate::progress;

pub struct StreamFile {
    pub input: Input,
    pub contents: Contents,
}

impl StreamFile {
    pub fn open(mut input: Input) -> Result<Self> {
        let file = &mut *input.file;
        let length = file.seek(SeekFrom::End(0))?;
        let contents = Contents::read(length, |place| read(file, &place))
            .with_context(|| input.cannot_read())?;
        Ok(Self { input, contents })
    }

    pub fn dtype(&self) -> Dtype {
        if self.contents.info.dtype == DType::F32 { Dtype::F32 } else { Dtype::F64 }
    }

    /// The memory that decoding takes, or an error if there is not that much.
    pub fn require_memory(&mut self, memory: Memory) -> Result<u64> {
        self.require_memory_for(&whole(&self.contents.info.shape), memory)
    }

    /// The same for a box.
    pub fn require_memory_for(&mut self, region: &[Range<usize>], memory: Memory) -> Result<u64> {
        let (contents, dtype) = (&self.contents, self.dtype());
        let each_point = to_decode_a_point(dtype, &contents.info.shape, contents.info.codec);
        let mut bytes = 0;
        for (piece, part) in contents.pieces_of(region) {
            let (held, decoded) = contents
                .cost_of(piece, |place| read(&mut *self.input.file, &place), &part)
                .with_context(|| self.input.cannot_read())?;
            let kept = points(&part) as u64;
            let copy = if kept < decoded { kept * dtype.bytes() as u64 } else { 0 };
            bytes = bytes.max(held + decoded * each_point + copy);
        }
        let is_whole = contents.plan.is_whole();
        let what = if is_whole { "is in one piece, which" } else { "has a slab that" };
        memory.require(bytes, &format!("{} {what}", self.input.name), "")?;
        Ok(bytes)
    }

    /// Decodes to `layout` in `out`. The inner result tells a failure to write from one to decode.
    pub fn decode(
        &mut self,
        memory: Memory,
        layout: &Layout,
        out: &mut dyn WriteSeek,
    ) -> Result<io::Result<()>> {
        self.decode_region(&layout.whole(), memory, layout, out)
    }

    /// The same for a box, whose shape `layout` has.
    pub fn decode_region(
        &mut self,
        region: &[Range<usize>],
        memory: Memory,
        layout: &Layout,
        out: &mut dyn WriteSeek,
    ) -> Result<io::Result<()>> {
        with_element!(self.dtype(), T => self.decode_as::<T>(region, memory, layout, out))
            .with_context(|| self.input.cannot_read())
    }

    fn decode_as<T: Element>(
        &mut self,
        region: &[Range<usize>],
        memory: Memory,
        layout: &Layout,
        mut out: &mut dyn WriteSeek,
    ) -> Result<io::Result<()>> {
        // The command has its own ceiling, and its own limit on memory.
        let options = memory.devices.decode_options().max_decoded_bytes(u64::MAX);
        let contents = &self.contents;
        for (piece, part) in progress::over("decoding", contents.pieces_of(region).into_iter()) {
            let mut values = zeroed::<T>(points(&part))?;
            let read = |place| read(&mut *self.input.file, &place);
            contents.decode_region(piece, read, &part, &mut values, &options)?;
            if let Err(error) = layout.write(&mut out, &relative(&part, region), values) {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
    }
}

fn read(file: &mut dyn ReadSeek, place: &Range<u64>) -> Result<Vec<u8>> {
    let mut bytes = zeroed((place.end - place.start).try_into()?)?;
    file.seek(SeekFrom::Start(place.start))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}
