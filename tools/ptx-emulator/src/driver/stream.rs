//! Streams and events.

use super::Out;
use super::objects::{Event, NON_BLOCKING, Work};
use super::state::{Driver, Result, look_up};
use crate::fault::Status;

const DISABLE_TIMING: u32 = 2;
/// Every launch, copy and fill "takes" an hour, which nobody can mistake for a card's speed.
const MILLISECONDS_PER_JOB: f32 = 3.6e6;

impl Driver {
    fn create_stream(&mut self, stream: &Out<usize>, flags: u32) -> Result {
        let context = self.healthy()?;
        if flags > NON_BLOCKING {
            return Err(Status::InvalidValue.because("unknown stream flags"));
        }
        stream.set(self.new_stream(context, flags))
    }

    fn event(&mut self, event: usize) -> Result<&mut Event> {
        look_up(&mut self.events, event, "event")
    }

    fn event_time(&mut self, event: usize) -> Result<f64> {
        self.event(event)?;
        match self.events[&event] {
            Event { job: Some(job), timed: true, .. } if self.jobs.contains_key(&job) => {
                Err(Status::NotReady.into())
            }
            Event { job: Some(_), timed: true, time, .. } => Ok(time as f64),
            _ => Err(Status::InvalidHandle.because("the event was not recorded, or keeps no time")),
        }
    }
}

api! { driver;
    fn cuStreamCreate(stream: Out<usize>, flags: u32) {
        driver.create_stream(&stream, flags)
    }
    fn cuStreamCreateWithPriority(stream: Out<usize>, flags: u32, _priority: i32) {
        driver.create_stream(&stream, flags)
    }
    fn cuStreamDestroy_v2(stream: usize) {
        look_up(&mut driver.streams, stream, "stream")?;
        driver.streams.remove(&stream);
        Ok(())
    }
    fn cuStreamSynchronize(stream: usize) {
        driver.wait_for_stream(stream)
    }
    fn cuStreamQuery(stream: usize) {
        let stream = driver.resolve(stream)?;
        if driver.is_capturing(stream)? {
            return Err(driver.break_capture(stream, "a query of the stream"));
        }
        driver.poll(driver.streams[&stream].context, driver.streams[&stream].last_job)
    }
    fn cuStreamGetCtx(stream: usize, context: Out<usize>) {
        let stream = driver.resolve(stream)?;
        let stream = &driver.streams[&stream];
        context.set(stream.green_context.unwrap_or(stream.context))
    }
    fn cuStreamGetFlags(stream: usize, flags: Out<u32>) {
        let stream = driver.resolve(stream)?;
        flags.set(driver.streams[&stream].flags)
    }
    fn cuStreamGetPriority(stream: usize, priority: Out<i32>) {
        driver.resolve(stream)?;
        priority.set(0)
    }
    fn cuStreamWaitEvent(stream: usize, event: usize, _flags: u32) {
        let job = driver.event(event)?.job;
        driver.submit(stream, Work::Join(job)).map(drop)
    }
    fn cuEventCreate(event: Out<usize>, flags: u32) {
        let (context, handle) = (driver.healthy()?, driver.new_handle());
        event.set(handle)?;
        driver.events.insert(
            handle,
            Event { context, timed: flags & DISABLE_TIMING == 0, job: None, time: 0 },
        );
        Ok(())
    }
    fn cuEventDestroy_v2(event: usize) {
        driver.event(event)?;
        driver.events.remove(&event);
        Ok(())
    }
    fn cuEventRecord(event: usize, stream: usize) {
        let stream = driver.resolve(stream)?;
        if driver.event(event)?.context != driver.streams[&stream].context {
            return Err(
                Status::InvalidHandle.because("the event and the stream are of different contexts")
            );
        }
        driver.event(event)?.job = driver.submit(stream, Work::Record { event })?;
        Ok(())
    }
    fn cuEventSynchronize(event: usize) {
        let Event { context, job, .. } = *driver.event(event)?;
        driver.wait_for_job(context, job)
    }
    fn cuEventQuery(event: usize) {
        let Event { context, job, .. } = *driver.event(event)?;
        driver.poll(context, job)
    }
    fn cuEventElapsedTime | cuEventElapsedTime_v2(
        milliseconds: Out<f32>,
        start: usize,
        end: usize,
    ) {
        let jobs = driver.event_time(end)? - driver.event_time(start)?;
        milliseconds.set(jobs as f32 * MILLISECONDS_PER_JOB)
    }
}
