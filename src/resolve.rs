//! Which device a choice comes to in this process.

use crate::device::Device;
use crate::error::Result;
use crate::gpu::slices;

impl Device {
    /// [`Device::Cpu`] or [`Device::Gpu`]: the one that calls with this choice use. Under
    /// [`Device::Auto`], a field still goes to the CPU if it is small or does not fit the GPU's
    /// memory, or if the GPU then fails its first check against the CPU.
    pub fn resolve(self) -> Result<Self> {
        Ok(if slices::probe(self)? { Self::Gpu } else { Self::Cpu })
    }
}
