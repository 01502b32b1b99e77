//! The ways of running a field that are timed side by side. Each gives one row of the table.

use std::time::Instant;

use anyhow::{Result, ensure};
use lopc::Device;
use lopc_cli::array::zeroed;

use super::timed::{Task, Timed, median};
use crate::element::Element;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arm {
    Cpu,
    Gpu,
    /// The GPU with the paper's worklist as the solver of the `fast` codec.
    GpuPaper,
}

impl Arm {
    /// Under `auto`, the CPU and any GPU side by side.
    pub fn chosen(device: Device, with_papers_solver: bool) -> Result<Vec<Self>> {
        if with_papers_solver {
            ensure!(
                device != Device::Cpu,
                "--paper-solver runs on the GPU; leave out --device cpu"
            );
            Device::Gpu.resolve()?;
        }
        let arms = [
            (Self::Cpu, device != Device::Gpu),
            (Self::Gpu, device.resolve()? == Device::Gpu),
            (Self::GpuPaper, with_papers_solver),
        ];
        Ok(arms.into_iter().filter_map(|(arm, is_chosen)| is_chosen.then_some(arm)).collect())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
            Self::GpuPaper => "gpu-paper",
        }
    }

    pub fn time<T: Element>(self, task: &Task<T>) -> Result<Timed<T>> {
        match self {
            Self::Cpu => on_cpu(task),
            Self::Gpu | Self::GpuPaper => super::gpu::time(task, self == Self::GpuPaper),
        }
    }
}

impl<T: Element> Timed<T> {
    /// Whether the CPU writes this stream and decodes it to these bits.
    pub fn matches_cpu(&self, task: &Task<T>) -> Result<bool> {
        let cpu = on_cpu(&Task { runs: 1, ..task.clone() })?;
        let bytes = bytemuck::cast_slice::<T, u8>;
        Ok(self.stream == cpu.stream && bytes(&self.decoded) == bytes(&cpu.decoded))
    }
}

fn on_cpu<T: Element>(task: &Task<T>) -> Result<Timed<T>> {
    let (options, decode_options) =
        (task.options.clone().device(Device::Cpu), task.decode_options.clone().device(Device::Cpu));
    let mut stream = zeroed(lopc::max_compressed_size::<T>(task.shape, &options)?)?;
    let mut length = 0;
    let compress = median(task.runs, || {
        let start = Instant::now();
        length = lopc::compress_into(task.values, task.shape, &options, &mut stream)?;
        Ok(start.elapsed())
    })?;
    stream.truncate(length);
    let mut decoded = zeroed(task.values.len())?;
    let decompress = median(task.runs, || {
        let start = Instant::now();
        lopc::decompress_into(&stream, &mut decoded, &decode_options)?;
        Ok(start.elapsed())
    })?;
    Ok(Timed {
        stream,
        decoded,
        compress: Some(compress),
        decompress: Some(decompress),
        kernels: None,
    })
}
