//! Runs the codecs on the CPU.

use std::mem::MaybeUninit;

use lopc_cpu_ref::container::Output;
use lopc_cpu_ref::memory;
use lopc_format::header::Header;
use lopc_format::stream::Stream;

use crate::{Options, Result, device};

/// Writes the stream and returns its length. `values` was cast from the header's type.
pub(crate) fn compress(
    options: &Options,
    header: &Header,
    values: &[u8],
    output: Output,
) -> Result<usize> {
    let cpu = &device::cpu(options.threads, header.shape.points() as usize)?;
    Ok(lopc_cpu_ref::compress(cpu, header, values, options.key_range, output)?)
}

/// Decodes into `values`, which was cast from the stream's type and has its number of points.
pub(crate) fn decompress(threads: usize, stream: &Stream, values: &mut [u8]) -> Result<()> {
    let cpu = &device::cpu(threads, stream.header.shape.points() as usize)?;
    Ok(lopc_cpu_ref::decompress(cpu, stream, values)?)
}

/// Copies a stream into a binding's own new buffer, which on one thread would hold up many cores.
pub fn copy_to_fresh(threads: usize, stream: &[u8], room: &mut [MaybeUninit<u8>]) -> Result<()> {
    memory::copy_to_fresh(&device::cpu(threads, stream.len())?, stream, room);
    Ok(())
}
