//! Stream capture, what it forbids, and the graphs that it makes. A graph is one stream's work.

use super::Out;
use super::caller::this_thread;
use super::objects::{Capture, Graph, NON_BLOCKING, Stream, Work};
use super::state::{Driver, Result, look_up};
use crate::fault::{Fault, Status};

/// Values of `CUstreamCaptureMode`: whose allocations and frees a capture forbids.
const GLOBAL: u32 = 0;
const THREAD_LOCAL: u32 = 1;
const RELAXED: u32 = 2;

impl Driver {
    pub(super) fn is_capturing(&mut self, stream: usize) -> Result<bool> {
        let stream = self.resolve(stream)?;
        Ok(self.streams[&stream].capture.is_some())
    }

    fn capture_of(&mut self, stream: usize) -> Result<&mut Option<Capture>> {
        let stream = self.resolve(stream)?;
        Ok(&mut look_up(&mut self.streams, stream, "stream")?.capture)
    }

    /// Adds work to a capturing stream's graph.
    pub(super) fn capture(&mut self, stream: usize, work: Work) -> Result {
        if matches!(work, Work::Record { .. } | Work::Join(_)) {
            return Err(self.break_capture(stream, "an event, which the emulator cannot follow,"));
        }
        let graph = self.capture_of(stream)?.as_mut().and_then(|capture| capture.graph.as_mut());
        graph.map(|graph| graph.push(work)).ok_or(Status::CaptureInvalidated.into())
    }

    pub(super) fn break_capture(&mut self, stream: usize, what: &str) -> Fault {
        if let Ok(Some(capture)) = self.capture_of(stream) {
            capture.graph = None;
        }
        Status::CaptureUnsupported.because(format!("{what} is not allowed during a capture"))
    }

    /// Fails if there are such captures, and invalidates them.
    fn forbid(&mut self, what: &str, conflicts: impl Fn(&Stream, &Capture) -> bool) -> Result {
        let is_hit = |stream: &Stream| {
            stream.capture.as_ref().is_some_and(|capture| conflicts(stream, capture))
        };
        let hit: Vec<usize> =
            self.streams.iter().filter(|(_, stream)| is_hit(stream)).map(|(&id, _)| id).collect();
        hit.into_iter()
            .map(|stream| Err(self.break_capture(stream, what)))
            .fold(Ok(()), Result::and)
    }

    /// For what NVIDIA calls potentially unsafe: calls that a replay would not repeat.
    pub(super) fn forbid_during_capture(&mut self) -> Result {
        self.forbid("allocating, freeing or loading a module", |_, capture| match capture.mode {
            THREAD_LOCAL => capture.thread == this_thread(),
            mode => mode == GLOBAL,
        })
    }

    pub(super) fn forbid_captures_in(&mut self, context: usize) -> Result {
        self.forbid("waiting for the context", |stream, _| stream.context == context)
    }

    pub(super) fn forbid_blocking_captures_in(&mut self, context: usize) -> Result {
        let blocks = |stream: &Stream, _: &Capture| {
            stream.context == context && stream.flags & NON_BLOCKING == 0
        };
        self.forbid("the legacy stream", blocks)
            .map_err(|fault| Status::CaptureImplicit.because(fault.message))
    }

    fn new_graph(&mut self, handle: &Out<usize>, graph: Graph) -> Result {
        let number = self.new_handle();
        self.graphs.insert(number, graph);
        handle.set(number)
    }
}

api! { driver;
    fn cuStreamBeginCapture_v2(stream: usize, mode: u32) {
        let stream = driver.resolve(stream)?;
        if stream == driver.contexts[&driver.streams[&stream].context].legacy_stream {
            return Err(Status::CaptureUnsupported.because("the legacy stream cannot capture"));
        }
        if mode > RELAXED {
            return Err(Status::InvalidValue.because("unknown capture mode"));
        }
        if driver.is_capturing(stream)? {
            return Err(Status::IllegalState.because("the stream is capturing already"));
        }
        let capture = Capture { graph: Some(Graph::new()), mode, thread: this_thread() };
        *driver.capture_of(stream)? = Some(capture);
        Ok(())
    }
    fn cuStreamEndCapture(stream: usize, graph: Out<usize>) {
        graph.set(0)?;
        let capture = driver.capture_of(stream)?.take();
        let capture = capture.ok_or_else(|| Status::IllegalState.because("nothing is captured"))?;
        driver.new_graph(&graph, capture.graph.ok_or(Status::CaptureInvalidated)?)
    }
    fn cuStreamIsCapturing(stream: usize, status: Out<i32>) {
        // 0 for none, 1 for active and 2 for invalidated.
        let capture = driver.capture_of(stream)?.as_ref();
        status.set(capture.map_or(0, |capture| 1 + i32::from(capture.graph.is_none())))
    }
    fn cuGraphInstantiateWithFlags(executable: Out<usize>, graph: usize, _flags: u64) {
        let graph = look_up(&mut driver.graphs, graph, "graph")?.clone();
        driver.new_graph(&executable, graph)
    }
    fn cuGraphLaunch(executable: usize, stream: usize) {
        let graph = look_up(&mut driver.graphs, executable, "graph")?.clone();
        graph.into_iter().try_for_each(|mut work| {
            if let Work::Launch(launch) = &mut work {
                launch.schedule.seed = driver.caller().seed;
            }
            driver.submit(stream, work).map(drop)
        })
    }
    fn cuGraphDestroy | cuGraphExecDestroy(graph: usize) {
        look_up(&mut driver.graphs, graph, "graph")?;
        driver.graphs.remove(&graph);
        Ok(())
    }
}
