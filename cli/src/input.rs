//! Files to read. Every command needs to seek, so what comes through a pipe is set aside first.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lopc_cli::array::{Layout, RawHints};

use crate::element::Element;
use crate::spool::Spool;

pub trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

pub struct Input {
    /// For messages.
    pub name: String,
    pub file: Box<dyn ReadSeek>,
}

pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    pub fn open(path: &Path, spool: Spool) -> Result<Self> {
        let name = if is_pipe(path) { "standard input".into() } else { path.display().to_string() };
        let file = open(path, spool).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, file })
    }

    pub fn cannot_read(&self) -> String {
        format!("cannot read {}", self.name)
    }

    pub fn layout(&mut self, hints: &RawHints) -> Result<Layout> {
        Layout::detect(&mut self.file, hints).with_context(|| self.cannot_read())
    }

    pub fn read<T: Element>(&mut self, layout: &Layout, region: &[Range<usize>]) -> Result<Vec<T>> {
        layout.read(&mut self.file, region).with_context(|| self.cannot_read())
    }

    /// Whether the file begins as an LOPC stream does.
    pub fn is_stream(&mut self) -> Result<bool> {
        let mut start = Vec::new();
        self.file.rewind()?;
        self.file.by_ref().take(4).read_to_end(&mut start).with_context(|| self.cannot_read())?;
        Ok(start == lopc_format::header::MAGIC)
    }
}

fn open(path: &Path, spool: Spool) -> Result<Box<dyn ReadSeek>> {
    if is_pipe(path) {
        ensure!(
            !io::stdin().is_terminal(),
            "it is a terminal: pipe a file in, or name one in place of -"
        );
        return set_aside(io::stdin().lock(), spool);
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "it is a folder: name one file");
    if metadata.is_file() { Ok(Box::new(file)) } else { set_aside(file, spool) }
}

fn set_aside(mut pipe: impl Read, mut spool: Spool) -> Result<Box<dyn ReadSeek>> {
    io::copy(&mut pipe, &mut spool)?;
    Ok(Box::new(spool))
}
