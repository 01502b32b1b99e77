//! Streams as a graph of jobs, none of which runs before the host waits for it or for a later one.

use super::caller::this_thread;
use super::objects::{Job, LEGACY, NON_BLOCKING, PER_THREAD, Stream, Work};
use super::state::{Driver, Result, look_up};
use crate::counters::Counters;
use crate::fault::Status;
use crate::run::heap::is_device_address;

/// What a copy moves over the bus.
pub fn crossing(to: u64, from: u64, bytes: usize) -> Counters {
    match (is_device_address(to), is_device_address(from)) {
        (true, false) => Counters { bytes_to_device: bytes as u64, ..Counters::default() },
        (false, true) => Counters { bytes_to_host: bytes as u64, ..Counters::default() },
        _ => Counters::default(),
    }
}

impl Driver {
    pub fn new_stream(&mut self, context: usize, flags: u32) -> usize {
        let handle = self.new_handle();
        self.streams.insert(
            handle,
            Stream { context, flags, last_job: None, green_context: None, capture: None },
        );
        handle
    }

    /// Replaces the handle of a default stream with that of the stream which it now means.
    pub fn resolve(&mut self, stream: usize) -> Result<usize> {
        if stream > PER_THREAD {
            return look_up(&mut self.streams, stream, "stream").map(|_| stream);
        }
        let context = self.current()?;
        if stream <= LEGACY {
            return Ok(self.contexts[&context].legacy_stream);
        }
        let own = self.caller().streams.get(&context).copied();
        let own = own.filter(|own| self.streams.contains_key(own));
        let own = own.unwrap_or_else(|| self.new_stream(context, 0));
        self.caller().streams.insert(context, own);
        Ok(own)
    }

    /// Returns the new job, or `None` if the stream is capturing.
    pub fn submit(&mut self, stream: usize, work: Work) -> Result<Option<usize>> {
        let stream = self.resolve(stream)?;
        let Stream { context, flags, last_job, .. } = self.streams[&stream];
        self.check_health(context)?;
        if self.is_capturing(stream)? {
            return self.capture(stream, work).map(|()| None);
        }
        if let Work::Copy { to, from, bytes } = work {
            self.count(this_thread(), None, crossing(to, from, bytes));
        }
        let (legacy, synchronises) =
            (self.contexts[&context].legacy_stream, flags & NON_BLOCKING == 0);
        let mut after = Vec::from_iter(last_job);
        if stream == legacy {
            self.forbid_blocking_captures_in(context)?;
            // What came before the legacy stream's last job is already behind that one.
            let since = self.jobs.range(last_job.unwrap_or(0)..);
            after.extend(
                since
                    .filter(|(_, job)| job.context == context && job.synchronises)
                    .map(|(id, _)| id),
            );
        } else if synchronises {
            after.extend(self.streams[&legacy].last_job);
        }
        if let Work::Join(job) = work {
            after.extend(job);
        }
        let (id, work, heap) = (self.new_handle(), Some(work), self.heap.clone());
        self.jobs
            .insert(id, Job { work, heap, after, context, synchronises, thread: this_thread() });
        look_up(&mut self.streams, stream, "stream")?.last_job = Some(id);
        Ok(Some(id))
    }

    /// Runs these jobs and all that they come after, and no others.
    pub fn run_jobs(&mut self, mut stack: Vec<usize>) {
        // The newest job goes first where it may, which shows up a missing wait between streams.
        while let Some(&id) = stack.last() {
            let Some(job) = self.jobs.get(&id) else {
                stack.pop();
                continue;
            };
            if let Some(&earlier) = job.after.iter().rfind(|id| self.jobs.contains_key(id)) {
                stack.push(earlier);
            } else if let Some(work) = self.jobs.get_mut(&id).and_then(|job| job.work.take()) {
                self.run_job(id, work);
                self.end_job(id);
            } else {
                self.await_other_thread();
            }
        }
    }

    fn run_job(&mut self, id: usize, work: Work) {
        let Job { ref heap, context, thread, .. } = self.jobs[&id];
        let heap = heap.clone();
        if self.check_health(context).is_err() {
            return;
        }
        let result = match work {
            Work::Launch(launch) => {
                self.unlocked(|| launch.run(&heap)).and_then(|(counters, result)| {
                    self.count(thread, Some(&launch.kernel.name), counters);
                    result
                })
            }
            Work::Write { to, bytes } => heap.write(to, &bytes),
            Work::Copy { to, from, bytes } => heap.copy(to, from, bytes),
            Work::Record { event } => {
                let now = self.jobs_run;
                let event = self.events.get_mut(&event).filter(|event| event.job == Some(id));
                return event.into_iter().for_each(|event| event.time = now);
            }
            Work::Join(_) => return,
        };
        self.jobs_run += 1;
        if let Err(fault) = result {
            self.contexts.entry(context).and_modify(|context| context.sticky = Some(fault.status));
            self.report(thread, fault.message);
        }
    }

    pub fn run_context(&mut self, context: usize) {
        let jobs = self.jobs.iter().filter(|(_, job)| job.context == context);
        self.run_jobs(jobs.map(|(&id, _)| id).collect());
    }

    /// Runs what the calling thread has submitted in a context.
    pub fn run_own_jobs(&mut self, context: usize) {
        let own = self
            .jobs
            .iter()
            .filter(|(_, job)| (job.context, job.thread) == (context, this_thread()));
        self.run_jobs(own.map(|(&id, _)| id).collect());
    }

    /// Counts as a host wait.
    pub fn wait_for_job(&mut self, context: usize, job: Option<usize>) -> Result {
        self.count(this_thread(), None, Counters { host_waits: 1, ..Counters::default() });
        self.run_jobs(Vec::from_iter(job));
        self.check_health(context)
    }

    pub fn wait_for_stream(&mut self, stream: usize) -> Result {
        let stream = self.resolve(stream)?;
        if self.is_capturing(stream)? {
            return Err(self.break_capture(stream, "waiting for the stream"));
        }
        let job = self.submit(stream, Work::Join(None))?;
        self.wait_for_job(self.streams[&stream].context, job)
    }

    pub fn wait_for_context(&mut self, context: usize) -> Result {
        self.count(this_thread(), None, Counters { device_waits: 1, ..Counters::default() });
        self.run_context(context);
        self.wait_for_job(context, None)
    }

    /// Says that unfinished work is not ready, but runs it, so that polling comes to an end.
    pub fn poll(&mut self, context: usize, job: Option<usize>) -> Result {
        if !job.is_some_and(|job| self.jobs.contains_key(&job)) {
            return self.check_health(context);
        }
        self.run_jobs(Vec::from_iter(job));
        Err(Status::NotReady.into())
    }
}
