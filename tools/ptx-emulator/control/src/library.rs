//! Where the emulator's library is.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The library that cargo built along with the running test, example or benchmark.
pub fn library_path() -> &'static Path {
    static PATH: LazyLock<PathBuf> = LazyLock::new(|| {
        let program = std::env::current_exe().expect("the running program has a path");
        let name = format!("{DLL_PREFIX}ptx_emulator{DLL_SUFFIX}");
        let mut places = program.ancestors().take(3).map(|folder| folder.join("deps").join(&name));
        places.find(|path| path.exists()).expect("cargo builds the emulator beside this program")
    });
    &PATH
}
