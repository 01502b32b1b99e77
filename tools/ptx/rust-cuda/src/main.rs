//! Builds the kernels with rust-cuda, into the file that the one argument names.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use cuda_builder::{CudaBuilder, NvvmArch};

/// `cuda_std` accepts any glam, but does not compile with 0.34.
const GLAM: &str = "0.30.9";

fn main() -> Result<(), Box<dyn Error>> {
    let out = std::env::args_os().nth(1).ok_or("usage: cargo run --release -- OUT.ptx")?;
    let kernels = Path::new(env!("CARGO_MANIFEST_DIR")).join("kernels");
    let pin = ["update", "glam", "--precise", GLAM];
    if !Command::new("cargo").args(pin).current_dir(&kernels).status()?.success() {
        return Err(format!("cargo could not pin glam to {GLAM}").into());
    }
    CudaBuilder::new(kernels)
        .arch(NvvmArch::Compute75)
        .fma_contraction(false)
        .copy_to(out)
        .build()
        .map_err(|error| error.to_string())?;
    Ok(())
}
