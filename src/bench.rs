//! What `lopc bench` and the project's benchmarks need. Not part of the stable API.

use std::f64::consts::TAU;

use lopc_cpu_ref::study::{self, Study};

use crate::compress::header_of_values;
use crate::{Codec, Device, Float, Options, Result, device};

pub use crate::strict::round::interval_ends;

/// The name of the instruction set in use.
pub fn instruction_set() -> Result<&'static str> {
    Ok(device::isa()?.name())
}

/// The share of a field's `fast` stream that it would still take without subbins.
pub fn share_of_bins<T: Float>(values: &[T], shape: &[usize], options: &Options) -> Result<f64> {
    let bins = compress_with(values, shape, options, Study::BinsAlone)?;
    Ok(bins.len() as f64
        / crate::compress(values, shape, &options.clone().codec(Codec::Fast).device(Device::Cpu))?
            .len() as f64)
}

/// The `fast` stream, with the paper's Algorithms 1 and 2 as the solver.
pub fn compress_with_reference_solver<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<Vec<u8>> {
    compress_with(values, shape, options, Study::PaperSolver)
}

/// Makes a GPU compressor find its subbins with the paper's worklist.
#[cfg(feature = "cuda")]
pub fn use_reference_solver(compressor: &mut crate::gpu::Compressor) {
    compressor.gpu.solver = lopc_host::Solver::Paper;
}

#[cfg(feature = "cuda")]
pub use lopc_host::{Card, KernelTime};

/// A compressor's device and driver.
#[cfg(feature = "cuda")]
pub fn card(compressor: &crate::gpu::Compressor) -> Card {
    compressor.gpu.card().clone()
}

/// The time of each kernel that `call` launches.
#[cfg(feature = "cuda")]
pub fn time_kernels(
    compressor: &mut crate::gpu::Compressor,
    call: impl FnOnce(&mut crate::gpu::Compressor) -> Result<()>,
) -> Result<Vec<KernelTime>> {
    compressor.gpu.kernel_times = Some(Vec::new());
    let result = call(compressor);
    let times = compressor.gpu.kernel_times.take();
    result.map(|()| times.unwrap_or_default())
}

/// Whether the GPU is the project's PTX emulator, whose timings mean nothing.
#[cfg(feature = "cuda")]
pub fn is_gpu_emulated() -> bool {
    lopc_host::driver::get().is_ok_and(lopc_host::driver::Driver::is_emulator)
}

/// The `dense` stream in tiles, even where packing the field as `fast` would be shorter.
pub fn compress_in_tiles<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<Vec<u8>> {
    compress_with(values, shape, options, Study::TilesAlone)
}

fn compress_with<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    study: Study,
) -> Result<Vec<u8>> {
    let codec = if matches!(study, Study::TilesAlone) { Codec::Dense } else { Codec::Fast };
    let header = header_of_values(values, shape, &options.clone().codec(codec))?;
    let cpu = &device::cpu(options.threads, values.len())?;
    Ok(study::compress(cpu, study, &header, bytemuck::cast_slice(values))?)
}

/// A made-up turbulent field with a variance of about 1: a sum of waves with a Kolmogorov spectrum,
/// from the size of the field down to `finest` points a wave.
pub fn turbulence(shape: &[usize], finest: f64, seed: u64) -> Vec<f64> {
    const WAVES: usize = 48;
    let mut state = seed;
    let mut random = move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let longest = shape.iter().copied().max().unwrap_or(1) as f64;
    let (&width, outer) = shape.split_last().unwrap_or((&1, &[]));
    let mut field = vec![0.0; shape.iter().product()];
    let mut variance = 0.0;
    for wave in 0..WAVES {
        let wavelength = longest * (finest / longest).powf(wave as f64 / (WAVES - 1) as f64);
        let heading: Vec<f64> = (0..=outer.len()).map(|_| random() - 0.5).collect();
        let scale = TAU / wavelength / heading.iter().map(|part| part * part).sum::<f64>().sqrt();
        let (amplitude, phase) = (wavelength.cbrt(), TAU * random());
        let along_row: Vec<_> =
            (0..width).map(|x| (x as f64 * scale * heading[outer.len()]).sin_cos()).collect();
        for (mut number, row) in field.chunks_mut(width.max(1)).enumerate() {
            let mut angle = phase;
            for (length, part) in outer.iter().zip(&heading).rev() {
                angle += (number % length) as f64 * scale * part;
                number /= length;
            }
            let (sine, cosine) = angle.sin_cos();
            for (value, (sine_x, cosine_x)) in row.iter_mut().zip(&along_row) {
                *value += amplitude * (sine * cosine_x + cosine * sine_x);
            }
        }
        variance += amplitude * amplitude / 2.0;
    }
    field.iter_mut().for_each(|value| *value /= variance.sqrt());
    field
}
