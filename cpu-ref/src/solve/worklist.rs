//! One block's share of the topological order.
//!
//! Points are finished in batches: first all their edges are listed, then all are followed. Neither
//! loop has a branch that depends on the field, and the cache misses of a batch overlap.

use std::ops::Range;

use lopc_format::Error;
use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid};

use super::blocks::Blocks;
use super::node::{Level, Node, SOURCE};
use crate::simd::prefetch;
use crate::simd::sweep::GROUP_POINTS;
use crate::{Cpu, memory};

/// Points that are finished together.
const BATCH: usize = 64;

/// Room for the edges of a batch, and for the last point's padding.
const BATCH_EDGES: usize = (2 * DIRECTIONS * BATCH + EARLIER).next_power_of_two();

/// For each set of directions, the distances in memory to those neighbours, packed to the front.
/// One copy then lists a point's edges, with no loop over bits.
pub struct Steps([[u32; EARLIER]; 1 << DIRECTIONS]);

impl Steps {
    pub fn new(grid: Grid) -> Self {
        Self(std::array::from_fn(|set| {
            let mut directions =
                (0..grid.directions()).filter(|direction| set >> direction & 1 == 1);
            std::array::from_fn(|_| directions.next().map_or(0, |direction| grid.stride(direction)))
        }))
    }
}

/// Kahn's worklist for one block: the points whose lower neighbours are all finished, as indices
/// into the block's window.
pub struct Worklist {
    /// Where the block lies in its window.
    own: Range<usize>,
    /// The part of the block that has not yet been searched for sources.
    unsearched: Range<usize>,
    ready: Vec<u32>,
    /// The points that it released in the blocks before and after it.
    released: [Vec<u32>; 2],
    pub finished: usize,
}

impl Worklist {
    pub fn new(blocks: Blocks, block: usize) -> Self {
        let own = blocks.margin * GROUP_POINTS
            ..(blocks.margin + blocks.range(block).len()) * GROUP_POINTS;
        Self {
            unsearched: own.clone(),
            own,
            ready: Vec::new(),
            released: Default::default(),
            finished: 0,
        }
    }

    pub fn has_work(&self) -> bool {
        !self.unsearched.is_empty() || !self.ready.is_empty()
    }

    /// Hands over the points that each of two adjacent blocks released in the other.
    pub fn exchange(before: &mut Self, after: &mut Self) -> Result<(), Error> {
        let distance = before.own.len() as u32;
        memory::reserve(&mut after.ready, before.released[1].len())?;
        after.ready.extend(before.released[1].drain(..).map(|place| place - distance));
        memory::reserve(&mut before.ready, after.released[0].len())?;
        before.ready.extend(after.released[0].drain(..).map(|place| place + distance));
        Ok(())
    }

    /// Finishes all that the block can.
    pub fn work<V: Level>(
        &mut self,
        cpu: &Cpu,
        nodes: &mut [Node<V>],
        steps: &Steps,
    ) -> Result<(), Error> {
        let mut stack = std::mem::take(&mut self.ready);
        vectorised!(cpu.isa, {
            let (mut height, mut finished, own) = (stack.len(), 0, self.own.clone());
            let (mut targets, mut values) = ([0u32; BATCH_EDGES], [V::zeroed(); BATCH_EDGES]);
            while height > 0 || !self.unsearched.is_empty() {
                if stack.len() < height + BATCH_EDGES {
                    let longer = height + height / 4 + 2 * BATCH_EDGES;
                    let more = longer - stack.len();
                    memory::reserve(&mut stack, more)?;
                    stack.resize(longer, 0);
                }
                // Looking only when the stack is empty keeps it short, and the work in one region.
                if height == 0 {
                    for place in self.unsearched.by_ref().take(2 * BATCH) {
                        stack[height] = place as u32;
                        height += usize::from(nodes[place].waiting == SOURCE);
                    }
                }

                let (top, mut edges) = (height, 0);
                height = height.saturating_sub(BATCH);
                for &place in &stack[height..top] {
                    if !own.contains(&(place as usize)) {
                        let released = &mut self.released[usize::from(place as usize >= own.end)];
                        memory::reserve(released, 1)?;
                        released.push(place);
                        continue;
                    }
                    finished += 1;
                    let Node { value, dependants, .. } = nodes[place as usize];
                    for (is_later, set) in [true, false].into_iter().zip(dependants.to_le_bytes()) {
                        let strides = steps.0[usize::from(set) % (1 << DIRECTIONS)];
                        let these = strides.map(|stride| {
                            if is_later {
                                place.wrapping_add(stride)
                            } else {
                                place.wrapping_sub(stride)
                            }
                        });
                        targets[edges..edges + EARLIER].copy_from_slice(&these);
                        // An edge needs a step if its lower end is the later one.
                        values[edges..edges + EARLIER].fill(value.up(!is_later));
                        edges += set.count_ones() as usize;
                    }
                }

                for &target in &targets[..edges] {
                    prefetch(nodes, target as usize);
                }
                let stack = &mut stack[..];
                for (&target, &value) in targets[..edges].iter().zip(&values) {
                    let node = &mut nodes[target as usize];
                    node.value = value.max(node.value);
                    node.waiting = node.waiting.wrapping_sub(1);
                    stack[height] = target;
                    height += usize::from(node.waiting == 0);
                }
            }
            self.finished += finished;
            Ok(())
        })
    }
}
