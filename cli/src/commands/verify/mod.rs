//! `lopc verify`: compares two fields region by region, within the memory limit.

mod checks;
pub mod report;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lopc::{Bound, Options, Report, Verifier, VerifyOptions};
use lopc_cli::array::{ByteOrder, Layout, RawHints};

use crate::args::{RawArgs, ResourceArgs};
use crate::element::{Element, with_element};
use crate::input::{Input, is_pipe};
use crate::memory::Memory;
use crate::progress;
use crate::spool::Spool;
use crate::stream::StreamFile;
use crate::survey::Survey;
use crate::verdict::Verdict;

use checks::CheckArgs;

#[derive(clap::Args)]
pub struct Args {
    /// The field before compression, .npy or raw binary; - for standard input
    original: PathBuf,
    /// An LOPC stream, which is held to all that it promises, or any compressor's decoded array
    other: PathBuf,
    #[command(flatten)]
    checks: CheckArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    raw: RawArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

/// An array and where its values lie.
type Array = (Input, Layout);

pub fn run(args: &Args) -> Result<Verdict> {
    ensure!(
        !(is_pipe(&args.original) && is_pipe(&args.other)),
        "only one of the two files can be standard input: name the other"
    );
    let memory = Memory::new(&args.resources);
    memory.devices.device().resolve()?;
    let mut original = Input::open(&args.original, memory.spool())?;
    let mut other = Input::open(&args.other, memory.spool())?;
    ensure!(
        !original.is_stream()?,
        "{} is a stream: give the original first, and the stream second",
        original.name
    );
    let mut hints = args.raw.hints();
    let mut room = memory.room();

    let (options, declared);
    let arrays = if other.is_stream()? {
        let mut stream = StreamFile::open(other)?;
        let info = stream.info();
        options = args.checks.over(VerifyOptions::for_stream(info))?;
        let of_stream = Options::new(options.held_to().unwrap_or(info.bound))
            .fills(&info.fills)
            .independent(&info.independent);
        declared = info
            .valid_range
            .into_iter()
            .fold(of_stream, |of_stream, (min, max)| of_stream.valid_range(min, max));
        let decoded = Layout::raw(&info.shape, stream.dtype(), ByteOrder::NATIVE);
        hints.counterpart = Some((decoded.shape.clone(), decoded.dtype));
        let layout = original.layout(&hints)?;
        // The original is as large as the stream claims, so no other ceiling is needed.
        check_alike([(&original.name, &layout), (&stream.name, &decoded)], &options)?;

        // Comparing reaches across slabs, so the decoded field is set aside, on disk if it is large.
        let spare = room.saturating_sub(stream.require_memory(memory)?).min(room / 4) / 2;
        let mut spool = Spool::in_memory_up_to(spare);
        room -= 2 * spare;
        stream.decode(memory, &decoded, &mut spool)??;
        [(original, layout), (Input { name: stream.name, file: Box::new(spool) }, decoded)]
    } else {
        let layouts = describe_arrays(&mut original, &mut other, hints)?;
        options = args.checks.over(VerifyOptions::new())?;
        declared = Options::new(options.held_to().unwrap_or(Bound::Abs(0.0)));
        check_alike([(&original.name, &layouts.0), (&other.name, &layouts.1)], &options)?;
        [(original, layouts.0), (other, layouts.1)]
    };
    let options = options.threads(memory.devices.thread_count());
    // What the user has declared is no news, so the warnings need to know it.
    let declared = args.checks.field.over(declared)?.threads(memory.devices.thread_count());
    let report = with_element!(arrays[0].1.dtype, T => compare::<T>(arrays, &options, &declared, memory, room))?;
    report::show(&report, &options, args.json)
}

/// A raw file takes its shape and type from the other file, if that describes itself.
fn describe_arrays(
    original: &mut Input,
    other: &mut Input,
    mut hints: RawHints,
) -> Result<(Layout, Layout)> {
    let described = original.layout(&hints).or_else(|_| other.layout(&hints));
    hints.counterpart = described.ok().map(|layout| (layout.shape, layout.dtype));
    Ok((original.layout(&hints)?, other.layout(&hints)?))
}

fn check_alike(
    [(a, first), (b, second)]: [(&str, &Layout); 2],
    options: &VerifyOptions,
) -> Result<()> {
    ensure!(
        (&options.interior(&first.shape)?, first.dtype) == (&second.shape, second.dtype),
        "{a} has {first}, but {b} has {second}: compare two versions of one field, in one type"
    );
    Ok(())
}

fn compare<T: Element>(
    [mut original, mut other]: [Array; 2],
    options: &VerifyOptions,
    declared: &Options,
    memory: Memory,
    room: u64,
) -> Result<Report> {
    let mut verifier = Verifier::new(&original.1.shape, options)?;
    let what = if verifier.needs_whole_fields() {
        "counting pairs or basins"
    } else {
        "even the smallest region"
    };
    let least = verifier.least_memory(T::DTYPE);
    memory.require(least, what, "")?;
    let regions = verifier.regions(T::DTYPE, room.max(least))?;

    let mut survey = Survey::new::<T>(declared);
    for region in progress::over("finding the range", regions.iter()) {
        let interior = verifier.interior(region);
        if interior.iter().all(|range| !range.is_empty()) {
            let values = original.0.read::<T>(&original.1, &interior)?;
            verifier.survey(&values);
            survey.add(&values);
        }
    }
    survey.warn(&original.0.name, &original.1);
    for region in progress::over("comparing", regions.iter()) {
        verifier.compare::<T, anyhow::Error>(
            region,
            |part| original.0.read(&original.1, part),
            |part| other.0.read(&other.1, part),
        )?;
    }
    Ok(verifier.finish())
}
