//! Hands a block to `strict` or `round` on the CPU, which read it where it lies.

use lopc_cpu_ref::Cpu;
use lopc_cpu_ref::strict::{Given, Source};
use lopc_format::header::Header;
use lopc_format::strict::Parameters;

use crate::device;
use crate::error::Result;
use crate::options::Options;
use crate::value::DType;

/// Runs `work` on a source of this shape, for which the options gave this header.
pub(crate) fn with_block<R>(
    (header, parameters): (&Header, &Parameters),
    source: Source,
    shape: &[usize],
    options: &Options,
    work: impl FnOnce(&Cpu, &Given) -> std::result::Result<R, lopc_format::Error>,
) -> Result<R> {
    let key_range = known_key_range(options, DType::of(header.value_type))?;
    let given = Given { header, parameters, block: &options.block(shape)?, source, key_range };
    Ok(work(&device::cpu(options.threads, header.shape.points() as usize)?, &given)?)
}

/// The keys of the ends of the range that a NOA is a share of, if the codec need not look for them.
pub(crate) fn known_key_range(options: &Options, dtype: DType) -> Result<Option<[i64; 2]>> {
    let choices = &options.strict;
    // A survey counts ghost cells and further markers, which the range must leave out.
    let is_plain =
        choices.ghost.is_none() && choices.more_fills.is_empty() && choices.valid_range.is_none();
    Ok(choices.key_range(dtype)?.or(options.key_range.filter(|_| is_plain)))
}
