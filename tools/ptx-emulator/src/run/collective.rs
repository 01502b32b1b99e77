//! Operations in which the lanes of a warp, or the threads of a block, take part together.

use super::shared::Shared;
use super::warp::Warp;
use crate::fault::{LaneResult, Status};
use crate::kernel::{Collective, Exchange, Reduction, Shuffle, Vote};
use crate::vector::{LANES, Registers, Value, ballot, each, first, has, vectorised};

impl Reduction {
    pub fn apply(&self, warps: &mut [Warp]) {
        let holding = warps
            .iter()
            .map(|warp| (warp.registers.predicate(self.source) & warp.lanes).count_ones());
        let result =
            (self.result)(holding.sum(), warps.iter().map(|warp| warp.lanes.count_ones()).sum());
        for warp in warps {
            if self.to_predicate {
                warp.registers.set_predicate(self.destination, result.wrapping_neg(), u32::MAX);
            } else {
                warp.registers.set_row(self.destination, 0, [result; LANES], u32::MAX);
            }
        }
    }
}

impl Collective {
    /// Runs each group of `lanes` whose members are all here, and returns the lanes that must wait.
    #[inline]
    pub fn run(&self, warp: &mut Warp, shared: &mut Shared, lanes: u32) -> LaneResult<u32> {
        vectorised(
            #[inline(always)]
            || {
                let masks = u32::read(&warp.registers, self.members);
                let (mut rest, mut waiting) = (lanes, 0);
                while rest != 0 {
                    let mask = masks[first(rest)];
                    let group = rest & ballot(|lane| masks[lane] == mask);
                    rest &= !group;
                    if group & !mask != 0 {
                        let message =
                            format!("divergent warp operation: the mask {mask:#x} omits this lane");
                        return Err(Status::LaunchFailed.in_lane(first(group & !mask), message));
                    } else if group != mask & warp.lanes {
                        waiting |= group;
                    } else if let Exchange::Barrier = self.exchange {
                        shared.clocks().pass_warp_barrier(warp.index, group, group == warp.lanes);
                    } else {
                        self.exchange(&mut warp.registers, group)?;
                    }
                }
                Ok(waiting)
            },
        )
    }

    #[inline(always)]
    fn exchange(&self, registers: &mut Registers, group: u32) -> LaneResult {
        let truth = |holds: bool| u32::from(holds).wrapping_neg();
        match self.exchange {
            Exchange::Barrier => {}
            Exchange::Shuffle { mode, value, lane, limits } => {
                let (sources, in_range) =
                    mode.sources(u32::read(registers, lane), u32::read(registers, limits));
                let strays = group & ballot(|lane| group.wrapping_shr(sources[lane]) & 1 == 0);
                if strays != 0 {
                    let source = sources[first(strays)];
                    let message = format!(
                        "divergent warp operation: lane {source} is read but takes no part"
                    );
                    return Err(Status::LaunchFailed.in_lane(first(strays), message));
                }
                let values = u32::read(registers, value);
                registers.set_row(
                    self.destination,
                    0,
                    each(|lane| values[sources[lane] as usize % LANES]),
                    group,
                );
                registers.set_predicate(self.predicate, in_range, group);
            }
            Exchange::Vote(vote, source) => {
                let ayes = registers.predicate(source) & group;
                match vote {
                    Vote::All => {
                        registers.set_predicate(self.destination, truth(ayes == group), group)
                    }
                    Vote::Any => registers.set_predicate(self.destination, truth(ayes != 0), group),
                    Vote::Uniform => registers.set_predicate(
                        self.destination,
                        truth(ayes == 0 || ayes == group),
                        group,
                    ),
                    Vote::Ballot => registers.set_row(self.destination, 0, [ayes; LANES], group),
                }
            }
            Exchange::Match { all, value } => {
                let values = registers.extended(value);
                let peers = each(|own| group & ballot(|lane| values[lane] == values[own]));
                let same = truth(peers[first(group)] == group);
                registers.set_row(
                    self.destination,
                    0,
                    if all { [group & same; LANES] } else { peers },
                    group,
                );
                registers.set_predicate(self.predicate, same, group);
            }
        }
        Ok(())
    }
}

impl Shuffle {
    /// The lane that each lane reads, and the lanes whose wish was in range.
    #[inline(always)]
    fn sources(self, operand: [u32; LANES], limits: [u32; LANES]) -> ([u32; LANES], u32) {
        let segment = each(|lane| (limits[lane] >> 8 & 31) as i32);
        let limit =
            each(|lane| lane as i32 & segment[lane] | limits[lane] as i32 & 31 & !segment[lane]);
        let b = each(|lane| (operand[lane] & 31) as i32);
        let wanted = match self {
            Self::Up => each(|lane| lane as i32 - b[lane]),
            Self::Down => each(|lane| lane as i32 + b[lane]),
            Self::Butterfly => each(|lane| lane as i32 ^ b[lane]),
            Self::Index => each(|lane| lane as i32 & segment[lane] | b[lane] & !segment[lane]),
        };
        let in_range = match self {
            Self::Up => ballot(|lane| wanted[lane] >= limit[lane]),
            _ => ballot(|lane| wanted[lane] <= limit[lane]),
        };
        (each(|lane| if has(in_range, lane) { wanted[lane] as u32 } else { lane as u32 }), in_range)
    }
}
