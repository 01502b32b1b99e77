//! The options that say what kind of field it is, what to hold it to, and what else to count.

use anyhow::{Result, bail};
use clap::Args;
use lopc::{Keep, VerifyOptions};

use crate::args::{BoundArgs, List, parse_list, parse_number};

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    bound: BoundArgs,
    /// Values that mark missing points
    #[arg(long, value_name = "V", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    pub fill: Vec<f64>,
    /// Values outside this range are missing
    #[arg(long, value_name = "MIN,MAX", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    valid_range: Vec<f64>,
    /// Fail if a comparison of neighbours, a sign or the range changed, as `strict` and `round` never do
    #[arg(long)]
    strict: bool,
    /// As --strict, and fail if these changed too: persistence, flow
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    keep: Vec<Keep>,
    /// As --strict, with the two ends of these axes as neighbours
    #[arg(long, value_name = "AXES", value_parser = parse_list)]
    periodic: Option<List>,
    /// Axes that count separate fields, such as time steps
    #[arg(long, value_name = "AXES", value_parser = parse_list)]
    independent: Option<List>,
    /// ORIGINAL has this many ghost cells, which OTHER lacks, at each end of each axis that has neighbours
    #[arg(long, value_name = "WIDTH")]
    ghost: Option<usize>,
    /// Also count the changed persistence pairs; one whole field must fit in memory
    #[arg(long)]
    pairs: bool,
    /// Also count the points that changed basin; one whole field must fit in memory
    #[arg(long)]
    basins: bool,
}

impl CheckArgs {
    /// What the arguments say on top of `options`, which hold what a stream promises.
    pub fn over(&self, mut options: VerifyOptions) -> Result<VerifyOptions> {
        if let Some(bound) = self.bound.get() {
            options = options.bound(bound);
        }
        if !self.fill.is_empty() {
            options = options.fills(&self.fill);
        }
        match self.valid_range[..] {
            [] => {}
            [min, max] => options = options.valid_range(min, max),
            _ => bail!(
                "--valid-range takes two numbers: give the least and the greatest, such as 0,100"
            ),
        }
        if self.strict || self.periodic.is_some() {
            options = options.strict(true);
        }
        if let Some(List(axes)) = &self.periodic {
            options = options.periodic(axes);
        }
        if let Some(List(axes)) = &self.independent {
            options = options.independent(axes);
        }
        if let Some(width) = self.ghost {
            options = options.ghost(width);
        }
        Ok(options.keep(&self.keep).pairs(self.pairs).basins(self.basins))
    }
}
