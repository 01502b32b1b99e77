//! `lopc info`.

use std::path::PathBuf;

use anyhow::Result;
use lopc_cli::array::{Dtype, shape_text};
use serde_json::{Value, json};

use crate::input::Input;
use crate::print;
use crate::spool::Spool;
use crate::stream::StreamFile;
use crate::units::{number_text, size_text};

#[derive(clap::Args)]
pub struct Args {
    /// The stream; - for standard input
    stream: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let stream = StreamFile::open(Input::open(&args.stream, Spool::default())?)?;
    let info = stream.info();
    let ratio = info.decoded_bytes as f64 / info.stream_bytes as f64;
    if args.json {
        let (bound_kind, bound) = print::bound_parts(info.bound);
        // JSON has no infinity.
        let fill = info
            .fill
            .map(|fill| if fill.is_finite() { Value::from(fill) } else { fill.to_string().into() });
        return print::json(&json!({
            "format_version": info.format_version,
            "codec": info.codec.to_string(),
            "dtype": info.dtype.to_string(),
            "shape": info.shape,
            "bound_kind": bound_kind,
            "bound": bound,
            "epsilon": info.epsilon,
            "fill": fill,
            "seams": info.seams,
            "rewritable": info.rewritable,
            "slabs": info.slabs,
            "stream_bytes": info.stream_bytes,
            "decoded_bytes": info.decoded_bytes,
            "ratio": ratio,
        }));
    }
    let fill_text = |fill| {
        if stream.dtype() == Dtype::F32 { number_text(fill as f32) } else { number_text(fill) }
    };
    let bytes_text = |bytes| format!("{} ({bytes} bytes)", size_text(bytes));
    print::table(&[
        ("format", format!("LOPC version {}", info.format_version)),
        ("codec", info.codec.to_string()),
        ("type", info.dtype.to_string()),
        ("shape", shape_text(&info.shape)),
        ("bound", print::bound_text(info.bound, info.epsilon)),
        ("fill", info.fill.map_or("none".into(), fill_text)),
        (
            "seams",
            if info.seams.is_empty() { "none".into() } else { format!("axes {:?}", info.seams) },
        ),
        ("rewritable", if info.rewritable { "yes" } else { "no" }.into()),
        ("slabs", info.slabs.to_string()),
        ("stream", bytes_text(info.stream_bytes)),
        ("decoded", bytes_text(info.decoded_bytes)),
        ("ratio", format!("{ratio:.2}")),
    ])
}
