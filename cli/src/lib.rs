//! The `lopc` command.
//!
//! It is a library so that the Python package can install it too, and so that fuzzers can reach the
//! parsers of array files. It is not a stable API.
#![deny(unsafe_code)]

extern crate self as lopc_cli;

mod allocator;
mod args;
pub mod array;
mod byte_order;
mod coding;
mod commands;
mod draft;
mod element;
mod fields;
mod frame;
mod input;
mod memory;
mod output;
mod print;
mod progress;
mod selection;
mod source;
mod spool;
mod stream;
mod survey;
mod transpose;
mod units;
mod verdict;
mod vti;

use std::ffi::OsString;
use std::io::Write;

use clap::Parser;
use commands::{bench, compress, decompress, demo, generate, info, pack, round, verify};
use verdict::Verdict;

/// Compresses grids of floats within an error bound, and keeps the order of neighbouring points, so
/// that no minimum, maximum or saddle appears, vanishes or moves
#[derive(Parser)]
#[command(name = "lopc", version)]
#[command(
    after_help = "Exit status: 0 for success, 1 if a bound or the order is broken, 2 for an error."
)]
enum Command {
    /// Compress a .npy or raw binary array
    Compress(compress::Args),
    /// Turn a stream back into an array
    Decompress(decompress::Args),
    /// Round an array so that any lossless compressor shrinks it, with the guarantee of strict
    Round(round::Args),
    /// Shrink a NetCDF, HDF5 or Zarr dataset
    Pack(pack::Args),
    /// Check a stream, or any compressor's output, against the original
    Verify(verify::Args),
    /// Describe a stream
    Info(info::Args),
    /// Measure ratio and speed on your fields or on built-in ones
    Bench(bench::Args),
    /// Write one of the built-in fields
    Generate(generate::Args),
    /// Generate a field, compress it, decompress it and check the result
    Demo(demo::Args),
    /// Print the folder of the HDF5 plug-in, for HDF5_PLUGIN_PATH
    PluginPath,
}

/// Runs the command, whose name is the first of `arguments`, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    // Past `ulimit -f` a write then fails with a message, where the signal would end the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(
        signal_hook::consts::SIGXFSZ,
        std::sync::Arc::new(false.into()),
    );

    let kept = |()| Verdict::Kept;
    let result = match Command::parse_from(arguments) {
        Command::Compress(args) => compress::run(&args).map(kept),
        Command::Decompress(args) => decompress::run(&args).map(kept),
        Command::Pack(_) | Command::PluginPath => pack::run().map(kept),
        Command::Round(args) => round::run(&args).map(kept),
        Command::Verify(args) => verify::run(&args),
        Command::Info(args) => info::run(&args).map(kept),
        Command::Bench(args) => bench::run(&args),
        Command::Generate(args) => generate::run(&args).map(kept),
        Command::Demo(args) => demo::run(&args),
    };
    // Only a Rust program does this by itself at its end.
    let _ = std::io::stdout().flush();
    match result {
        Ok(Verdict::Kept) => 0,
        Ok(Verdict::Broken) => 1,
        Err(error) => {
            print::aside(&format!("error: {error:#}"));
            2
        }
    }
}
