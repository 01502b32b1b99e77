//! Runs a launch: starts blocks in a seeded order and interleaves the resident warps.

use super::heap::Heap;
use super::machine::{Block, Launch, Machine, Schedule, coordinates, volume};
use super::random::Random;
use super::reached::Reached;
use super::shared::Shared;
use super::special;
use super::step::Pause;
use super::visibility::{Viewer, Visibility};
use super::warp::Warp;
use crate::counters::Counters;
use crate::fault::{Fault, LaneFault, LaneResult, Status};
use crate::kernel::{Action, Kernel};
use crate::limits;
use crate::vector::LANES;

/// A warp runs for up to 2 to this power instructions at a time. Short turns find more races, and
/// long ones are faster, so the power is drawn evenly.
const LONGEST_TURN_BITS: u64 = 11;

/// Room for one resident block.
struct Seat {
    block: Block,
    warps: Vec<Warp>,
    finished: usize,
    waiting: usize,
    barrier: usize,
}

impl Launch {
    pub fn run(&self, heap: &Heap) -> (Counters, Result<(), Fault>) {
        let mut machine = Machine {
            launch: self,
            visibility: Visibility::default(),
            memory: Reached::new(heap),
            parameters: self.parameters.clone(),
            shared: self.kernel.shared.with_dynamic(self.dynamic_shared.into()),
            random: Random(self.schedule.seed),
            counters: Counters { launches: 1, ..Counters::default() },
            progress_at: 0,
        };
        let result = machine.schedule().and_then(|()| machine.memory.write_back());
        (machine.counters, result)
    }
}

impl Machine<'_> {
    fn schedule(&mut self) -> Result<(), Fault> {
        let launch = self.launch;
        let mut unstarted = self.random.permutation(volume(launch.grid));
        let (mut seats, mut runnable) = (Vec::new(), Vec::new());
        for (at, block) in unstarted.by_ref().take(launch.resident_blocks() as usize).enumerate() {
            let mut seat = Seat::new(self, at);
            seat.start(launch, block);
            runnable.extend((0..seat.warps.len()).map(|warp| (at, warp)));
            seats.push(seat);
        }
        let mut next_round = Vec::new();
        while !(runnable.is_empty() && next_round.is_empty()) {
            if runnable.is_empty() {
                std::mem::swap(&mut runnable, &mut next_round);
                self.counters.critical_path += 1;
                self.counters.longest_path += 1;
            }
            let (at, warp) =
                runnable.swap_remove(self.random.below(runnable.len() as u64) as usize);
            let seat = &mut seats[at];
            let pause = self.turn(seat, warp).map_err(|fault| self.locate(*fault, seat, warp))?;
            let warps = seat.warps.len();
            match pause {
                Pause::Preempted => runnable.push((at, warp)),
                Pause::Stalled => next_round.push((at, warp)),
                Pause::Barrier if seat.waiting == warps => {
                    seat.pass_barrier(&launch.kernel);
                    runnable.extend((0..warps).map(|warp| (at, warp)));
                }
                Pause::Finished if seat.finished == warps => {
                    if let Some(block) = unstarted.next() {
                        seat.start(launch, block);
                        runnable.extend((0..warps).map(|warp| (at, warp)));
                    }
                }
                Pause::Barrier | Pause::Finished => {}
            }
        }
        Ok(())
    }

    fn turn(&mut self, seat: &mut Seat, index: usize) -> LaneResult<Pause> {
        let longest = 2 << self.random.below(LONGEST_TURN_BITS);
        let deadline = self.counters.warp_instructions + self.random.below(longest);
        let warp = &mut seat.warps[index];
        let before = self.counters.warp_instructions;
        let pause = warp.run(self, &mut seat.block, deadline)?;
        let executed = self.counters.warp_instructions;
        warp.instructions += executed - before;
        self.counters.longest_warp = self.counters.longest_warp.max(warp.instructions);
        let divergent = |why: &str| {
            let line = self.launch.kernel.operations[seat.barrier].line;
            Status::LaunchFailed.in_lane(0, format!("divergent barrier: {why} that of line {line}"))
        };
        match pause {
            Pause::Preempted | Pause::Stalled => {}
            Pause::Barrier if seat.waiting > 0 && seat.barrier != warp.pc => {
                return Err(divergent("other warps wait at"));
            }
            Pause::Finished if seat.waiting > 0 => {
                return Err(divergent("this warp ends without reaching"));
            }
            Pause::Barrier if seat.finished > 0 => {
                return Err(Status::LaunchFailed
                    .in_lane(0, "divergent barrier: other warps ended without it"));
            }
            Pause::Barrier => (seat.waiting, seat.barrier) = (seat.waiting + 1, warp.pc),
            Pause::Finished => (seat.finished, self.progress_at) = (seat.finished + 1, executed),
        }
        if executed - self.progress_at > limits::IDLE_INSTRUCTIONS {
            let message = "deadlock: the resident warps keep running, but none stores or ends";
            return Err(Status::LaunchTimeout.in_lane(0, message));
        }
        if executed > self.launch.schedule.instruction_limit {
            let message = format!("livelock: still running after {executed} warp instructions");
            return Err(Status::LaunchTimeout.in_lane(0, message));
        }
        Ok(pause)
    }

    fn locate(&self, LaneFault { lane, fault }: LaneFault, seat: &Seat, warp: usize) -> Fault {
        let Launch { kernel, grid, block, schedule: Schedule { seed, .. }, .. } = self.launch;
        fault.status.because(format!(
            "{} (kernel `{}`, PTX line {}, block {:?}, thread {:?}, seed {seed})",
            fault.message,
            kernel.name,
            kernel.operations[seat.warps[warp].pc].line,
            coordinates(seat.block.viewer.block, *grid),
            coordinates((warp * LANES + lane) as u64, *block),
        ))
    }
}

impl Seat {
    fn new(machine: &Machine, index: usize) -> Self {
        let (launch, threads) = (machine.launch, volume(machine.launch.block) as usize);
        let mut warps: Vec<_> =
            (0..threads.div_ceil(LANES)).map(|at| Warp::new(&launch.kernel, at, threads)).collect();
        for warp in &mut warps {
            special::set_for_warp(&mut warp.registers.rows, launch, index, warp.index);
        }
        let shared = Shared::new(machine.shared.storage(), warps.len());
        Self {
            block: Block { shared, viewer: Viewer::default() },
            warps,
            finished: 0,
            waiting: 0,
            barrier: 0,
        }
    }

    fn start(&mut self, launch: &Launch, block: u64) {
        self.block.shared.clocks().start_block();
        self.block.viewer = Viewer::new(block);
        self.finished = 0;
        let index = coordinates(block, launch.grid);
        for warp in &mut self.warps {
            special::set_for_block(&mut warp.registers.rows, index);
            warp.restart();
        }
    }

    fn pass_barrier(&mut self, kernel: &Kernel) {
        if let Action::Barrier(Some(reduction)) = &kernel.operations[self.barrier].action {
            reduction.apply(&mut self.warps);
        }
        self.block.shared.clocks().pass_barrier();
        self.waiting = 0;
    }
}
