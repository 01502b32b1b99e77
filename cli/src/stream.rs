//! A stream in a file, decoded one piece at a time.

use std::io;
use std::ops::Range;

use anyhow::{Context, Result};
use lopc::slabs::{Reader, relative, whole};
use lopc::{DType, Info};
use lopc_cli::array::{Dtype, Layout};

use crate::element::{Element, with_element};
use crate::input::{Input, ReadSeek};
use crate::memory::Memory;
use crate::output::WriteSeek;
use crate::progress;

pub struct StreamFile {
    /// For messages.
    pub name: String,
    reader: Reader<Box<dyn ReadSeek>>,
}

impl StreamFile {
    pub fn open(Input { name, file }: Input) -> Result<Self> {
        Ok(Self { reader: Reader::new(file).with_context(|| format!("cannot read {name}"))?, name })
    }

    pub fn info(&self) -> &Info {
        self.reader.info()
    }

    pub fn dtype(&self) -> Dtype {
        if self.info().dtype == DType::F32 { Dtype::F32 } else { Dtype::F64 }
    }

    fn cannot_read(&self) -> String {
        format!("cannot read {}", self.name)
    }

    /// The memory that decoding takes, or an error if there is not that much.
    pub fn require_memory(&mut self, memory: Memory) -> Result<u64> {
        self.require_memory_for(&whole(&self.info().shape), memory)
    }

    /// The same for a box.
    pub fn require_memory_for(&mut self, region: &[Range<usize>], memory: Memory) -> Result<u64> {
        let bytes = self.reader.memory(region).with_context(|| self.cannot_read())?;
        let is_whole = self.reader.partition().is_whole();
        let what = if is_whole { "is in one piece, which" } else { "has a slab that" };
        memory.require(bytes, &format!("{} {what}", self.name), "")?;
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
            .with_context(|| self.cannot_read())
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
        for part in progress::over("decoding", self.reader.parts(region)?.into_iter()) {
            let values = self.reader.read::<T>(&part, &options)?;
            if let Err(error) = layout.write(&mut out, &relative(&part, region), values) {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
    }
}
