//! `lopc pack` needs the datasets' own libraries, so the Python package's command provides it, and
//! calls this crate for the rest.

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
        "this lopc was built by cargo alone, and cannot open datasets: `pip install \"pylopc[datasets]\"` installs one that can"
    )
}
