//! `lopc info`.

use std::path::PathBuf;

use anyhow::Result;
use lopc::Codec;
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
    let keep: Vec<_> = info.keep.iter().map(ToString::to_string).collect();
    if args.json {
        let (bound_kind, bound) = print::bound_parts(info.bound);
        // JSON has no infinity.
        let number = |value: f64| {
            if value.is_finite() { Value::from(value) } else { value.to_string().into() }
        };
        return print::json(&json!({
            "format_version": info.format_version,
            "codec": info.codec.to_string(),
            "dtype": info.dtype.to_string(),
            "shape": info.shape,
            "bound_kind": bound_kind,
            "bound": bound,
            "epsilon": info.epsilon,
            "fill": info.fill.map(number),
            "fills": info.fills.iter().copied().map(number).collect::<Vec<_>>(),
            "valid_range": info.valid_range.map(|(min, max)| [number(min), number(max)]),
            "keep": keep,
            "periodic": info.periodic,
            "independent": info.independent,
            "ghost": info.ghost,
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
    let list = |items: Vec<String>| if items.is_empty() { "none".into() } else { items.join(", ") };
    let axes_text =
        |axes: &[usize]| if axes.is_empty() { "none".into() } else { format!("axes {axes:?}") };
    let mut rows = vec![
        ("format", format!("LOPC version {}", info.format_version)),
        ("codec", info.codec.to_string()),
        ("type", info.dtype.to_string()),
        ("shape", shape_text(&info.shape)),
        ("bound", print::bound_text(info.bound, info.epsilon)),
        ("fill", list(info.fills.iter().copied().map(fill_text).collect())),
    ];
    if info.codec == Codec::Strict {
        let range =
            info.valid_range.map(|(min, max)| format!("{} to {}", fill_text(min), fill_text(max)));
        let with_ghosts = (0..info.ghost.len()).filter(|&axis| info.ghost[axis] != (false, false));
        rows.extend([
            ("valid range", list(range.into_iter().collect())),
            ("keeps", list([vec!["comparisons, signs, range".into()], keep].concat())),
            ("periodic", axes_text(&info.periodic)),
            ("independent", axes_text(&info.independent)),
            ("ghost cells", axes_text(&with_ghosts.collect::<Vec<_>>())),
        ]);
    }
    rows.extend([
        ("seams", axes_text(&info.seams)),
        ("rewritable", if info.rewritable { "yes" } else { "no" }.into()),
        ("slabs", info.slabs.to_string()),
        ("stream", bytes_text(info.stream_bytes)),
        ("decoded", bytes_text(info.decoded_bytes)),
        ("ratio", format!("{ratio:.2}")),
    ]);
    print::table(&rows)
}
