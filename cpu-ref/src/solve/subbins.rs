//! The solver's result.

use std::ops::Range;

use super::node::Node;
use super::topological::Graph;
use crate::Cpu;
use crate::memory::Aligned;
use crate::simd::sweep::GROUP_POINTS;

/// A field's subbins, in the form that their solver left them.
pub struct Subbins {
    pub(super) largest: u32,
    pub(super) store: Store,
}

pub(super) enum Store {
    Zero,
    Bytes { padded: Aligned<u8>, margin: usize },
    Shorts { padded: Aligned<u16>, margin: usize },
    Wide(Graph<u32>),
}

/// The subbins of a run of points.
pub enum Part<'a> {
    /// All are zero.
    Zero,
    /// All of the field's fit 8 bits.
    Bytes(&'a [u8]),
    /// All of the field's fit 16 bits.
    Shorts(&'a [u16]),
    /// They are the nodes' values.
    Wide(&'a [Node<u32>]),
}

impl Subbins {
    /// For a field with no flags.
    pub fn zero() -> Self {
        Self { largest: 0, store: Store::Zero }
    }

    pub(super) fn wide(cpu: &Cpu, graph: Graph<u32>) -> Self {
        Self { largest: largest(cpu, graph.nodes(), Node::value), store: Store::Wide(graph) }
    }

    /// S, the largest subbin.
    pub fn largest(&self) -> u32 {
        self.largest
    }

    /// The subbins of a range of points.
    pub fn part(&self, points: Range<usize>) -> Part<'_> {
        match &self.store {
            Store::Zero => Part::Zero,
            Store::Bytes { padded, margin } => Part::Bytes(&padded[*margin..][points]),
            Store::Shorts { padded, margin } => Part::Shorts(&padded[*margin..][points]),
            Store::Wide(graph) => Part::Wide(&graph.nodes()[points]),
        }
    }

    /// One point's subbin.
    pub fn get(&self, point: usize) -> u32 {
        match self.part(point..point + 1) {
            Part::Zero => 0,
            Part::Bytes(subbins) => subbins[0].into(),
            Part::Shorts(subbins) => subbins[0].into(),
            Part::Wide(nodes) => nodes[0].value(),
        }
    }
}

pub(super) fn largest<I: Sync, V: Ord + Default + Send>(
    cpu: &Cpu,
    items: &[I],
    value: impl Fn(&I) -> V + Sync,
) -> V {
    let parts = cpu.map(items.chunks(cpu.task_length(items.len(), GROUP_POINTS)), |part| {
        vectorised!(cpu.isa, {
            let mut largest = V::default();
            // Vectorised.
            for item in part {
                largest = largest.max(value(item));
            }
            largest
        })
    });
    parts.into_iter().max().unwrap_or_default()
}
