//! The driver's state, behind one lock, which is released while a kernel runs.

use std::collections::{BTreeMap, HashMap};
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;

use super::caller::{Caller, Tally, this_thread};
use super::objects::{Context, Event, Function, Graph, Job, Module, Stream};
use crate::counters::Counters;
use crate::fault::{Fault, Status};
use crate::limits::DEVICES;
use crate::run::heap::Heap;

pub type Result<T = ()> = std::result::Result<T, Fault>;

/// Handles start above those of the default streams, 0, 1 and 2.
const FIRST_HANDLE: usize = 0x1000;

/// A device's primary context keeps its handle when it is released and retained again.
pub fn primary(device: usize) -> usize {
    FIRST_HANDLE + device
}

pub fn is_primary(context: usize) -> bool {
    (primary(0)..primary(DEVICES)).contains(&context)
}

#[derive(Default)]
pub(super) struct State {
    pub initialised: bool,
    pub heap: Heap,
    pub primary_users: [usize; DEVICES],
    pub primary_flags: [u32; DEVICES],
    pub contexts: HashMap<usize, Context>,
    /// The device of each green context.
    pub green_contexts: HashMap<usize, usize>,
    pub graphs: HashMap<usize, Graph>,
    pub modules: HashMap<usize, Module>,
    pub functions: HashMap<usize, Function>,
    pub streams: HashMap<usize, Stream>,
    pub events: HashMap<usize, Event>,
    /// Work that has not finished yet, in the order of submission.
    pub jobs: BTreeMap<usize, Job>,
    /// Launches, copies and fills that have run, which is the emulator's only clock.
    pub jobs_run: u64,
    /// Whose share of the memory each device allocation takes.
    pub owners: HashMap<u64, ThreadId>,
    pub callers: HashMap<ThreadId, Caller>,
    pub process: Tally,
    handles: usize,
}

static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
static JOB_ENDED: Condvar = Condvar::new();

/// One call's hold on the state. The guard is only ever absent inside this type's own methods.
pub(super) struct Driver(Option<MutexGuard<'static, State>>);

impl Deref for Driver {
    type Target = State;

    fn deref(&self) -> &State {
        self.0.as_ref().expect("the lock is held")
    }
}

impl DerefMut for Driver {
    fn deref_mut(&mut self) -> &mut State {
        self.0.as_mut().expect("the lock is held")
    }
}

impl Driver {
    fn lock() -> Self {
        Self(Some(STATE.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// Lets other threads call the driver while `work` runs.
    pub fn unlocked<T>(&mut self, work: impl FnOnce() -> T) -> Result<T> {
        self.0 = None;
        let result = catch_unwind(AssertUnwindSafe(work));
        *self = Self::lock();
        result.map_err(|_| Status::Unknown.because("the emulator panicked"))
    }

    pub fn end_job(&mut self, id: usize) {
        self.jobs.remove(&id);
        JOB_ENDED.notify_all();
    }

    /// Sleeps until another thread has ended a job.
    pub fn await_other_thread(&mut self) {
        let guard = self.0.take().expect("the lock is held");
        self.0 = Some(JOB_ENDED.wait(guard).unwrap_or_else(PoisonError::into_inner));
    }
}

/// Runs `body` under the lock. A fault with a message is printed and kept.
pub(super) fn call(name: &str, body: impl FnOnce(&mut Driver) -> Result) -> Status {
    let mut driver = Driver::lock();
    let result = catch_unwind(AssertUnwindSafe(|| {
        body(&mut driver).inspect_err(|fault| {
            if !fault.message.is_empty() {
                driver.report(this_thread(), format!("{name}: {}", fault.message));
            }
        })
    }));
    result.map_or(Status::Unknown, |result| {
        result.map_or_else(|fault| fault.status, |()| Status::Success)
    })
}

/// A status that a correct program can get too, so there is nothing to report.
impl From<Status> for Fault {
    fn from(status: Status) -> Self {
        status.because("")
    }
}

pub fn look_up<'a, T>(
    table: &'a mut HashMap<usize, T>,
    handle: usize,
    what: &str,
) -> Result<&'a mut T> {
    table
        .get_mut(&handle)
        .ok_or_else(|| Status::InvalidHandle.because(format!("{handle:#x} is no live {what}")))
}

impl State {
    pub fn new_handle(&mut self) -> usize {
        self.handles += 16;
        FIRST_HANDLE + self.handles
    }

    pub fn caller(&mut self) -> &mut Caller {
        self.callers.entry(this_thread()).or_default()
    }

    fn tallies(&mut self, thread: ThreadId) -> [&mut Tally; 2] {
        [&mut self.callers.entry(thread).or_default().tally, &mut self.process]
    }

    pub fn count(&mut self, thread: ThreadId, kernel: Option<&str>, counters: Counters) {
        for tally in self.tallies(thread) {
            tally.total += counters;
            if let Some(name) = kernel {
                *tally.kernels.entry(name.into()).or_default() += counters;
            }
        }
    }

    pub fn report(&mut self, thread: ThreadId, message: String) {
        eprintln!("ptx-emulator: {message}");
        for tally in self.tallies(thread) {
            tally.last_fault.clone_from(&message);
        }
    }

    pub fn ready(&self) -> Result {
        if self.initialised { Ok(()) } else { Err(Status::NotInitialized.into()) }
    }

    pub fn device(&self, ordinal: i32) -> Result<usize> {
        self.ready()?;
        usize::try_from(ordinal)
            .ok()
            .filter(|&device| device < DEVICES)
            .ok_or(Status::InvalidDevice.into())
    }

    /// The calling thread's context, even if a kernel has failed in it. A green context shares
    /// memory and modules with its device's primary one, and so stands for that.
    pub fn current(&mut self) -> Result<usize> {
        self.ready()?;
        let context = *self.caller().contexts.last().ok_or(Status::InvalidContext)?;
        let context = self.green_contexts.get(&context).map_or(context, |&device| primary(device));
        if self.contexts.contains_key(&context) {
            Ok(context)
        } else {
            Err(Status::ContextIsDestroyed.into())
        }
    }

    pub fn check_health(&self, context: usize) -> Result {
        let context = self.contexts.get(&context).ok_or(Status::ContextIsDestroyed)?;
        context.sticky.map_or(Ok(()), |status| Err(status.into()))
    }

    /// The calling thread's context, if it can take work.
    pub fn healthy(&mut self) -> Result<usize> {
        let context = self.current()?;
        self.check_health(context).map(|()| context)
    }
}
