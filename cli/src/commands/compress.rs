//! `lopc compress`: in one piece if the field fits, else in slabs.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use lopc::slabs::{self, Writer, Written};
use lopc::{Codec, ErrorKind, Options};
use lopc_cli::array::Layout;
use lopc_format::limits::MAX_POINTS;

use crate::args::{CodecArg, RawArgs, ResourceArgs};
use crate::coding::CodingArgs;
use crate::element::{Element, with_element};
use crate::input::Input;
use crate::memory::Memory;
use crate::output::Output;
use crate::print;
use crate::source::FileSource;
use crate::units::{megabytes_per_second, size_text};

const FAST_IS_WHOLE: &str = "--codec fast needs the field in one piece, which";
const OR_DENSE: &str = "; --codec dense and strict can work in slabs";

#[derive(clap::Args)]
#[command(mut_group("bound", |group| group.required(true)))]
pub struct Args {
    /// A .npy or raw binary file of f32 or f64; - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The stream to write; - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    coding: CodingArgs,
    /// Replace OUT if it exists
    #[arg(long, short)]
    force: bool,
    #[command(flatten)]
    raw: RawArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let memory = Memory::new(&args.resources);
    memory.devices.device().resolve()?;
    let options = args.coding.options(memory.devices, Codec::Dense)?;

    let mut input = Input::open(&args.input, memory.spool())?;
    let layout = input.layout(&args.raw.hints())?;
    let mut output = Output::create(&args.output, args.force, Some(&args.input), memory.spool())?;
    let must_be_whole = args.coding.codec == Some(CodecArg::Fast);
    let written = with_element!(layout.dtype, T => {
        compress::<T>(input, layout, &options, must_be_whole, memory, &mut output)
    })?;
    output.commit_and_say(&summary(&written))
}

fn compress<T: Element>(
    input: Input,
    layout: Layout,
    options: &Options,
    must_be_whole: bool,
    memory: Memory,
    output: &mut Output,
) -> Result<Written> {
    let writer = if must_be_whole {
        anyhow::ensure!(
            layout.points() as u64 <= MAX_POINTS,
            "{FAST_IS_WHOLE} has more than {MAX_POINTS} points{OR_DENSE}"
        );
        let writer = Writer::<T>::in_one_piece(&layout.shape, options)?;
        memory.require(writer.memory(), FAST_IS_WHOLE, OR_DENSE).map(|()| writer)?
    } else {
        let writer = Writer::<T>::new(&layout.shape, options, memory.room())?;
        memory.require(writer.memory(), "even the smallest slab", "").map(|()| writer)?
    };
    let mut source = FileSource::new::<T>(input, layout, writer.partition(), memory)?;
    writer.write(&mut source, output.file()).map_err(|error| match error {
        slabs::Error::Codec(error) if must_be_whole && error.kind() == ErrorKind::OutOfMemory => {
            anyhow!(error).context(format!("{FAST_IS_WHOLE} does not fit{OR_DENSE}"))
        }
        other => source.explain(other, output),
    })
}

fn summary(Written { info, device, time, .. }: &Written) -> String {
    format!(
        "ratio {:.2} ({} to {}), {}, {:.0} MB/s on the {device}, codec {}{}",
        info.decoded_bytes as f64 / info.stream_bytes as f64,
        size_text(info.decoded_bytes),
        size_text(info.stream_bytes),
        print::bound_text(info.bound, info.epsilon),
        megabytes_per_second(info.decoded_bytes, *time),
        info.codec,
        if info.slabs > 1 { format!(" in {} slabs", info.slabs) } else { String::new() },
    )
}
