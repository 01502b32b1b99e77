//! Fields in pieces that each fit in memory. The command `lopc` does the reading and writing.
//! Not part of the stable API.

mod plan;
mod read;
mod write;

use std::ops::Range;

use lopc_topology::{Comparison, Value};

pub use lopc_cpu_ref::region::{lengths, points, relative, runs, whole};
pub use plan::{Plan, Region};
pub use read::Contents;
pub(crate) use read::decompress_into;
pub use write::Packer;

use crate::{Result, device};

/// [`Comparison::add`] on this many threads, 0 for all cores.
pub fn compare<T: Value>(
    comparison: &mut Comparison,
    region: &[Range<usize>],
    [original, decoded]: [&[T]; 2],
    threads: usize,
) -> Result<()> {
    device::cpu(threads, original.len())?.install(|| comparison.add(region, original, decoded));
    Ok(())
}
