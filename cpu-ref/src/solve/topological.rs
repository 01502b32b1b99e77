//! Longest paths by Kahn's algorithm for topological order: linear work, however long the chains
//! are.
//!
//! A point waits for as many neighbours as it depends on. Finishing a point passes its value on to
//! those that depend on it, and each joins the worklist when it has nothing left to wait for.

use lopc_format::Error;
use lopc_format::mesh::{EARLIER, Grid};
pub use lopc_format::stream::CYCLE;

use super::blocks::Blocks;
use super::flags::Flags;
use super::node::{Level, Node, SOURCE};
use super::worklist::{Steps, Worklist};
use crate::neighbourhood::{Neighbourhood, RUN_POINTS};
use crate::simd::sweep::GROUP_POINTS;
use crate::{Cpu, memory};

/// The flagged edges and a value for each point.
pub struct Graph<V: Level> {
    blocks: Blocks,
    grid: Grid,
    /// The points with no edge, which are finished from the start.
    isolated: usize,
    /// With margins.
    nodes: Vec<Node<V>>,
}

impl<V: Level> Graph<V> {
    /// With each point at zero.
    pub fn new(cpu: &Cpu, flags: &Flags) -> Result<Self, Error> {
        let (grid, blocks) = (flags.grid(), Blocks::new(cpu, flags.grid()));
        let nodes = memory::zeroed(blocks.padded_groups() * GROUP_POINTS)?;
        let mut graph = Self { blocks, grid, isolated: 0, nodes };
        let isolated = cpu.map_parts(graph.nodes_mut(), RUN_POINTS, |first, part| {
            let (mut neighbourhood, mut isolated) = (Neighbourhood::new(grid), 0);
            for (first, nodes) in (first..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
                let around = neighbourhood.view(cpu, flags.sets(), first);
                isolated += vectorised!(cpu.isa, {
                    let mut higher = [0u16; RUN_POINTS];
                    for direction in 0..grid.directions() {
                        let [later, earlier] = around.towards(direction);
                        // Vectorised.
                        for ((higher, later), earlier) in higher.iter_mut().zip(later).zip(earlier)
                        {
                            *higher |= (later >> EARLIER & 1 << direction)
                                | (earlier & 1 << direction) << EARLIER;
                        }
                    }
                    let (mut waiting, mut isolated) = ([0u16; RUN_POINTS], 0u16);
                    // Vectorised.
                    for ((waiting, &lower), &higher) in
                        waiting.iter_mut().zip(around.own()).zip(&higher[..nodes.len()])
                    {
                        let is_source = (lower == 0) & (higher != 0);
                        *waiting = if is_source { SOURCE } else { lower.count_ones() as u16 };
                        isolated += u16::from(lower | higher == 0);
                    }
                    for ((node, &dependants), &waiting) in
                        nodes.iter_mut().zip(&higher).zip(&waiting)
                    {
                        *node = Node { value: V::zeroed(), dependants, waiting };
                    }
                    usize::from(isolated)
                });
            }
            isolated
        });
        graph.isolated = isolated.into_iter().sum();
        Ok(graph)
    }

    /// One for each point.
    pub fn nodes(&self) -> &[Node<V>] {
        &self.nodes[self.blocks.margin * GROUP_POINTS..][..self.grid.points as usize]
    }

    /// One for each point.
    pub fn nodes_mut(&mut self) -> &mut [Node<V>] {
        &mut self.nodes[self.blocks.margin * GROUP_POINTS..][..self.grid.points as usize]
    }

    /// Raises the values to the least that keep the flagged order, or finds a [`CYCLE`].
    pub fn settle(&mut self, cpu: &Cpu) -> Result<(), Error> {
        let (blocks, steps) = (self.blocks, Steps::new(self.grid));
        let mut worklists: Vec<Worklist> =
            (0..blocks.count()).map(|block| Worklist::new(blocks, block)).collect();
        while worklists.iter().any(Worklist::has_work) {
            for turn in 0..2 {
                let windows = blocks.windows(turn, &mut self.nodes, GROUP_POINTS);
                let tasks =
                    worklists[turn.min(blocks.count())..].iter_mut().step_by(2).zip(windows);
                let tasks = tasks.filter(|(worklist, _)| worklist.has_work());
                let results = cpu.map(tasks, |(worklist, nodes)| worklist.work(cpu, nodes, &steps));
                results.into_iter().collect::<Result<(), _>>()?;
                for block in 1..worklists.len() {
                    let (before, after) = worklists.split_at_mut(block);
                    Worklist::exchange(&mut before[block - 1], &mut after[0])?;
                }
            }
        }
        let finished: usize = worklists.iter().map(|worklist| worklist.finished).sum();
        if self.isolated + finished == self.grid.points as usize { Ok(()) } else { Err(CYCLE) }
    }
}
