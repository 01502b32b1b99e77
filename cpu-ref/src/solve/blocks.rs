//! How threads share a grid without locks or atomics.
//!
//! It is a red–black scheme: the points are cut into blocks, and the even and the odd blocks take
//! turns. In its turn a block owns a *window*: itself, and a *margin* on each side that holds all
//! its neighbours. Blocks are two margins long or more, so the windows of one turn do not overlap.

use std::ops::Range;

use lopc_format::mesh::Grid;

use crate::Cpu;
use crate::simd::sweep::{GROUP_POINTS, LANES};

/// How a grid is cut into blocks. All lengths are in groups of `GROUP_POINTS`. The solver's arrays
/// have a margin before the first point and after the last.
#[derive(Clone, Copy)]
pub struct Blocks {
    pub groups: usize,
    pub margin: usize,
    length: usize,
}

impl Blocks {
    pub fn new(cpu: &Cpu, grid: Grid) -> Self {
        let groups = (grid.points as usize).div_ceil(GROUP_POINTS);
        let margin = (grid.reach() as usize + LANES) / GROUP_POINTS + 1;
        Self { groups, margin, length: cpu.task_length(groups, 1).max(2 * margin) }
    }

    pub fn count(&self) -> usize {
        self.groups.div_ceil(self.length)
    }

    pub fn padded_groups(&self) -> usize {
        self.groups + 2 * self.margin
    }

    /// The groups of a block.
    pub fn range(&self, block: usize) -> Range<usize> {
        block * self.length..self.groups.min((block + 1) * self.length)
    }

    /// The even blocks for turn 0, the odd ones for turn 1.
    pub fn of_turn(&self, turn: usize) -> impl Iterator<Item = usize> + use<> {
        (turn..self.count()).step_by(2)
    }

    /// The windows of a turn's blocks, in an array with `unit` items to a group.
    pub fn windows<T>(
        self,
        turn: usize,
        padded: &mut [T],
        unit: usize,
    ) -> impl Iterator<Item = &mut [T]> {
        let from_first = &mut padded[(turn * self.length).min(self.groups) * unit..];
        let pairs = from_first.chunks_mut(2 * self.length * unit).zip(self.of_turn(turn));
        pairs.map(move |(pair, block)| {
            &mut pair[..(self.range(block).len() + 2 * self.margin) * unit]
        })
    }
}
