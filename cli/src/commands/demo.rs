//! `lopc demo`: the main job from end to end, in memory.

use std::time::Instant;

use anyhow::Result;
use lopc::{Bound, VerifyOptions};
use lopc_cli::array::shape_text;

use super::verify;
use crate::args::{CodecArg, DeviceArgs, parse_bound};
use crate::fields::{BuiltIn, SizeArgs};
use crate::print;
use crate::units::{megabytes_per_second, size_text};
use crate::verdict::Verdict;

#[derive(clap::Args)]
pub struct Args {
    /// Error bound as a fraction of the range
    #[arg(long, value_name = "E", default_value = "1e-2", allow_hyphen_values = true, value_parser = parse_bound)]
    noa: f64,
    /// How to code the field
    #[arg(long, ignore_case = true, default_value = "fast")]
    codec: CodecArg,
    #[command(flatten)]
    size: SizeArgs,
    #[command(flatten)]
    devices: DeviceArgs,
}

pub fn run(args: &Args) -> Result<Verdict> {
    let (device, bound) = (args.devices.device().resolve()?, Bound::Noa(args.noa));
    let shape = BuiltIn::Rough.shape(&args.size);
    let original = BuiltIn::Rough.values::<f32>(&shape);
    let bytes = size_of_val(&original[..]) as u64;
    print::line(&format!(
        "Generated turbulence: shape {}, f32, {}",
        shape_text(&shape),
        size_text(bytes)
    ))?;

    let start = Instant::now();
    let stream = lopc::compress(
        &original,
        &shape,
        &args.devices.options(bound, None).codec(args.codec.into()),
    )?;
    let speed = megabytes_per_second(bytes, start.elapsed());
    let (size, ratio) = (size_text(stream.len() as u64), bytes as f64 / stream.len() as f64);
    print::line(&format!(
        "Compressed to {size}: ratio {ratio:.2}, {speed:.0} MB/s on the {device}"
    ))?;

    let mut decoded = vec![0.0; original.len()];
    let start = Instant::now();
    lopc::decompress_into(&stream, &mut decoded, &args.devices.decode_options())?;
    print::line(&format!(
        "Decompressed: {:.0} MB/s\n",
        megabytes_per_second(bytes, start.elapsed())
    ))?;

    let promised =
        VerifyOptions::for_stream(&lopc::info(&stream)?).threads(args.devices.thread_count());
    let report = lopc::verify(&original, &decoded, &shape, &promised)?;
    verify::report::show(&report, &promised, false)
}
