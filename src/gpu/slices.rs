//! The GPU behind [`Device::Auto`] and [`Device::Gpu`], for calls on host memory.

use lopc_cpu_ref::container::Output;
use lopc_format::Way;
use lopc_format::header::Header;
use lopc_host::{Context, Gpu};

use super::request::request;
use super::{pool, trust};
use crate::device::device_for;
use crate::{Device, ErrorKind, Options, Result};

/// Whether this choice comes to a GPU.
pub(crate) fn probe(device: Device) -> Result<bool> {
    Ok(with_gpu(device, None, |_| Ok(()))?.is_some())
}

/// The stream's length, or `None` if this is for the CPU to do.
pub(crate) fn compress(
    (options, shape): (&Options, &[usize]),
    header: &Header,
    values: &[u8],
    most: usize,
    output: &mut Output,
) -> Result<Option<usize>> {
    attempt(options.device, header, Way::Compress, |gpu| {
        let output = match output {
            Output::Growing(bytes) => lopc_host::Output::Growing(bytes, most as u64),
            Output::Fixed(bytes) => {
                let room = most.min(bytes.len());
                lopc_host::Output::Host(&mut bytes[..room])
            }
        };
        Ok(gpu.compress_slice(&request(*header, shape, options)?, values, output)? as usize)
    })
}

/// `None` if this is for the CPU to do.
pub(crate) fn decompress(
    device: Device,
    header: &Header,
    stream: &[u8],
    values: &mut [u8],
) -> Result<Option<()>> {
    attempt(
        device,
        header,
        Way::Decompress,
        |gpu| Ok(gpu.decompress_slice(header, stream, values)?),
    )
}

fn attempt<T>(
    device: Device,
    header: &Header,
    way: Way,
    call: impl FnOnce(&mut Gpu) -> Result<T>,
) -> Result<Option<T>> {
    with_gpu(device_for(device, header.shape.lengths()), Some(trust::work(header, way)), call)
}

/// Calls in the primary context of the thread's current device. Under `Auto`, a GPU that is absent,
/// untrusted, full or failing gives `None`.
fn with_gpu<T>(
    device: Device,
    work: Option<trust::Work>,
    call: impl FnOnce(&mut Gpu) -> Result<T>,
) -> Result<Option<T>> {
    if device == Device::Cpu {
        return Ok(None);
    }
    let result = pool::check_process().and_then(|()| {
        let ordinal = Context::current_ordinal()?;
        let gpu = if device == Device::Auto {
            trust::take(ordinal, work)
        } else {
            Some(pool::take(ordinal)?)
        };
        let Some(mut gpu) = gpu else { return Ok(None) };
        let result = call(&mut gpu);
        pool::give_back(ordinal, gpu);
        result.map(Some)
    });
    match result {
        Err(error)
            if device == Device::Auto
                && matches!(error.kind(), ErrorKind::Device | ErrorKind::OutOfMemory) =>
        {
            Ok(None)
        }
        result => result,
    }
}
