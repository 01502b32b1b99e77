//! The GPU by the paper's method: from and to device memory, timed by CUDA events.

use std::time::Duration;

use anyhow::{Result, anyhow};
use lopc::bench::time_kernels;
use lopc::gpu::Compressor;
use lopc::gpu::cust::error::CudaResult;
use lopc::gpu::cust::event::{Event, EventFlags};
use lopc::gpu::cust::memory::{CopyDestination, DeviceBuffer};
use lopc::gpu::cust::stream::{Stream, StreamFlags};
use lopc_cli::array::zeroed;

use super::timed::{Task, Timed, median};
use crate::element::Element;

pub fn time<T: Element>(task: &Task<T>, with_papers_solver: bool) -> Result<Timed<T>> {
    let mut compressor = Compressor::on_device(0)?;
    if with_papers_solver {
        lopc::bench::use_reference_solver(&mut compressor);
    }
    let _context = cuda(lopc::gpu::cust::quick_init())?;
    let stream = cuda(Stream::new(StreamFlags::DEFAULT, None))?;
    let field = cuda(DeviceBuffer::from_slice(task.values))?;
    let mut decoded = cuda(DeviceBuffer::<T>::zeroed(field.len()))?;
    let mut out =
        cuda(DeviceBuffer::zeroed(lopc::max_compressed_size::<T>(task.shape, &task.options)?))?;

    let mut length = 0;
    let compress = by_events(task.runs, &stream, || {
        length = compressor.compress(&field, task.shape, &task.options, &mut out, &stream)?;
        Ok(())
    })?;
    let there = time_kernels(&mut compressor, |compressor| {
        compressor.compress(&field, task.shape, &task.options, &mut out, &stream).map(drop)
    })?;
    let out = out.index(..length);
    let decompress =
        by_events(task.runs, &stream, || compressor.decompress(&out, &mut decoded, &stream))?;
    let back = time_kernels(&mut compressor, |compressor| {
        compressor.decompress(&out, &mut decoded, &stream)
    })?;
    let mut values = zeroed(decoded.len())?;
    cuda(decoded.copy_to(&mut values))?;
    Ok(Timed {
        stream: cuda(out.as_host_vec())?,
        decoded: values,
        compress,
        decompress,
        kernels: Some([there, back]),
    })
}

/// The median time after a first run, which allocates. The emulator's time means nothing.
fn by_events(
    runs: usize,
    stream: &Stream,
    mut call: impl FnMut() -> lopc::Result<()>,
) -> Result<Option<Duration>> {
    call()?;
    let (start, end) =
        (cuda(Event::new(EventFlags::DEFAULT))?, cuda(Event::new(EventFlags::DEFAULT))?);
    let is_emulated = lopc::bench::is_gpu_emulated();
    let time = median(if is_emulated { 1 } else { runs }, || {
        cuda(start.record(stream))?;
        call()?;
        cuda(end.record(stream))?;
        cuda(end.synchronize())?;
        cuda(end.elapsed(&start))
    })?;
    Ok((!is_emulated).then_some(time))
}

fn cuda<T>(result: CudaResult<T>) -> Result<T> {
    result.map_err(|code| {
        anyhow!("the CUDA driver reports {code:?}; try a smaller field, or --device cpu")
    })
}
