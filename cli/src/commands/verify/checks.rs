//! The options that say what kind of field it is, what to hold it to, and what else to count.

use anyhow::Result;
use clap::Args;
use lopc::VerifyOptions;

use crate::args::{BoundArgs, List};
use crate::coding::{FieldArgs, Ghost};

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    bound: BoundArgs,
    #[command(flatten)]
    pub field: FieldArgs,
    /// Fail if a comparison of neighbours, a sign or the range changed, as `strict` and `round` never do; --keep and --periodic imply it
    #[arg(long)]
    strict: bool,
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
        let field = &self.field;
        if let Some(bound) = self.bound.get() {
            options = options.bound(bound);
        }
        if !field.fill.is_empty() {
            options = options.fills(&field.fill);
        }
        if let Some((min, max)) = field.valid_range()? {
            options = options.valid_range(min, max);
        }
        if self.strict || field.periodic.is_some() {
            options = options.strict(true);
        }
        if let Some(List(axes)) = &field.periodic {
            options = options.periodic(axes);
        }
        if let Some(List(axes)) = &field.independent {
            options = options.independent(axes);
        }
        options = match &field.ghost {
            Some(Ghost::Width(width)) => options.ghost(*width),
            Some(Ghost::Cells(cells)) => options.ghost_cells(cells),
            None => options,
        };
        Ok(options.keep(&field.keep).pairs(self.pairs).basins(self.basins))
    }
}
