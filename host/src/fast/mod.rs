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
use crate::container::{Call, completed_header, verdict};
use crate::memory::{Parts, Region};
use crate::queue::Queue;

/// How the `fast` codec finds its subbins. Both give the same stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Solver {
    /// Linear work, in three launches and with no host wait.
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

    /// Chooses the narrowing, and finds the subbins.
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
        let tiles = Tiles { field, tiling, arcs, subbins, seeds: entries, control, settle };
        // SAFETY: each kernel gets parts of the sizes it asks for, filled by the steps before it.
        unsafe {
            queue.zero(self.zeroed)?;
            if narrowing::samples(grid.points) != 0 {
                queue.launch(call.header.value_type, 1, Narrow { field, control })?;
            }
            queue.launch(call.header.value_type, tiling.tiles(), tiles)?;
            if let Some(paper) = &self.paper {
                paper.solve(queue, &tiles)?;
            } else if tiling.crosses_faces() {
                let [worklist, last] = self.states.map(|state| Worklist { entries, state });
                // About what the topological pass costs, so that giving up at most doubles the work.
                let budget = grid.points + grid.points / 2;
                let spread = Spread { tiling, arcs, subbins, worklist, control, budget };
                launch_on_worklist(queue, call, grid, spread)?;
                let topological =
                    Topological { grid, arcs, values: subbins.cast(), worklist: last, control };
                launch_on_worklist(queue, call, grid, topological)?;
            }
        }
        Ok(())
    }

    /// Writes the stream if it has room, waits, and returns its header.
    ///
    /// # Safety
    ///
    /// The subbins have been found, and no chunk has been taken since the control words were set
    /// and the sums zeroed.
    pub unsafe fn pack(&self, queue: &mut Queue, call: &Call) -> Result<Header> {
        // SAFETY: the caller's promise.
        unsafe {
            self.queue_pack(queue, call)?;
            completed_header(&queue.read_control(self.control)?)
        }
    }

    /// [`Self::pack`] without the wait, and under the same conditions.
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
    // SAFETY: the caller's promise.
    unsafe {
        let control = queue_compress(queue, call, solver)?;
        call.fitting(completed_header(&queue.read_control(control)?)?.stream_bytes)
    }
}

/// [`compress`] without the wait. Returns the control words, whose header will have the length.
///
/// # Safety
///
/// As for [`compress`].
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
        verdict(queue, control)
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
