//! Vector sweeps: rounds of a backward and a forward pass, until nothing changes.
//!
//! Most fields' subbins fit 8 bits, which takes half the work and memory of 16, so sweeps start
//! with those. A subbin that is cut short is still no greater than the true one, so wider sweeps
//! go on from where the narrow ones ended.

use lopc_format::Error;
use lopc_format::mesh::EARLIER;

use super::blocks::Blocks;
use super::flags::Flags;
use super::subbins::{Store, Subbins, largest};
use crate::memory::{self, Aligned};
use crate::simd::sweep::{
    GROUP_POINTS, GROUP_VECTORS, Geometry, GroupSets, LANES, Lane, PerPass, Window,
};
use crate::{Cpu, Isa};

/// When to give up: this many visits for each vector take about as long as the topological order
/// would.
const VISIT_BUDGET: usize = 56;

/// If busy rounds still hardly shrink after this many visits a vector, the budget will not be enough.
const VISITS_TO_SHOW_PROGRESS: usize = 14;

/// The subbins, unless they take too long or do not fit.
pub fn solve(cpu: &Cpu, flags: &Flags) -> Result<Option<Subbins>, Error> {
    let mut sweeps = Sweeps::new(cpu, flags, false)?;
    let (mut bytes, margin) = (sweeps.zeros::<u8>()?, sweeps.margin());
    let Some(largest) = sweeps.settle(&mut bytes) else { return Ok(None) };
    if largest < u8::FULL {
        let store = Store::Bytes { padded: bytes, margin };
        return Ok(Some(Subbins { largest: largest.into(), store }));
    }
    let mut padded = sweeps.widen(bytes)?;
    let largest = sweeps.settle(&mut padded).filter(|&largest| largest < u16::FULL);
    let store = Store::Shorts { padded, margin };
    Ok(largest.map(|largest| Subbins { largest: largest.into(), store }))
}

/// The state of the sweeps over one field.
pub struct Sweeps<'a> {
    cpu: &'a Cpu,
    blocks: Blocks,
    geometry: Geometry,
    sets: &'a [GroupSets],
    flagged: Vec<PerPass>,
    /// With margins.
    pending: Vec<PerPass>,
    budget: Budget,
}

impl<'a> Sweeps<'a> {
    /// `has_starts` says whether any subbin starts above zero.
    pub fn new(cpu: &'a Cpu, flags: &'a Flags, has_starts: bool) -> Result<Self, Error> {
        let blocks = Blocks::new(cpu, flags.grid());
        let geometry = Geometry::new(flags.grid(), blocks.margin);
        let sets = flags.padded_sets().as_chunks().0.as_chunks().0;
        let mut flagged = memory::zeroed::<PerPass>(blocks.groups)?;
        cpu.map_parts(&mut flagged, 1, |start, part| find_flagged(cpu.isa, &sets[start..], part));
        // While all subbins are zero, only an edge of the backward pass can raise one.
        let mut pending = memory::zeroed::<PerPass>(blocks.padded_groups())?;
        pending.fill([if has_starts { u64::MAX } else { 0 }, u64::MAX]);
        let budget = Budget { groups: blocks.groups, spent: 0, busiest_round: 0, last_round: 0 };
        Ok(Self { cpu, blocks, geometry, sets, flagged, pending, budget })
    }

    /// Where the first point is in [`Self::zeros`].
    pub fn margin(&self) -> usize {
        self.blocks.margin * GROUP_POINTS
    }

    /// A subbin for each point, with margins.
    pub fn zeros<S: Lane>(&self) -> Result<Aligned<S>, Error> {
        let mut zeros = Aligned::zeroed(self.blocks.padded_groups() * GROUP_POINTS)?;
        memory::map_pages(self.cpu, &mut zeros);
        Ok(zeros)
    }

    /// Sweeps until nothing is pending, and returns the largest subbin; or until the budget is spent.
    pub fn settle<S: Lane>(&mut self, subbins: &mut [S]) -> Option<S> {
        loop {
            let visits = self.turn(0, subbins) + self.turn(1, subbins);
            if visits == 0 {
                return Some(largest(self.cpu, subbins, |&subbin| subbin));
            }
            if !self.budget.allows_more_after(visits, size_of::<S>()) {
                return None;
            }
        }
    }

    /// Both passes over the even or the odd blocks. Returns the number of visits.
    fn turn<S: Lane>(&mut self, turn: usize, subbins: &mut [S]) -> usize {
        let Self { cpu, blocks, ref geometry, sets, ref flagged, .. } = *self;
        let windows = blocks.windows(turn, subbins, GROUP_POINTS);
        let windows = windows.zip(blocks.windows(turn, &mut self.pending, 1));
        let counts = cpu.map(blocks.of_turn(turn).zip(windows), |(block, (subbins, pending))| {
            let (sets, flagged) = (&sets[blocks.range(block)], &flagged[blocks.range(block)]);
            let mut window = Window { geometry, sets, flagged, subbins, pending };
            cpu.isa.sweep::<true, S>(&mut window) + cpu.isa.sweep::<false, S>(&mut window)
        });
        counts.into_iter().sum()
    }

    /// Goes on from 8-bit subbins to 16. All are final but those that are full, whose
    /// vectors are marked for another backward pass: only that pass adds 1, so only it was cut
    /// short.
    fn widen(&mut self, bytes: Aligned<u8>) -> Result<Aligned<u16>, Error> {
        let (cpu, mut wide) = (self.cpu, Aligned::<u16>::zeroed(bytes.len())?);
        let groups = cpu.task_length(self.pending.len(), 1);
        let points = groups * GROUP_POINTS;
        let parts = bytes.chunks(points).zip(wide.chunks_mut(points));
        cpu.map(parts.zip(self.pending.chunks_mut(groups)), |((bytes, wide), pending)| {
            vectorised!(cpu.isa, {
                let vectors = bytes.as_chunks::<LANES>().0.iter().zip(wide.as_chunks_mut().0);
                for (vector, (bytes, wide)) in vectors.enumerate() {
                    *wide = bytes.map(u16::from);
                    // Vectorised.
                    let is_full = bytes.iter().fold(false, |any, &byte| any | (byte >= u8::FULL));
                    pending[vector / GROUP_VECTORS][1] |=
                        u64::from(is_full) << (vector % GROUP_VECTORS);
                }
            });
        });
        Ok(wide)
    }
}

/// Decides when the sweeps give up. A *round* is both passes over all blocks; costs are in visits.
struct Budget {
    groups: usize,
    spent: usize,
    busiest_round: usize,
    last_round: usize,
}

impl Budget {
    fn allows_more_after(&mut self, visits: usize, lane_bytes: usize) -> bool {
        // Looking through the groups counts too, or rounds with next to no visits would be free.
        self.spent += visits + self.groups;
        self.busiest_round = self.busiest_round.max(visits);
        let last = std::mem::replace(&mut self.last_round, visits);
        // At this pace, a round of two visits a vector would take the whole budget to die down.
        let is_stalled = visits > self.busiest_round / 2 && visits > last - last / VISIT_BUDGET;
        // A visit to 32-bit lanes takes about twice as long as the others.
        let budget = VISIT_BUDGET / lane_bytes.div_ceil(2);
        let allowed = if is_stalled {
            VISITS_TO_SHOW_PROGRESS
        } else if visits < self.busiest_round / 4 {
            // Near the end, starting over would cost more than going on.
            budget + budget / 2
        } else {
            budget
        };
        self.spent < allowed * GROUP_VECTORS * self.groups
    }
}

/// The vectors with any flag that a pass follows.
fn find_flagged(isa: Isa, sets: &[GroupSets], flagged: &mut [PerPass]) {
    vectorised!(isa, {
        for (flagged, vectors) in flagged.iter_mut().zip(sets) {
            for (vector, sets) in vectors.iter().enumerate() {
                // Vectorised.
                let any = sets.iter().fold(0, |any, set| any | set);
                flagged[0] |= u64::from(any >> EARLIER != 0) << vector;
                flagged[1] |= u64::from(any as u8 != 0) << vector;
            }
        }
    });
}
