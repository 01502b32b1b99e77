//! Outputs that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};

use crate::draft::Draft;
use crate::input::is_pipe;
use crate::print;
use crate::spool::Spool;

pub trait WriteSeek: Write + Seek {}
impl<T: Write + Seek> WriteSeek for T {}

const EXISTS: &str = "it exists: choose another name, or give --force to replace it";

pub struct Output {
    name: String,
    target: Target,
    is_stdout: bool,
}

enum Target {
    File {
        draft: Draft,
        path: PathBuf,
        force: bool,
    },
    /// A pipe or a device can neither seek nor take anything back, so it gets nothing until the end.
    Pipe {
        spool: Spool,
        pipe: Box<dyn Write>,
    },
}

impl Output {
    /// Fails now, before any work is done, if `path` cannot or must not be written.
    pub fn create(path: &Path, force: bool, input: Option<&Path>, spool: Spool) -> Result<Self> {
        let name =
            if is_stdout(path) { "standard output".into() } else { path.display().to_string() };
        let target = Target::open(path, force, input, spool)
            .with_context(|| format!("cannot write {name}"))?;
        Ok(Self { name, target, is_stdout: is_stdout(path) })
    }

    pub fn file(&mut self) -> &mut dyn WriteSeek {
        match &mut self.target {
            Target::File { draft, .. } => draft.file(),
            Target::Pipe { spool, .. } => spool,
        }
    }

    /// Words a failure to write.
    pub fn explain(&self, error: io::Error) -> anyhow::Error {
        explain(&self.name, error)
    }

    /// Makes the output appear. Dropping it instead leaves no trace.
    pub fn commit(self) -> Result<()> {
        match self.target {
            Target::File { draft, path, force } => draft.publish(&path, force),
            Target::Pipe { mut spool, mut pipe } => spool
                .rewind()
                .and_then(|()| io::copy(&mut spool, &mut pipe))
                .and_then(|_| pipe.flush()),
        }
        .map_err(|error| explain(&self.name, error))
    }

    /// [`Self::commit`], and then a line about it. The file has appeared by then, so a line that
    /// cannot be printed must not turn the exit status into a failure.
    pub fn commit_and_say(self, summary: &str) -> Result<()> {
        let is_stdout = self.is_stdout;
        self.commit()?;
        if is_stdout {
            print::aside(summary);
        } else if let Err(error) = print::line(summary) {
            print::aside(&format!("warning: {error:#}\n{summary}"));
        }
        Ok(())
    }
}

fn is_stdout(path: &Path) -> bool {
    is_pipe(path) || path == Path::new("/dev/stdout")
}

fn explain(name: &str, error: io::Error) -> anyhow::Error {
    use io::ErrorKind::{AlreadyExists, FileTooLarge, QuotaExceeded, StorageFull};
    match error.kind() {
        AlreadyExists => anyhow!(EXISTS),
        StorageFull | QuotaExceeded | FileTooLarge => {
            anyhow!("{error}: make room, or write to another disk")
        }
        _ => error.into(),
    }
    .context(format!("cannot write {name}"))
}

impl Target {
    fn open(path: &Path, force: bool, input: Option<&Path>, spool: Spool) -> Result<Self> {
        let pipe = |pipe| Ok(Self::Pipe { spool, pipe });
        if is_stdout(path) {
            ensure!(
                !io::stdout().is_terminal(),
                "it is a terminal: redirect it, or name a file in place of -"
            );
            return pipe(Box::new(io::stdout()));
        }
        let existing = fs::metadata(path).ok();
        if let Some(metadata) = &existing {
            ensure!(!metadata.is_dir(), "it is a folder: name a file in it");
            if !metadata.is_file() {
                return pipe(Box::new(File::options().write(true).open(path)?));
            }
            let is_input = input.is_some_and(|input| {
                is_same_file(path, if is_pipe(input) { Path::new("/dev/stdin") } else { input })
            });
            ensure!(!is_input, "it is the input too, which would be lost: choose another name");
        }
        ensure!(force || fs::symlink_metadata(path).is_err(), EXISTS);
        // Replace the file that a link points to, not the link.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().context("it names no file")?;
        ensure!(folder.is_dir(), "there is no folder {}: create it first", folder.display());
        let mut draft = Draft::create(folder)?;
        if let Some(metadata) = existing {
            // Some file systems have no permissions to keep.
            let _ = draft.file().set_permissions(metadata.permissions());
        }
        Ok(Self::File { draft, path, force })
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = fs::canonicalize;
    matches!((identity(a), identity(b)), (Ok(a), Ok(b)) if a == b)
}
