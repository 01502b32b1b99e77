//! `lopc round`: an array to an array that any lossless compressor shrinks.

use std::path::PathBuf;

use anyhow::Result;
use lopc::slabs::{Rounder, whole};
use lopc::{Codec, Options};
use lopc_cli::array::Layout;

use crate::args::{ArrayOutputArgs, FileFormat, RawArgs, ResourceArgs};
use crate::coding::CodingArgs;
use crate::element::{Element, with_element};
use crate::input::Input;
use crate::memory::Memory;
use crate::output::Output;
use crate::print;
use crate::source::FileSource;

#[derive(clap::Args)]
#[command(mut_group("bound", |group| group.required(true)), mut_arg("codec", |codec| codec.hide(true)))]
pub struct Args {
    /// A .npy or raw binary file of f32 or f64; - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The array to write, .npy, .vti or raw binary, in the byte order of IN; - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    coding: CodingArgs,
    /// Kind of file to write [default: by its name, as for decompress]
    #[arg(long, ignore_case = true)]
    format: Option<FileFormat>,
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
    let options = args.coding.options(memory.devices, Codec::Strict)?;
    let mut input = Input::open(&args.input, memory.spool())?;
    let layout = input.layout(&args.raw.hints())?;
    with_element!(layout.dtype, T => round::<T>(args, input, layout, &options, memory))
}

fn round<T: Element>(
    args: &Args,
    input: Input,
    layout: Layout,
    options: &Options,
    memory: Memory,
) -> Result<()> {
    let rounder = Rounder::<T>::new(&layout.shape, options, memory.room())?;
    memory.require(rounder.memory(), "even the smallest slab", "")?;
    let array =
        ArrayOutputArgs { format: args.format, byte_order: layout.byte_order, force: args.force };
    let frame = array.frame(&args.output, &whole(rounder.partition().shape()), layout.dtype)?;
    let mut output = Output::create(&args.output, args.force, Some(&args.input), memory.spool())?;

    let mut source = FileSource::new::<T>(input, layout, rounder.partition(), memory)?;
    let rounded = rounder.round(&mut source, |region, values| {
        frame.layout.write(&mut output.file(), region, values)
    });
    let epsilon = rounded.map_err(|error| source.explain(error, &output))?;
    drop(source);
    frame.write(output.file()).map_err(|error| output.explain(error))?;
    let bound = print::bound_text(args.coding.bound()?, epsilon);
    output.commit_and_say(&format!("rounded {}, {bound}", frame.layout))
}
