//! The threads and the instruction set that one call works with.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Isa;

/// With fewer points than this, waking a second thread costs more than it saves.
const PARALLEL_POINTS: usize = 1 << 16;

/// Tasks for each thread, so that one that is held up delays the others little.
const TASKS_PER_THREAD: usize = 4;

/// The pools that are kept, one for each thread count lately asked for.
const KEPT_POOLS: usize = 4;

/// What a call may use. No result depends on it.
#[derive(Clone)]
pub struct Cpu {
    /// The instruction set.
    pub isa: Isa,
    pool: Option<Arc<ThreadPool>>,
}

impl Cpu {
    /// For a field of this size. Without a thread count, all cores are used.
    ///
    /// If threads cannot be started, the calling thread does the work.
    pub fn new(isa: Isa, threads: Option<NonZero<usize>>, points: usize) -> Self {
        let threads = threads.map_or_else(cores, |asked| asked.get().min(16.max(2 * cores())));
        let is_parallel = threads > 1 && points >= PARALLEL_POINTS;
        Self { isa, pool: is_parallel.then(|| pool(threads.min(threads_that_fit()))).flatten() }
    }

    /// The number of threads.
    pub fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// Runs `work` on one of the threads, from where it hands out tasks at little cost.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// How many of `items` to give a task: a multiple of `unit`, and not 0.
    pub fn task_length(&self, items: usize, unit: usize) -> usize {
        let tasks = if self.pool.is_some() { TASKS_PER_THREAD * self.threads() } else { 1 };
        items.div_ceil(tasks).max(1).next_multiple_of(unit)
    }

    /// Does the tasks in parallel and returns their results in order.
    pub fn map<T: Send, R: Send>(
        &self,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let tasks: Vec<T> = tasks.into_iter().collect();
        match &self.pool {
            Some(pool) if tasks.len() > 1 => {
                pool.install(|| tasks.into_par_iter().with_max_len(1).map(&work).collect())
            }
            _ => tasks.into_iter().map(work).collect(),
        }
    }

    /// Cuts `items` at multiples of `unit` and works on the parts in parallel. `work` is also told
    /// where its part starts.
    pub fn map_parts<T: Send, R: Send>(
        &self,
        items: &mut [T],
        unit: usize,
        work: impl Fn(usize, &mut [T]) -> R + Sync,
    ) -> Vec<R> {
        let length = self.task_length(items.len(), unit);
        self.map(items.chunks_mut(length).enumerate(), |(task, part)| work(task * length, part))
    }
}

fn cores() -> usize {
    // Asking reads files, and a lock could be held across a fork.
    static CORES: AtomicUsize = AtomicUsize::new(0);
    if CORES.load(Ordering::Relaxed) == 0 {
        CORES
            .store(std::thread::available_parallelism().map_or(1, NonZero::get), Ordering::Relaxed);
    }
    CORES.load(Ordering::Relaxed)
}

/// glibc reserves 64 MiB of address space for each thread's allocations. Under `ulimit -v`, threads
/// beyond two may take an eighth of the limit, and the rest is left for the field.
fn threads_that_fit() -> usize {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const ARENA_BYTES: libc::rlim_t = 64 << 20;
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live struct of the type that the call fills.
        if unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } == 0 {
            return (limit.rlim_cur / 8 / ARENA_BYTES).try_into().unwrap_or(usize::MAX).max(2);
        }
    }
    usize::MAX
}

/// A pool of our own: rayon's global one hangs in the child of a `fork`, which has no threads.
fn pool(threads: usize) -> Option<Arc<ThreadPool>> {
    static KEPT: Mutex<(u32, Vec<Arc<ThreadPool>>)> = Mutex::new((0, Vec::new()));
    let start = || {
        let builder = ThreadPoolBuilder::new().thread_name(|number| format!("lopc-{number}"));
        builder.num_threads(threads).build().ok().map(Arc::new)
    };
    // Never wait: after a fork, the lock's holder may not exist.
    let Ok(mut kept) = KEPT.try_lock() else { return start() };
    let (process, pools) = &mut *kept;
    if *process != std::process::id() {
        *process = std::process::id();
        // Dropping the parent's pools would signal threads that are not here.
        std::mem::forget(std::mem::take(pools));
    }
    let pool = match pools.iter().position(|pool| pool.current_num_threads() == threads) {
        Some(found) => pools.remove(found),
        None => start()?,
    };
    pools.insert(0, Arc::clone(&pool));
    pools.truncate(KEPT_POOLS);
    Some(pool)
}
