//! The decoded order of the level edges, and from it the solver's flags.

use std::ops::RangeInclusive;

use lopc_format::dense::edges::{self, EDGES, Links};
use lopc_format::mesh::{Grid, opposite};
use lopc_format::{Error, Word};

use crate::neighbourhood::{RUN_POINTS, Run};
use crate::solve::Flags;
use crate::{Cpu, memory};

/// Zeros before the first point, whose edge along x would be owned from there.
const LEAD: usize = 1;

/// Each point's [`Links::level`] and [`Links::above`]. Zeros surround them, so that a run of points
/// can read its edges' owners as plain arrays.
pub struct Order {
    grid: Grid,
    level: Vec<u8>,
    above: Vec<u8>,
}

impl Order {
    /// With the level edges of these packed links, and no directions yet.
    pub fn new(cpu: &Cpu, grid: Grid, links: &[u32]) -> Result<Self, Error> {
        let length = LEAD + links.len() + grid.reach() as usize + RUN_POINTS;
        let mut level = memory::zeroed(length)?;
        cpu.map_parts(&mut level[LEAD..][..links.len()], RUN_POINTS, |start, part| {
            vectorised!(cpu.isa, {
                // Vectorised.
                for (level, &links) in part.iter_mut().zip(&links[start..]) {
                    *level = Links::unpack(links).level;
                }
            });
        });
        Ok(Self { grid, level, above: memory::zeroed(length)? })
    }

    /// Where the directions go.
    pub fn above_mut(&mut self) -> &mut [u8] {
        &mut self.above[LEAD..][..self.grid.points as usize]
    }

    /// The solver's input for the points in the `wanted` bins. The solver only finds chains below a
    /// point. With `MIRRORED` it is given the field negated and read backwards, whose chains below are
    /// this one's chains above.
    pub fn flags<const MIRRORED: bool, W: Word>(
        &self,
        cpu: &Cpu,
        bins: &[W],
        wanted: RangeInclusive<W>,
    ) -> Result<Flags, Error> {
        let mut flags = Flags::empty(self.grid)?;
        cpu.map_parts(flags.sets_mut(), RUN_POINTS, |start, part| {
            for (start, sets) in (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
                let start = if MIRRORED { bins.len() - start - sets.len() } else { start };
                vectorised!(cpu.isa, {
                    let found = self.flags_of_run::<MIRRORED>(start);
                    let (least, greatest) = (*wanted.start(), *wanted.end());
                    // Vectorised.
                    for ((set, &found), &bin) in sets.iter_mut().zip(&found).zip(&bins[start..]) {
                        *set = if (least <= bin) & (bin <= greatest) { found } else { 0 };
                    }
                    if MIRRORED {
                        sets.reverse();
                    }
                });
            }
        });
        Ok(flags)
    }

    #[inline(always)]
    fn flags_of_run<const MIRRORED: bool>(&self, start: usize) -> Run<u16> {
        let run = |place: usize| -> [&Run<u8>; 2] {
            [&self.level, &self.above].map(|bytes| bytes[place..].first_chunk().expect("padded"))
        };
        let own = run(LEAD + start);
        // No point has a level edge in a direction that the grid lacks, so any run can stand there.
        let mut owners = [run(LEAD + start - 1); EDGES];
        for (edge, owner) in owners[..self.grid.directions()].iter_mut().enumerate().skip(1) {
            *owner = run(LEAD + start + self.grid.stride(edge) as usize);
        }
        let mut found = [0; RUN_POINTS];
        // Vectorised.
        for (point, found) in found.iter_mut().enumerate() {
            let ends = |[level, above]: [&Run<u8>; 2]| {
                (level[point], if MIRRORED { !above[point] } else { above[point] })
            };
            let set = edges::flags(ends(own), |edge| ends(owners[edge]));
            *found = if MIRRORED { opposite(set) } else { set };
        }
        found
    }
}
