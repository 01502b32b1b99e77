//! Runs one warp, whose lanes may each be at an instruction of their own.
//!
//! The lanes at the lowest address go first, and merge with those that they catch up with. Lanes
//! that seem to spin step aside until no others can run, so a lane may wait for its neighbour.

use super::machine::{Block, Machine};
use super::warp::{State, Warp};
use crate::fault::{LaneResult, Status};
use crate::kernel::Action;
use crate::vector::{ballot, first};

/// Atomic or volatile accesses in a row that change nothing, after which lanes step aside.
const POLLS_BEFORE_YIELDING: u32 = 64;
/// The same for turns of a loop of any kind.
const LOOPS_BEFORE_YIELDING: u32 = 1 << 16;

pub enum Pause {
    Preempted,
    /// Until the next round.
    Stalled,
    Barrier,
    Finished,
}

impl Warp {
    /// Runs until the launch's count of instructions passes `deadline`, or the warp cannot go on.
    pub fn run(
        &mut self,
        machine: &mut Machine,
        block: &mut Block,
        deadline: u64,
    ) -> LaneResult<Pause> {
        while let Some(path) = self.take_path() {
            self.pc = path.pc;
            if path.state == State::Waiting {
                let what = match machine.launch.kernel.operations[path.pc].action {
                    Action::Barrier(_) => "barrier",
                    _ => "warp operation",
                };
                let message =
                    format!("divergent {what}: only the lanes {:#010x} reach it", path.lanes);
                return Err(Status::LaunchFailed.in_lane(first(path.lanes), message));
            }
            if let Some(pause) = self.follow(machine, block, path.lanes, deadline)? {
                return Ok(pause);
            }
        }
        Ok(Pause::Finished)
    }

    /// Runs `lanes` from `self.pc` until they part, meet other lanes or pause.
    #[inline]
    fn follow(
        &mut self,
        machine: &mut Machine,
        block: &mut Block,
        lanes: u32,
        deadline: u64,
    ) -> LaneResult<Option<Pause>> {
        let operations = &machine.launch.kernel.operations[..];
        let mut pc = self.pc;
        let ahead = self.paths.iter().map(|path| path.pc).filter(|&other| other > pc);
        let meeting = ahead.min().unwrap_or(usize::MAX);
        let in_rounds = machine.launch.schedule.in_rounds;
        while pc < meeting {
            let operation = &operations[pc];
            if in_rounds && operation.reads.iter().any(|id| self.in_flight.contains(id)) {
                return self.stall(pc, lanes, State::Ready);
            }
            let active = lanes & self.registers.predicate(operation.guard);
            machine.counters.warp_instructions += u64::from(operation.counted);
            machine.counters.f64_instructions += u64::from(operation.f64);
            self.pc = pc;
            pc += 1;
            if active == 0 {
                continue;
            }
            if let Action::Compute(compute) = &operation.action {
                compute(&mut self.registers, active);
                continue;
            }
            // Lanes that leave the straight way; the others go on at `pc`.
            let mut left = 0;
            match &operation.action {
                Action::Compute(_) => {}
                Action::Memory(access) => {
                    let sectors = machine.counters.sectors();
                    let changed = access.run(machine, block, self, active)?;
                    if in_rounds && machine.counters.sectors() > sectors {
                        self.in_flight.extend(&operation.results);
                    }
                    if changed {
                        (self.polls, machine.progress_at) = (0, machine.counters.warp_instructions);
                    } else {
                        self.polls += u32::from(access.strong);
                    }
                }
                &Action::Branch(target) if target < pc => {
                    self.loops += 1;
                    if self.polls >= POLLS_BEFORE_YIELDING || self.loops >= LOOPS_BEFORE_YIELDING {
                        (self.polls, self.loops) = (0, 0);
                        self.park(pc, lanes & !active, State::Ready);
                        if in_rounds {
                            return self.stall(target, active, State::SteppedAside);
                        }
                        self.park(target, active, State::SteppedAside);
                        return Ok(Some(Pause::Preempted));
                    } else if active == lanes && self.paths.is_empty() {
                        pc = target;
                    } else {
                        self.park(target, active, State::Ready);
                        left = active;
                    }
                }
                &Action::Branch(target) if active == lanes => pc = target,
                &Action::Branch(target) => {
                    self.park(target, active, State::Ready);
                    left = active;
                }
                Action::Switch(index, targets) => {
                    let indices = *self.registers.row(*index, 0);
                    for (index, &target) in (0..).zip(targets) {
                        let taking = active & ballot(|lane| indices[lane] == index);
                        self.park(target, taking, State::Ready);
                        left |= taking;
                    }
                    if left != active {
                        let lane = first(active & !left);
                        return Err(
                            Status::LaunchFailed.in_lane(lane, "branch index out of bounds")
                        );
                    }
                }
                Action::Collective(collective) => {
                    left = collective.run(self, &mut block.shared, active)?;
                    self.park(self.pc, left, State::Waiting);
                }
                Action::Barrier(_) if active == self.lanes => {
                    self.park(pc, lanes, State::Ready);
                    return Ok(Some(Pause::Barrier));
                }
                Action::Barrier(_) => {
                    self.park(self.pc, active, State::Waiting);
                    left = active;
                }
                &Action::Fence { device } => {
                    machine.order(block, self.index, [true; 2], device);
                    if in_rounds && device {
                        return self.stall(pc, lanes, State::Ready);
                    }
                }
                Action::Sleep => self.polls = POLLS_BEFORE_YIELDING,
                Action::Exit => left = active,
                Action::Trap => return Err(Status::LaunchFailed.in_lane(first(active), "trap")),
            }
            let preempted = machine.counters.warp_instructions >= deadline;
            if left != 0 || preempted {
                self.park(pc, lanes & !left, State::Ready);
                return Ok(preempted.then_some(Pause::Preempted));
            }
        }
        self.park(pc, lanes, State::Ready);
        Ok(None)
    }

    fn stall(&mut self, pc: usize, lanes: u32, state: State) -> LaneResult<Option<Pause>> {
        self.in_flight.clear();
        self.park(pc, lanes, state);
        Ok(Some(Pause::Stalled))
    }
}
