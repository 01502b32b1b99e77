//! Longest paths that start from given values, which can fill a word.

use lopc_format::Error;

use super::flags::Flags;
use super::node::Level;
use super::sweeps::Sweeps;
use super::topological::Graph;
use crate::Cpu;
use crate::memory::Aligned;
use crate::simd::sweep::Lane;

/// Points, and the least values that they may get.
pub type Starts<V> = Vec<(u32, V)>;

/// A value for each point, in the form that their solver left them.
pub enum Levels<V: Level> {
    /// From the sweeps.
    Swept {
        /// With margins.
        padded: Aligned<V>,
        /// Where the first point is.
        margin: usize,
    },
    /// From the topological order.
    Ordered(Graph<V>),
}

impl Levels<u32> {
    /// The least values that keep the flagged order, or [`super::CYCLE`] if there are none. Points
    /// that are in none of the `starts` start at zero.
    pub fn new(cpu: &Cpu, flags: Flags, starts: &[Starts<u32>]) -> Result<Self, Error> {
        if !cpu.isa.sweeps_in_vectors() {
            return Self::in_topological_order(cpu, flags, starts);
        }
        let mut sweeps = Sweeps::new(cpu, &flags, true)?;
        let (mut padded, margin) = (sweeps.zeros()?, sweeps.margin());
        for &(point, start) in starts.iter().flatten() {
            padded[margin + point as usize] = start;
        }
        if sweeps.settle(&mut padded).is_some_and(|largest| largest < u32::FULL) {
            return Ok(Self::Swept { padded, margin });
        }
        drop((sweeps, padded));
        Self::in_topological_order(cpu, flags, starts)
    }
}

impl<V: Level> Levels<V> {
    /// [`Levels::new`] without sweeps. With 64-bit lanes, or in plain Rust, those would take longer.
    pub fn in_topological_order(
        cpu: &Cpu,
        flags: Flags,
        starts: &[Starts<V>],
    ) -> Result<Self, Error> {
        let mut graph = Graph::new(cpu, &flags)?;
        drop(flags);
        for &(point, start) in starts.iter().flatten() {
            graph.nodes_mut()[point as usize].start_at(start);
        }
        graph.settle(cpu)?;
        Ok(Self::Ordered(graph))
    }

    /// Fills `out` with those of the points from `start` on.
    #[inline(always)]
    pub fn copy_to<W>(&self, start: usize, out: &mut [W], convert: impl Fn(V) -> W) {
        match self {
            Self::Swept { padded, margin } => {
                for (out, &level) in out.iter_mut().zip(&padded[margin + start..]) {
                    *out = convert(level);
                }
            }
            Self::Ordered(graph) => {
                for (out, node) in out.iter_mut().zip(&graph.nodes()[start..]) {
                    *out = convert(node.value());
                }
            }
        }
    }
}
