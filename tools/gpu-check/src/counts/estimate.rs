//! What the counts suggest for an RTX 4090. No card was measured: the first constants are from its
//! data sheet, and the latencies are assumptions.

use crate::run::Call;

pub const MULTIPROCESSORS: u32 = 128;
const GIGAHERTZ: f64 = 2.52;
pub const SECTOR_BYTES: f64 = 32.0;

/// Each multiprocessor issues 4 warp instructions a cycle.
pub const BILLION_INSTRUCTIONS_A_SECOND: f64 = 4.0 * MULTIPROCESSORS as f64 * GIGAHERTZ;

/// Its memory moves 1,008 GB/s.
pub const BILLION_SECTORS_A_SECOND: f64 = 1008.0 / SECTOR_BYTES;

/// A step of the critical path: a global access or a fence that a warp waits for.
const STEP_NANOSECONDS: f64 = 400.0;
/// From one instruction of a warp to the next, which needs its result.
const CYCLES_AN_INSTRUCTION: f64 = 4.0;
const LAUNCH_NANOSECONDS: f64 = 4_000.0;
const WAIT_NANOSECONDS: f64 = 10_000.0;

/// Each kernel takes as long as the slowest of its instructions, its sectors and its serial work.
/// `clocked` is the same call with the card's multiprocessors and the critical-path clock.
pub fn microseconds(counted: &Call, clocked: &Call) -> f64 {
    let kernels = counted.kernels.iter().map(|(name, counts)| {
        let serial = &clocked.kernels[name];
        let latency = serial.critical_path as f64 * STEP_NANOSECONDS
            + serial.longest_warp as f64 * CYCLES_AN_INSTRUCTION / GIGAHERTZ;
        let issue = counts.warp_instructions as f64 / BILLION_INSTRUCTIONS_A_SECOND;
        latency.max(issue).max(counts.sectors() as f64 / BILLION_SECTORS_A_SECOND)
    });
    let calls = counted.total.launches as f64 * LAUNCH_NANOSECONDS
        + counted.total.host_waits as f64 * WAIT_NANOSECONDS;
    (kernels.sum::<f64>() + calls) / 1e3
}
