//! The `lopc` command as a program of its own.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(lopc_cli::run(std::env::args_os()))
}
