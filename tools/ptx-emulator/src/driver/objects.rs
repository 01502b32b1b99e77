//! What the driver's handles stand for.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::ThreadId;

use crate::fault::Status;
use crate::kernel::Kernel;
use crate::limits;
use crate::run::heap::Heap;
use crate::run::machine::Launch;

pub struct Context {
    pub device: usize,
    pub legacy_stream: usize,
    pub flags: u32,
    /// What every call returns once a kernel has failed.
    pub sticky: Option<Status>,
}

pub struct Module {
    pub context: usize,
    pub functions: HashMap<String, usize>,
    pub variables: HashMap<String, u64>,
}

#[derive(Clone)]
pub struct Function {
    pub context: usize,
    pub kernel: Arc<Kernel>,
    pub max_dynamic_shared: u64,
    pub is_loaded: bool,
}

impl Function {
    pub fn max_threads(&self) -> u32 {
        self.kernel.max_threads.unwrap_or(u32::MAX).min(limits::THREADS_PER_BLOCK)
    }
}

pub const LEGACY: usize = 1;
pub const PER_THREAD: usize = 2;
pub const NON_BLOCKING: u32 = 1;

pub struct Stream {
    pub context: usize,
    pub flags: u32,
    pub last_job: Option<usize>,
    pub green_context: Option<usize>,
    pub capture: Option<Capture>,
}

pub struct Event {
    pub context: usize,
    pub timed: bool,
    pub job: Option<usize>,
    /// The driver's clock when `job` ran.
    pub time: u64,
}

#[derive(Clone)]
pub enum Work {
    Launch(Launch),
    Write {
        to: u64,
        bytes: Vec<u8>,
    },
    Copy {
        to: u64,
        from: u64,
        bytes: usize,
    },
    Record {
        event: usize,
    },
    /// Only orders the jobs around it.
    Join(Option<usize>),
}

pub struct Job {
    /// `None` while a thread runs it.
    pub work: Option<Work>,
    /// The allocations as they were when it was submitted.
    pub heap: Heap,
    pub after: Vec<usize>,
    pub context: usize,
    /// With the legacy stream.
    pub synchronises: bool,
    pub thread: ThreadId,
}

pub type Graph = Vec<Work>;

pub struct Capture {
    /// `None` once a forbidden call has invalidated it.
    pub graph: Option<Graph>,
    pub mode: u32,
    pub thread: ThreadId,
}
