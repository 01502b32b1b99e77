//! Where the work is done.

use std::fmt;
use std::num::NonZero;

use lopc_cpu_ref::{Cpu, Isa};

use crate::{Error, Result};

/// The fewest points that `auto` gives to a GPU. A CPU is done with fewer in some milliseconds,
/// while starting a GPU and compiling its kernels takes a second or more.
const LEAST_AUTO_GPU_POINTS: u64 = 1 << 20;

/// Where a call on host memory does its work. The bytes are the same everywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// A GPU if there is a usable one and the field suits it, and the CPU otherwise.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// A GPU, or an error that says why not.
    Gpu,
}

impl fmt::Display for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
        })
    }
}

/// The choice for a field of this shape: the CPU, where `Auto` would gain nothing.
pub fn device_for(choice: Device, shape: &[u64]) -> Device {
    let is_small = shape.iter().fold(1, |points: u64, &length| points.saturating_mul(length))
        < LEAST_AUTO_GPU_POINTS;
    if choice == Device::Auto && is_small { Device::Cpu } else { choice }
}

/// The threads (0 for the default) and the instruction set for a field of this size.
pub(crate) fn cpu(threads: usize, points: usize) -> Result<Cpu> {
    let threads = if threads == 0 { default_threads()? } else { threads };
    Ok(Cpu::new(isa()?, NonZero::new(threads), points))
}

/// For callers with no way to pass a number, such as an HDF5 program. 0 stands for all cores.
fn default_threads() -> Result<usize> {
    let Some(text) = std::env::var_os("LOPC_THREADS").filter(|text| !text.is_empty()) else {
        return Ok(0);
    };
    text.to_str().and_then(|text| text.trim().parse().ok()).ok_or_else(|| {
        Error::invalid(format!("LOPC_THREADS is {text:?}; unset it, or set it to a whole number"))
    })
}

pub(crate) fn isa() -> Result<Isa> {
    let Some(name) = std::env::var_os("LOPC_ISA").filter(|name| !name.is_empty()) else {
        return Ok(Isa::best());
    };
    Isa::available().find(|isa| name.eq_ignore_ascii_case(isa.name())).ok_or_else(|| {
        let names: Vec<_> = Isa::available().map(Isa::name).collect();
        Error::invalid(format!("LOPC_ISA is {name:?}, which this processor does not have; unset it, or set it to one of: {}", names.join(", ")))
    })
}
