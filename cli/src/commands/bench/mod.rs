//! `lopc bench`, by the paper's method: medians of repeated runs, without reading or checking.

mod arms;
mod card;
mod gpu;
mod table;
mod timed;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use lopc::gpu::Compressor;
use lopc::{Bound, Codec, VerifyOptions};

use crate::args::{CodecArg, DeviceArgs, RawArgs, parse_bound, parse_count, parse_number};
use crate::element::{Element, with_element};
use crate::fields::{BuiltIn, SizeArgs};
use crate::input::Input;
use crate::spool::Spool;
use crate::survey::Survey;
use crate::units::megabytes_per_second;
use crate::verdict::Verdict;
use arms::Arm;
use table::{Row, Table};
use timed::Task;

/// The bounds of the paper's sweep.
const ALL_BOUNDS: [f64; 7] = [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

#[derive(clap::Args)]
pub struct Args {
    /// Fields in .npy or raw binary files [default: the built-in fields]
    files: Vec<PathBuf>,
    /// Bounds as fractions of the range
    #[arg(long, value_name = "E,...", value_delimiter = ',', default_value = "1e-2,1e-4")]
    #[arg(allow_hyphen_values = true, value_parser = parse_bound)]
    noa: Vec<f64>,
    /// The paper's seven NOA bounds, from 1 to 1e-6
    #[arg(long, conflicts_with = "noa")]
    all_bounds: bool,
    /// Value that marks missing points
    #[arg(long, value_name = "V", allow_hyphen_values = true, value_parser = parse_number)]
    fill: Option<f64>,
    /// Codecs to measure
    #[arg(long, ignore_case = true, value_delimiter = ',', default_value = "fast,dense")]
    codec: Vec<CodecArg>,
    /// Also run the GPU with the paper's worklist as its solver
    #[arg(long)]
    paper_solver: bool,
    /// Runs to take the median of
    #[arg(long, value_name = "N", default_value = "9", value_parser = parse_count)]
    runs: NonZeroUsize,
    #[command(flatten)]
    size: SizeArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    raw: RawArgs,
    #[command(flatten)]
    devices: DeviceArgs,
}

pub fn run(args: &Args) -> Result<Verdict> {
    let arms = Arm::chosen(args.devices.device(), args.paper_solver)?;
    let mut files = Vec::new();
    // A mistyped name should fail now, not after the files before it have been measured.
    for path in &args.files {
        let mut input = Input::open(path, Spool::default())?;
        let layout = input.layout(&args.raw.hints())?;
        files.push((path.file_name().unwrap_or_default().display().to_string(), input, layout));
    }
    let built_in = if files.is_empty() { BuiltIn::value_variants() } else { &[] };
    let widest = files.iter().map(|(name, ..)| name.chars().count()).max().unwrap_or(0);
    let gpu = arms.contains(&Arm::Gpu).then(|| Compressor::on_device(0)).transpose()?;
    let gpu = gpu.map(|compressor| lopc::bench::card(&compressor));
    let mut table =
        Table::start(args.json, widest, gpu, args.devices.thread_count(), args.runs.get())?;

    for (name, mut input, layout) in files {
        with_element!(layout.dtype, T => {
            let values = input.read::<T>(&layout, &layout.whole())?;
            let mut survey = Survey::new::<T>(&args.devices.options(Bound::Noa(0.0), args.fill));
            survey.add(&values);
            survey.warn(&name, &layout);
            measure(args, &arms, &name, &values, &layout.shape, &mut table)
        })
        .with_context(|| format!("cannot measure {name}"))?;
    }
    for field in built_in {
        let shape = field.shape(&args.size);
        with_element!(field.dtype(), T => measure(args, &arms, &field.name(), &field.values::<T>(&shape), &shape, &mut table))?;
    }
    table.finish()
}

fn measure<T: Element>(
    args: &Args,
    arms: &[Arm],
    name: &str,
    values: &[T],
    shape: &[usize],
    table: &mut Table,
) -> Result<()> {
    let bytes = size_of_val(values) as u64;
    let checks = args
        .fill
        .into_iter()
        .fold(VerifyOptions::new().threads(args.devices.thread_count()), VerifyOptions::fill);
    for &noa in if args.all_bounds { &ALL_BOUNDS[..] } else { &args.noa } {
        for codec in args.codec.iter().map(|&codec| Codec::from(codec)) {
            let options = args.devices.options(Bound::Noa(noa), args.fill).codec(codec);
            let bins_share = (codec == Codec::Fast)
                .then(|| lopc::bench::share_of_bins(values, shape, &options))
                .transpose()?;
            let task = Task {
                values,
                shape,
                options,
                decode_options: args.devices.decode_options(),
                runs: args.runs.get(),
            };
            for &arm in arms.iter().filter(|&&arm| arm != Arm::GpuPaper || codec == Codec::Fast) {
                let timed = arm.time(&task)?;
                let report = lopc::verify(values, &timed.decoded, shape, &checks)?;
                table.add(Row {
                    field: name.into(),
                    noa,
                    codec,
                    arm: arm.name(),
                    field_bytes: bytes,
                    stream_bytes: timed.stream.len() as u64,
                    bins_share,
                    compress_speed: timed.compress.map(|time| megabytes_per_second(bytes, time)),
                    decompress_speed: timed
                        .decompress
                        .map(|time| megabytes_per_second(bytes, time)),
                    parity: (arm != Arm::Cpu).then(|| timed.matches_cpu(&task)).transpose()?,
                    kernels: timed.kernels,
                    psnr: report.psnr,
                    ssim: report.ssim,
                    verified: report.within_noa(noa) && report.order_kept(),
                })?;
            }
        }
    }
    Ok(())
}
