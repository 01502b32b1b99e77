//! Times each launch by CUDA events, for `lopc bench`.

use std::time::Duration;

use cust::sys::{self, CUevent, CUstream};

use crate::error::{Answer, Result};

/// What the launches of one kernel took together.
#[derive(Clone, Debug)]
pub struct KernelTime {
    /// Its name in the PTX.
    pub kernel: &'static str,
    /// How often it was launched.
    pub launches: u32,
    /// From the event before each launch to the one after it.
    pub time: Duration,
}

/// A moment in a stream's work.
pub(crate) struct Event(CUevent);

impl Event {
    /// # Safety
    ///
    /// The stream belongs to the current context.
    pub unsafe fn record(stream: CUstream) -> Result<Self> {
        let mut event = std::ptr::null_mut();
        // SAFETY: the pointer is valid.
        unsafe { sys::cuEventCreate(&mut event, 0) }.to("create an event")?;
        let event = Self(event);
        // SAFETY: the caller's promise.
        unsafe { sys::cuEventRecord(event.0, stream) }.to("record an event").map(|()| event)
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { sys::cuEventDestroy_v2(self.0) };
    }
}

/// Launches, each with the events around it.
pub(crate) type Timeline = Vec<(&'static str, [Event; 2])>;

/// Adds launches that have finished to `times`, which lists kernels in the order of their first.
pub(crate) fn add_up(timeline: Timeline, times: &mut Vec<KernelTime>) -> Result<()> {
    for (kernel, [start, end]) in timeline {
        let mut milliseconds = 0.0;
        // SAFETY: both events are alive and recorded.
        unsafe { sys::cuEventElapsedTime(&mut milliseconds, start.0, end.0) }
            .to("time a kernel")?;
        let time = Duration::from_secs_f32(milliseconds.max(0.0) / 1e3);
        match times.iter_mut().find(|known| known.kernel == kernel) {
            Some(known) => (known.launches, known.time) = (known.launches + 1, known.time + time),
            None => times.push(KernelTime { kernel, launches: 1, time }),
        }
    }
    Ok(())
}
