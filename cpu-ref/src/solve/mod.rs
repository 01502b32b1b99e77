//! Flags to subbins: the longest paths in the graph of the flagged edges.
//!
//! Vector sweeps are cheap on most fields, but their work has no bound. Past a budget they hand
//! over to a topological order, which finishes each point once.

mod blocks;
mod flags;
mod node;
pub mod paper;
mod started;
mod subbins;
mod sweeps;
mod topological;
mod worklist;

use lopc_format::Error;

pub use flags::Flags;
pub use node::{Level, Node};
pub use started::{Levels, Starts};
pub use subbins::{Part, Subbins};
pub use topological::{CYCLE, Graph};

use crate::Cpu;

/// The least subbins that keep the flagged order, or [`CYCLE`] if there are none.
pub fn subbins(cpu: &Cpu, flags: Flags) -> Result<Subbins, Error> {
    match sweeps::solve(cpu, &flags)? {
        Some(subbins) => Ok(subbins),
        None => subbins_in_topological_order(cpu, flags),
    }
}

/// [`subbins`] by the second method alone.
pub fn subbins_in_topological_order(cpu: &Cpu, flags: Flags) -> Result<Subbins, Error> {
    let mut graph = Graph::new(cpu, &flags)?;
    drop(flags);
    graph.settle(cpu)?;
    Ok(Subbins::wide(cpu, graph))
}
