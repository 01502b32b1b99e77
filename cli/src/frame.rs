//! The bytes round the values in an array file that is being written.

use std::io::{self, SeekFrom};

use crate::array::Layout;
use crate::output::WriteSeek;

pub struct Frame {
    /// Where the values go.
    pub layout: Layout,
    pub header: Vec<u8>,
    pub footer: &'static [u8],
}

impl Frame {
    /// Completes a file whose values have been written.
    pub fn write(&self, file: &mut dyn WriteSeek) -> io::Result<()> {
        file.rewind()?;
        file.write_all(&self.header)?;
        file.seek(SeekFrom::Start(self.layout.offset + self.layout.bytes()))?;
        file.write_all(self.footer)
    }
}
