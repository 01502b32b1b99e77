//! `lopc generate`.

use std::path::PathBuf;

use anyhow::Result;

use crate::args::ArrayOutputArgs;
use crate::element::with_element;
use crate::fields::{BuiltIn, SizeArgs};
use crate::output::Output;
use crate::spool::Spool;

#[derive(clap::Args)]
pub struct Args {
    /// Which field
    field: BuiltIn,
    /// The array to write, .npy, .vti or raw binary; - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    size: SizeArgs,
    #[command(flatten)]
    array: ArrayOutputArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let mut output = Output::create(&args.output, args.array.force, None, Spool::default())?;
    let region = lopc::slabs::whole(&args.field.shape(&args.size));
    let frame = args.array.frame(&args.output, &region, args.field.dtype())?;
    let (layout, mut file) = (&frame.layout, output.file());
    let written = with_element!(layout.dtype, T => layout.write(&mut file, &region, args.field.values::<T>(&layout.shape)))
        .and_then(|()| frame.write(file));
    written.map_err(|error| output.explain(error))?;
    output.commit()
}
