//! The memory limit, and how it is shared out.

use std::num::NonZeroUsize;

use anyhow::{Result, ensure};

use crate::args::{DeviceArgs, ResourceArgs};
use crate::spool::Spool;
use crate::units::{size_argument, size_text};

/// The program's code, libraries and small tables, and its first thread.
const PROCESS_BYTES: u64 = 8 << 20;
/// A further thread's stack, and its buffers for a chunk or a tile.
const THREAD_BYTES: u64 = 2 << 20;
/// The limit is dealt out in this many shares: one for each of two pipes before they go to disk, two
/// for further threads, and the rest for the process and the field.
const SHARES: u64 = 16;
const MAIN_SHARES: u64 = SHARES - 4;
/// The default where the system does not say how much memory there is.
const FALLBACK_LIMIT: u64 = 4 << 30;

#[derive(Clone, Copy)]
pub struct Memory {
    limit: u64,
    /// For what cannot be cut smaller. Only the user's own limit is reason to refuse what would fit.
    hard_limit: u64,
    /// The user's choice, with no more threads than fit. Slabs then need not shrink for threads, and
    /// the stream does not depend on their number.
    pub devices: DeviceArgs,
}

impl Memory {
    pub fn new(args: &ResourceArgs) -> Self {
        crate::allocator::hold_less_memory();
        // Total memory, not free memory: the same command must write the same bytes each time.
        let (limit, hard_limit) = match (args.max_memory, machine_bytes()) {
            (Some(given), _) => (given, given),
            (None, Some(machine)) => (machine / 2, machine),
            (None, None) => (FALLBACK_LIMIT, u64::MAX),
        };
        let threads =
            (1 + limit / SHARES * 2 / THREAD_BYTES).min(args.devices.thread_count() as u64);
        let mut devices = args.devices;
        devices.threads = NonZeroUsize::new(threads as usize);
        Self { limit, hard_limit, devices }
    }

    pub fn spool(self) -> Spool {
        Spool::in_memory_up_to(self.limit / SHARES)
    }

    /// What is left for values, streams and the codec's work.
    pub fn room(self) -> u64 {
        (self.limit / SHARES * MAIN_SHARES).saturating_sub(PROCESS_BYTES)
    }

    /// Fails, naming the limit that would do, unless there is room for `bytes`.
    pub fn require(self, bytes: u64, what: &str, other_remedy: &str) -> Result<()> {
        let enough =
            bytes.saturating_add(PROCESS_BYTES).div_ceil(MAIN_SHARES).saturating_mul(SHARES);
        ensure!(
            enough <= self.hard_limit,
            "{what} does not fit in the memory limit of {}: give --max-memory {} or more{other_remedy}",
            size_text(self.hard_limit),
            size_argument(enough),
        );
        Ok(())
    }
}

/// The least of the machine's memory, the limits of this process's control groups, which is how
/// containers and batch systems set them, and its `ulimit -v`.
#[cfg(target_os = "linux")]
fn machine_bytes() -> Option<u64> {
    use std::fs::read_to_string;
    use std::path::Path;

    let meminfo = read_to_string("/proc/meminfo").unwrap_or_default();
    let total = meminfo
        .strip_prefix("MemTotal:")
        .and_then(|rest| rest.split_whitespace().next()?.parse::<u64>().ok());
    let address_space = rustix::process::getrlimit(rustix::process::Resource::As).current;
    let mut limits = vec![total.map(|kibibytes| kibibytes << 10), address_space];
    for line in read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (root, group, file) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", group, "memory.max"),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"),
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.push(
                read_to_string(Path::new(root).join(folder).join(file))
                    .ok()
                    .and_then(|text| text.trim().parse().ok()),
            );
        }
    }
    limits.into_iter().flatten().min()
}

#[cfg(not(target_os = "linux"))]
fn machine_bytes() -> Option<u64> {
    None
}
