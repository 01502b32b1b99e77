//! `lopc decompress`.

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::args::{ArrayOutputArgs, ResourceArgs};
use crate::array::Layout;
use crate::input::Input;
use crate::memory::Memory;
use crate::output::Output;
use crate::selection::{Selection, parse_selection};
use crate::stream::StreamFile;
use crate::units::{parse_size, size_argument, size_text};

#[derive(clap::Args)]
pub struct Args {
    /// The stream; - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The array to write, .npy, .vti or raw binary; - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Decode only this box, as in 70:86,:,60:76; one index drops its axis
    #[arg(long, value_name = "RANGES", allow_hyphen_values = true, value_parser = parse_selection)]
    region: Option<Selection>,
    #[command(flatten)]
    array: ArrayOutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    /// Largest field to accept [default: a ceiling that grows with the stream's length]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_decoded_size: Option<u64>,
}

pub fn run(args: &Args) -> Result<()> {
    let memory = Memory::new(&args.resources);
    memory.devices.device().resolve()?;
    let mut stream = StreamFile::open(Input::open(&args.input, memory.spool())?)?;
    let info = stream.info();
    let ceiling = args
        .max_decoded_size
        .unwrap_or(lopc_format::limits::default_decoded_bytes(info.stream_bytes));
    if info.decoded_bytes > ceiling {
        bail!(
            "{} has {} and claims a field of {}, above the ceiling of {}: if you trust it, give --max-decoded-size {}",
            stream.name,
            size_text(info.stream_bytes),
            size_text(info.decoded_bytes),
            size_text(ceiling),
            size_argument(info.decoded_bytes),
        );
    }
    let selection = args.region.clone().unwrap_or_default();
    let region = selection.region(&info.shape)?;
    stream.require_memory_for(&region, memory)?;

    let frame = args.array.frame(&args.output, &selection.kept(&region), stream.dtype())?;
    let layout = Layout { shape: lopc::slabs::lengths(&region), ..frame.layout.clone() };
    let mut output =
        Output::create(&args.output, args.array.force, Some(&args.input), memory.spool())?;
    stream
        .decode_region(&region, memory, &layout, output.file())?
        .and_then(|()| frame.write(output.file()))
        .map_err(|error| output.explain(error))?;
    output.commit()
}
