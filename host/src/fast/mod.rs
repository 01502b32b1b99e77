//! The launches of the `fast` codec.

mod paper;

use lopc_format::Way;
use lopc_format::fast::{Parameters, narrowing};
use lopc_format::header::Header;
use lopc_format::mesh::Grid;
use lopc_gpu_kernels::control::Control;
use lopc_gpu_kernels::fast::narrowing::Narrow;
use lopc_gpu_kernels::fast::open::OpenHeader;
use lopc_gpu_kernels::fast::pack::{Pack, Unpack};
use lopc_gpu_kernels::fast::solve::spread::Spread;
use lopc_gpu_kernels::fast::solve::tiles::Tiles;
use lopc_gpu_kernels::fast::solve::tiling::SolverTiling;
use lopc_gpu_kernels::solve::topological::Topological;
use lopc_gpu_kernels::solve::worklist::Worklist;
use lopc_gpu_kernels::{Global, Kernel};

use crate::Result;
use crate::container::{Call, Findings, clear_to_resume, completed_header};
use crate::memory::{Parts, Region};
use crate::queue::Queue;

/// The solver tiles for each multiprocessor in one launch. A display's watchdog allows about two
/// seconds, or a millisecond for each, and the slowest tile has 2,048 steps in shared memory.
const MOST_TILES_EACH: u32 = 2048;

/// How the `fast` codec finds its subbins. Both give the same stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Solver {
    /// Linear work, in three launches and with no host wait unless a chain is very long.
    #[default]
    Linear,
    /// The paper's worklist.
    Paper,
}

/// The scratch memory of a compression: 12 bytes a point and a little more.
pub(crate) struct Scratch {
    pub control: Global<Control>,
    sums: Global<u64>,
    /// The worklists of spreading and of the topological pass.
    states: [Global<u32>; 2],
    /// The sums and the worklists' states.
    pub zeroed: Region,
    arcs: Global<u32>,
    subbins: Global<u32>,
    entries: Global<u32>,
    paper: Option<paper::Scratch>,
    whole: Region,
}

impl Scratch {
    pub fn new(call: &Call, solver: Solver) -> Self {
        Self::at(call.scratch, call.header, solver)
    }

    fn at(address: u64, header: &Header, solver: Solver) -> Self {
        let (mut parts, points) = (Parts::new(address), header.shape.points() as u32);
        let (control, sums) = (parts.take(1), parts.take(header.chunks));
        let states = [(); 2].map(|()| parts.take(Worklist::state_words(points)));
        Self {
            control,
            sums,
            states,
            zeroed: parts.since(sums),
            arcs: parts.take(points),
            subbins: parts.take(points),
            entries: parts.take(Worklist::entry_words(points)),
            paper: (solver == Solver::Paper).then(|| paper::Scratch::new(&mut parts, points)),
            whole: parts.since(control),
        }
    }

    /// Queues the choice of the narrowing, and the solver.
    ///
    /// # Safety
    ///
    /// This is the call's scratch memory, and its control words are set, with ε in their header.
    pub unsafe fn solve(&self, queue: &mut Queue, call: &Call) -> Result<()> {
        let (grid, &Self { control, arcs, subbins, entries, .. }) = (call.header.grid()?, self);
        if grid.points == 0 {
            return Ok(());
        }
        let (field, tiling, settle) =
            (call.field(), SolverTiling::new(grid), self.paper.is_none().into());
        let tiles =
            Tiles { field, tiling, first_tile: 0, arcs, subbins, seeds: entries, control, settle };
        // SAFETY: each kernel gets parts of the sizes it asks for, filled by the steps before it.
        unsafe {
            queue.zero(self.zeroed)?;
            if narrowing::samples(grid.points) != 0 {
                queue.launch(call.header.value_type, 1, Narrow { field, control })?;
            }
            for part in queue.launches_for(tiling.tiles(), MOST_TILES_EACH) {
                let tiles = Tiles { first_tile: part.start, ..tiles };
                queue.launch(call.header.value_type, part.len() as u32, tiles)?;
            }
            if let Some(paper) = &self.paper {
                paper.solve(queue, &tiles)?;
            } else if tiling.crosses_faces() {
                let worklist = self.worklist(queue, 0);
                // About what the topological pass costs, so that giving up at most doubles the work.
                let budget = grid.points + grid.points / 2;
                let spread = Spread { tiling, arcs, subbins, worklist, control, budget };
                launch_on_worklist(queue, call, grid, spread)?;
                self.queue_topological(queue, call, 0)?;
            }
        }
        Ok(())
    }

    fn worklist(&self, queue: &Queue, number: usize) -> Worklist {
        let most_steps = if queue.may_wait() { Worklist::BOUNDED } else { u32::MAX };
        Worklist { entries: self.entries, state: self.states[number], most_steps }
    }

    /// # Safety
    ///
    /// Spreading has been queued, and this pass's worklist is empty.
    unsafe fn queue_topological(&self, queue: &mut Queue, call: &Call, resumed: u32) -> Result<()> {
        let (grid, &Self { control, arcs, subbins, .. }) = (call.header.grid()?, self);
        let (values, worklist) = (subbins.cast(), self.worklist(queue, 1));
        let topological = Topological { grid, arcs, values, worklist, control, resumed };
        // SAFETY: the caller's promise.
        unsafe { launch_on_worklist(queue, call, grid, topological) }
    }

    /// Finishes what the solver put off, writes the stream if it has room, waits, and returns its
    /// header.
    ///
    /// # Safety
    ///
    /// The solver has been queued, and no chunk has been taken since the control words were set
    /// and the sums zeroed.
    pub unsafe fn pack(&self, queue: &mut Queue, call: &Call) -> Result<Header> {
        // SAFETY: the caller's promise. No chunk is taken while points are put off.
        unsafe {
            loop {
                self.queue_pack(queue, call)?;
                let control = queue.read_control(self.control)?;
                if control.put_off == 0 {
                    return completed_header(&control);
                }
                clear_to_resume(queue, self.control, self.zeroed)?;
                self.queue_topological(queue, call, control.put_off)?;
            }
        }
    }

    /// The launches that write the stream in [`Self::pack`], and under the same conditions.
    unsafe fn queue_pack(&self, queue: &mut Queue, call: &Call) -> Result<()> {
        let container = call.container(self.control, self.sums);
        // SAFETY: the caller's promise.
        unsafe {
            if container.chunks != 0 {
                let pack = Pack { field: call.field(), subbins: self.subbins, container };
                queue.launch(call.header.value_type, container.chunks, pack)?;
            }
            queue.launch(call.header.value_type, 1, container)
        }
    }
}

pub(crate) fn scratch_bytes(
    header: &Header,
    _: &Parameters,
    solver: Solver,
    way: Way,
) -> Result<u64> {
    Ok(match way {
        Way::Compress => Scratch::at(0, header, solver).whole.bytes,
        Way::Decompress => decompression_parts(0, header).2.bytes,
    })
}

/// # Safety
///
/// The call's regions are valid, with [`scratch_bytes`] of scratch.
pub(crate) unsafe fn compress(
    queue: &mut Queue,
    call: &Call,
    _: &Parameters,
    solver: Solver,
) -> Result<u64> {
    let scratch = Scratch::new(call, solver);
    // SAFETY: the caller's promise.
    unsafe {
        call.begin_stream(queue, scratch.control)?;
        scratch.solve(queue, call)?;
        call.fitting(scratch.pack(queue, call)?.stream_bytes)
    }
}

/// [`compress`] without the wait. Returns the control words, whose header will have the length.
///
/// # Safety
///
/// As for [`compress`], on a queue that never waits.
pub(crate) unsafe fn queue_compress(
    queue: &mut Queue,
    call: &Call,
    solver: Solver,
) -> Result<Global<Control>> {
    let scratch = Scratch::new(call, solver);
    // SAFETY: the caller's promise.
    unsafe {
        call.begin_stream(queue, scratch.control)?;
        scratch.solve(queue, call)?;
        scratch.queue_pack(queue, call)?;
    }
    Ok(scratch.control)
}

/// Launches as many blocks as can run at a time and be of use.
///
/// # Safety
///
/// The kernel takes its work from a [`Worklist`] for this grid, and its argument is valid.
unsafe fn launch_on_worklist<K: Kernel>(
    queue: &mut Queue,
    call: &Call,
    grid: Grid,
    kernel: K,
) -> Result<()> {
    let value_type = call.header.value_type;
    let blocks = queue.resident_blocks::<K>(value_type)?.min(Worklist::most_blocks(grid.points));
    // SAFETY: the caller's promise.
    unsafe { queue.launch(value_type, blocks, kernel) }
}

/// The control words, the sums of the chunks' lengths, and both together.
fn decompression_parts(address: u64, header: &Header) -> (Global<Control>, Global<u64>, Region) {
    let mut parts = Parts::new(address);
    let (control, sums) = (parts.take(1), parts.take(header.chunks));
    (control, sums, parts.since(control))
}

/// # Safety
///
/// The call's regions are valid, with [`scratch_bytes`] of scratch. The stream holds
/// an index with the header's chunks, which are not none.
pub(crate) unsafe fn decompress(queue: &mut Queue, call: &Call, _: &Parameters) -> Result<()> {
    let Header { value_type, chunks, .. } = *call.header;
    let (control, sums, whole) = decompression_parts(call.scratch, call.header);
    let unpack = Unpack { field: call.field(), container: call.container(control, sums) };
    // SAFETY: the caller's promise.
    unsafe {
        queue.zero(whole)?;
        queue.write_control(control, call.header)?;
        queue.launch(value_type, chunks, unpack)?;
        Findings::read(queue, control)?.verdict()
    }
}

/// [`decompress`] without the wait, for a stream whose header the host has not seen. The call's
/// header says what it must be, and its stream may have room to spare. Returns the control words.
///
/// # Safety
///
/// The call's regions are valid, with [`scratch_bytes`] of scratch.
pub(crate) unsafe fn queue_decompress(queue: &mut Queue, call: &Call) -> Result<Global<Control>> {
    let Header { value_type, chunks, shape, .. } = *call.header;
    let (control, sums, whole) = decompression_parts(call.scratch, call.header);
    let (stream, capacity, rank) = (call.stream.start(), call.stream.bytes, shape.rank() as u32);
    // SAFETY: the caller's promise, and no chunk is looked at unless the header is sound.
    unsafe {
        queue.zero(whole)?;
        queue.write_control(control, call.header)?;
        queue.launch(value_type, 1, OpenHeader { stream, capacity, control, rank, chunks })?;
        if chunks != 0 {
            let unpack = Unpack { field: call.field(), container: call.container(control, sums) };
            queue.launch(value_type, chunks, unpack)?;
        }
    }
    Ok(control)
}
