//! What belongs to a calling thread, so that tests in parallel threads do not disturb each other.

use std::collections::BTreeMap;
use std::thread::ThreadId;

use crate::counters::Counters;
use crate::limits;
use crate::run::machine::Schedule;

#[derive(Default)]
pub struct Tally {
    pub total: Counters,
    pub kernels: BTreeMap<String, Counters>,
    pub last_fault: String,
}

pub struct Caller {
    pub contexts: Vec<usize>,
    pub tally: Tally,
    pub seed: u64,
    pub instruction_limit: u64,
    pub multiprocessors: u64,
    pub critical_path: u64,
    pub pageable_access: u64,
    pub busy_device: u64,
    pub missing_compiler: u64,
    pub garbled_copies: u64,
    pub memory_size: u64,
    pub memory_used: u64,
    /// Counts down to the allocation that fails; 0 for none.
    pub failing_allocation: u64,
    /// The per-thread default stream of each context.
    pub streams: BTreeMap<usize, usize>,
}

fn setting(name: &str, default: u64) -> u64 {
    let parse =
        |text: String| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number"));
    std::env::var(name).map_or(default, parse)
}

impl Default for Caller {
    fn default() -> Self {
        Self {
            contexts: Vec::new(),
            tally: Tally::default(),
            seed: setting("PTX_EMULATOR_SEED", 0),
            instruction_limit: setting(
                "PTX_EMULATOR_INSTRUCTION_LIMIT",
                limits::DEFAULT_LAUNCH_INSTRUCTIONS,
            ),
            multiprocessors: setting(
                "PTX_EMULATOR_MULTIPROCESSORS",
                limits::DEFAULT_MULTIPROCESSORS.into(),
            ),
            critical_path: setting("PTX_EMULATOR_CRITICAL_PATH", 0),
            pageable_access: 0,
            busy_device: setting("PTX_EMULATOR_BUSY_DEVICE", 0),
            missing_compiler: setting("PTX_EMULATOR_MISSING_COMPILER", 0),
            garbled_copies: setting("PTX_EMULATOR_GARBLED_COPIES", 0),
            memory_size: setting("PTX_EMULATOR_MEMORY", limits::DEFAULT_MEMORY),
            memory_used: 0,
            failing_allocation: setting("PTX_EMULATOR_FAIL_ALLOCATION", 0),
            streams: BTreeMap::new(),
        }
    }
}

impl Caller {
    pub fn schedule(&self) -> Schedule {
        Schedule {
            seed: self.seed,
            instruction_limit: self.instruction_limit,
            multiprocessors: self.multiprocessors.max(1) as u32,
            in_rounds: self.critical_path != 0,
        }
    }
}

pub fn this_thread() -> ThreadId {
    std::thread::current().id()
}
