//! The `lopc` command, for the package's entry point.

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command and returns its exit status. After `--help` or a wrong option it ends the process.
#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| lopc_cli::run(arguments))
}
