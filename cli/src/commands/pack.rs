//! `lopc pack` needs the datasets' own libraries, and `lopc plugin-path` the wheel's plug-in. So the
//! Python package's command provides both, and calls this crate for the rest.

use std::ffi::OsString;

use anyhow::{Result, bail};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    #[arg(allow_hyphen_values = true, hide = true)]
    arguments: Vec<OsString>,
}

pub fn run() -> Result<()> {
    bail!(
        "this lopc was built by cargo alone, without the libraries for datasets or the HDF5 plug-in: `pip install \"pylopc[datasets]\"` installs one that has them"
    )
}
