//! Many small fields in one call, spread over the threads.

use super::calls::{compress_view, decompress_into_view};
use super::views::{View, ViewMut};
use crate::decode_options::DecodeOptions;
use crate::device::{self, Device};
use crate::error::Result;
use crate::options::Options;
use crate::value::Float;

/// Compresses boxes of any shapes on the CPU, each with its own options and its own result.
///
/// A thread takes a whole box at a time, so the options' device and threads play no part. For
/// `threads`, 0 stands for `LOPC_THREADS`, or else all cores.
pub fn compress_batch<T: Float>(
    boxes: &[(View<T>, Options)],
    threads: usize,
) -> Result<Vec<Result<Vec<u8>>>> {
    let cpu = device::cpu(threads, total(boxes.iter().map(|(view, _)| view.layout.points())))?;
    Ok(cpu.map(boxes, |(view, options)| {
        compress_view(view, &options.clone().device(Device::Cpu).threads(1))
    }))
}

/// Decodes each stream into its view, as [`compress_batch`] compresses.
pub fn decompress_batch<T: Float>(
    boxes: &mut [(&[u8], ViewMut<T>)],
    threads: usize,
) -> Result<Vec<Result<()>>> {
    let cpu = device::cpu(threads, total(boxes.iter().map(|(_, view)| view.layout.points())))?;
    let options = DecodeOptions::new().device(Device::Cpu).threads(1);
    Ok(cpu.map(boxes, |(stream, view)| decompress_into_view(stream, view, &options)))
}

fn total(points: impl Iterator<Item = usize>) -> usize {
    points.fold(0, usize::saturating_add)
}
