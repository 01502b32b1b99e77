//! The options that say what kind of field it is and what to keep of it, which `compress`, `round` and
//! `verify` share.

use anyhow::{Context, Result, bail};
use clap::Args;
use lopc::{Codec, Keep, Options};

use crate::args::{BoundArgs, CodecArg, DeviceArgs, List, parse_list, parse_number};

#[derive(Clone)]
pub enum Ghost {
    Width(usize),
    /// Before and after, for each axis.
    Cells(Vec<(usize, usize)>),
}

fn parse_ghost(text: &str) -> Result<Ghost, String> {
    let pair = |item: &str| {
        let (before, after) = item.split_once(':').unwrap_or((item, item));
        before.trim().parse().ok().zip(after.trim().parse().ok())
    };
    let cells = || text.split(',').map(pair).collect::<Option<_>>().map(Ghost::Cells);
    let ghost = text.trim().parse().ok().map(Ghost::Width).or_else(cells);
    ghost
        .ok_or("write a width such as 1, or BEFORE:AFTER for each axis, such as 0:1,1:1,2:0".into())
}

#[derive(Args)]
pub struct FieldArgs {
    /// Values that mark missing points; like NaN, they come back exactly and stay out of the range
    #[arg(long, value_name = "V", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub fill: Vec<f64>,
    /// Values outside this range are missing (strict)
    #[arg(long, value_name = "MIN,MAX", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    valid_range: Vec<f64>,
    /// What else is kept: persistence, flow or both (strict)
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    pub keep: Vec<Keep>,
    /// Axes, from 0 for the slowest, whose two ends are neighbours (strict)
    #[arg(long, value_name = "AXES", value_parser = parse_list)]
    pub periodic: Option<List>,
    /// Axes that count separate fields, such as time steps or a vector's components (strict)
    #[arg(long, value_name = "AXES", value_parser = parse_list)]
    pub independent: Option<List>,
    /// The original's ghost cells, which are read and not stored: a width, or BEFORE:AFTER for each axis (strict)
    #[arg(long, value_name = "WIDTH", value_parser = parse_ghost)]
    pub ghost: Option<Ghost>,
}

impl FieldArgs {
    pub fn valid_range(&self) -> Result<Option<(f64, f64)>> {
        match self.valid_range[..] {
            [] => Ok(None),
            [min, max] => Ok(Some((min, max))),
            _ => bail!(
                "--valid-range takes two numbers: give the least and the greatest, such as 0,100"
            ),
        }
    }

    /// What the arguments say on top of `options`.
    pub fn over(&self, mut options: Options) -> Result<Options> {
        if !self.fill.is_empty() {
            options = options.fills(&self.fill);
        }
        if let Some((min, max)) = self.valid_range()? {
            options = options.valid_range(min, max);
        }
        if let Some(List(axes)) = &self.periodic {
            options = options.periodic(axes);
        }
        if let Some(List(axes)) = &self.independent {
            options = options.independent(axes);
        }
        options = match &self.ghost {
            Some(Ghost::Width(width)) => options.ghost(*width),
            Some(Ghost::Cells(cells)) => options.ghost_cells(cells),
            None => options,
        };
        Ok(options.keep(&self.keep))
    }
}

/// All that decides the result of `compress` or `round`.
#[derive(Args)]
pub struct CodingArgs {
    #[command(flatten)]
    bound: BoundArgs,
    /// How to code the field [default: fast, but strict with its options, and dense with seams or slabs]
    #[arg(long, ignore_case = true)]
    pub codec: Option<CodecArg>,
    #[command(flatten)]
    field: FieldArgs,
    /// Axes along which this block has neighbours; their faces come back exactly
    #[arg(long, value_name = "AXES", value_parser = parse_list)]
    seams: Option<List>,
    /// Keep the bound against the first original, however often the field is decoded and compressed again
    #[arg(long)]
    rewritable: bool,
}

impl CodingArgs {
    pub fn bound(&self) -> Result<lopc::Bound> {
        self.bound.get().context("give a bound with --abs, --noa or --rel")
    }

    /// `with_seams` is the codec for a field with seams, if nothing else chooses one.
    pub fn options(&self, devices: DeviceArgs, with_seams: Codec) -> Result<Options> {
        let seams = self.seams.as_ref().map_or(&[][..], |axes| &axes.0);
        let options = self
            .field
            .over(devices.options(self.bound()?, None))?
            .seams(seams)
            .rewritable(self.rewritable);
        Ok(match self.codec {
            Some(codec) => options.codec(codec.into()),
            None if !seams.is_empty() && options.chosen_codec() == Codec::Fast => {
                options.codec(with_seams)
            }
            None => options,
        })
    }
}
