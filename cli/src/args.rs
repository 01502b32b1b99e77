//! Options that several subcommands share.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use clap::{Args, ValueEnum};
use lopc::{Bound, Codec, DecodeOptions, Device, Options};
use lopc_cli::array::{ByteOrder, Dtype, Layout, RawHints};

use crate::frame::Frame;
use crate::units::parse_size;
use crate::vti;

#[derive(Args)]
#[group(id = "bound", multiple = false)]
pub struct BoundArgs {
    /// Absolute error bound; 0 is lossless
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = parse_bound)]
    abs: Option<f64>,
    /// Error bound as a fraction of the range of the valid values, such as 1e-3
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = parse_bound)]
    noa: Option<f64>,
    /// Error bound as a fraction of each value's own magnitude; for strict and round
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = parse_bound)]
    rel: Option<f64>,
}

impl BoundArgs {
    pub fn get(&self) -> Option<Bound> {
        self.abs.map(Bound::Abs).or(self.noa.map(Bound::Noa)).or(self.rel.map(Bound::Rel))
    }
}

pub fn parse_bound(text: &str) -> Result<f64, String> {
    let bound = parse_number(text)?;
    // `abs` turns -0 into 0.
    (0.0..f64::INFINITY)
        .contains(&bound)
        .then_some(bound.abs())
        .ok_or("a bound must be finite and not negative".into())
}

/// Also takes Fortran's `1d-3`, and the minus sign that comes along when a number is pasted from a paper.
pub fn parse_number(text: &str) -> Result<f64, String> {
    let text = text.trim().replace(['d', 'D'], "e").replace('−', "-");
    text.parse().map_err(|_| "write a number such as 0.001 or 1e-3".into())
}

/// A shape or a set of axes as one argument.
#[derive(Clone)]
pub struct List(pub Vec<usize>);

pub fn parse_list(text: &str) -> Result<List, String> {
    let items =
        text.trim().trim_matches(['(', ')', '[', ']']).split_terminator([',', 'x', 'X', '×']);
    let items: Result<_, _> = items.map(|item| item.trim().parse()).collect();
    items.map(List).map_err(|_| "write whole numbers with commas between them".into())
}

#[derive(Args)]
#[command(next_help_heading = "Raw binary input")]
pub struct RawArgs {
    /// Length of each axis, slowest first, such as 90,500,500
    #[arg(long, value_name = "Z,Y,X", value_parser = parse_list)]
    shape: Option<List>,
    /// Type of the values
    #[arg(long, ignore_case = true)]
    dtype: Option<Dtype>,
    /// Byte order of the values [default: little]
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    byte_order: Option<ByteOrder>,
}

impl RawArgs {
    pub fn hints(&self) -> RawHints {
        let shape = self.shape.clone().map(|list| list.0);
        RawHints { shape, dtype: self.dtype, byte_order: self.byte_order, counterpart: None }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FileFormat {
    Npy,
    Raw,
    /// An image for ParaView and TTK
    Vti,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct ArrayOutputArgs {
    /// Kind of file to write [default: npy or vti for names that end so, npy for -, else raw]
    #[arg(long, ignore_case = true)]
    pub format: Option<FileFormat>,
    /// Byte order of the values written
    #[arg(long, value_name = "ORDER", ignore_case = true, default_value = "little")]
    pub byte_order: ByteOrder,
    /// Replace OUT if it exists
    #[arg(long, short)]
    pub force: bool,
}

/// Formats that a user may expect from a name, and that the command does not write.
const FOREIGN_ENDINGS: [&str; 12] =
    ["csv", "h5", "hdf5", "lopc", "mat", "nc", "nc4", "npz", "tif", "txt", "vtk", "zarr"];

impl ArrayOutputArgs {
    /// For a file that holds the box `region` of a field.
    pub fn frame(&self, path: &Path, region: &[Range<usize>], dtype: Dtype) -> Result<Frame> {
        let is_named =
            |ending| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(ending));
        let format = match self.format {
            Some(format) => format,
            None if crate::input::is_pipe(path) || is_named("npy") => FileFormat::Npy,
            None if is_named("vti") => FileFormat::Vti,
            None => FileFormat::Raw,
        };
        if self.format.is_none() && FOREIGN_ENDINGS.into_iter().any(is_named) {
            crate::print::aside(&format!(
                "warning: {} will hold raw values, whatever its name says; end it in .npy or .vti for a file that describes itself",
                path.display()
            ));
        }
        let mut layout = Layout::raw(&lopc::slabs::lengths(region), dtype, self.byte_order);
        let (header, footer) = match format {
            FileFormat::Npy => (layout.prepend_npy_header(), &[][..]),
            FileFormat::Raw => (Vec::new(), &[][..]),
            FileFormat::Vti => (vti::header(&layout, region)?, vti::FOOTER),
        };
        layout.offset = header.len() as u64;
        Ok(Frame { layout, header, footer })
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum CodecArg {
    /// The quickest to decode
    Fast,
    /// Smaller streams; takes seams and slabs
    Dense,
    /// Keeps every comparison with all 8 or 26 neighbours, so peaks are the same in any tool
    Strict,
}

impl From<CodecArg> for Codec {
    fn from(codec: CodecArg) -> Self {
        match codec {
            CodecArg::Fast => Self::Fast,
            CodecArg::Dense => Self::Dense,
            CodecArg::Strict => Self::Strict,
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum DeviceArg {
    /// A GPU if there is a usable one, else the CPU
    Auto,
    Cpu,
    Gpu,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Resources")]
pub struct DeviceArgs {
    /// Where to run; the result is the same everywhere
    #[arg(long, ignore_case = true, default_value = "auto")]
    device: DeviceArg,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_count)]
    pub threads: Option<NonZeroUsize>,
}

pub fn parse_count(text: &str) -> Result<NonZeroUsize, String> {
    text.trim().parse().map_err(|_| "write a whole number, 1 or more".into())
}

impl DeviceArgs {
    pub fn thread_count(&self) -> usize {
        self.threads.or(std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }

    pub fn device(&self) -> Device {
        match self.device {
            DeviceArg::Auto => Device::Auto,
            DeviceArg::Cpu => Device::Cpu,
            DeviceArg::Gpu => Device::Gpu,
        }
    }

    pub fn options(&self, bound: Bound, fill: Option<f64>) -> Options {
        let options = Options::new(bound).device(self.device()).threads(self.thread_count());
        match fill {
            Some(fill) => options.fill(fill),
            None => options,
        }
    }

    pub fn decode_options(&self) -> DecodeOptions {
        DecodeOptions::new().device(self.device()).threads(self.thread_count())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    #[command(flatten)]
    pub devices: DeviceArgs,
    /// Most memory to use, such as 512M or 8G; larger fields go in slabs [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
}
