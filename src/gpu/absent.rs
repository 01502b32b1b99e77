//! What takes the place of `slices` in a build without the feature `cuda`.

use lopc_cpu_ref::container::Output;
use lopc_format::header::Header;

use crate::{Device, Error, ErrorKind, Options, Result};

pub(crate) fn probe(device: Device) -> Result<bool> {
    if device != Device::Gpu {
        return Ok(false);
    }
    Err(Error::new(
        ErrorKind::Device,
        "this build has no GPU support; turn on the feature `cuda` of the crate `lopc`, or choose the device `cpu`",
    ))
}

pub(crate) fn compress(
    (options, _): (&Options, &[usize]),
    _: &Header,
    _: &[u8],
    _: usize,
    _: &mut Output,
) -> Result<Option<usize>> {
    probe(options.device).map(|_| None)
}

pub(crate) fn decompress(device: Device, _: &Header, _: &[u8], _: &mut [u8]) -> Result<Option<()>> {
    probe(device).map(|_| None)
}
