//! An array file as the library's source of boxes, with a progress bar and warnings for the user.

use std::io;
use std::ops::Range;

use anyhow::{Result, anyhow};
use lopc::slabs::{self, Event, Partition, Source};
use lopc_cli::array::Layout;

use crate::byte_order::ByteOrderCheck;
use crate::element::Element;
use crate::input::Input;
use crate::memory::Memory;
use crate::output::Output;
use crate::progress::Bar;
use crate::{print, transpose};

pub struct FileSource {
    input: Input,
    layout: Layout,
    byte_order: ByteOrderCheck,
    bar: Bar,
}

impl FileSource {
    /// For reading the boxes of this partition.
    pub fn new<T: Element>(
        mut input: Input,
        mut layout: Layout,
        boxes: &Partition,
        memory: Memory,
    ) -> Result<Self> {
        transpose::if_slow_to_read::<T>(&mut input, &mut layout, boxes, memory)?;
        Ok(Self { input, layout, byte_order: ByteOrderCheck::default(), bar: Bar::default() })
    }

    /// Names the file at fault when work from this source to `output` fails.
    pub fn explain(&self, error: slabs::Error, output: &Output) -> anyhow::Error {
        match error {
            slabs::Error::Write(error) => output.explain(error),
            slabs::Error::Read(error) => anyhow!(error).context(self.input.cannot_read()),
            other => other.into(),
        }
    }
}

impl<T: Element> Source<T> for FileSource {
    fn read(&mut self, region: &[Range<usize>]) -> io::Result<Vec<T>> {
        self.layout.read(&mut self.input.file, region).inspect(|values| self.byte_order.add(values))
    }

    fn report(&mut self, event: Event) {
        match event {
            Event::Surveying { done, total } => self.bar.show("finding the range", done, total),
            Event::Compressing { done, total } => self.bar.show("compressing", done, total),
            // Swapped bytes make any value look like a marker.
            Event::Warning(warning) if !self.byte_order.is_suspect(&self.layout) => {
                self.bar = Bar::default();
                print::warning(&self.input.name, warning);
            }
            _ => {}
        }
    }
}

/// Only now have all values been seen.
impl Drop for FileSource {
    fn drop(&mut self) {
        self.bar = Bar::default();
        self.byte_order.warn(&self.input.name, &self.layout);
    }
}
