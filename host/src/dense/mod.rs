//! The launches of the `dense` codec.

use lopc_format::Way;
use lopc_format::dense::fit::Sampling;
use lopc_format::dense::tile::Tiling;
use lopc_format::dense::{Parameters, contest};
use lopc_format::header::Header;
use lopc_gpu_kernels::control::PutOff;
use lopc_gpu_kernels::dense::arrange::Arrange;
use lopc_gpu_kernels::dense::count::Count;
use lopc_gpu_kernels::dense::decode::{DecodeBins, DecodeDirections};
use lopc_gpu_kernels::dense::encode::{Assemble, Encode};
use lopc_gpu_kernels::dense::fit::{self, CountPairs, SampleEdges, SampleStencil};
use lopc_gpu_kernels::dense::links::{LinkBins, LinkValues};
use lopc_gpu_kernels::dense::model::{OpenChunks, WriteModel};
use lopc_gpu_kernels::dense::quantize::Quantize;
use lopc_gpu_kernels::dense::reconstruct::{Fall, Land, Prepare, Rise};
use lopc_gpu_kernels::dense::symbols::Symbolize;
use lopc_gpu_kernels::dense::weights::Solve;
use lopc_gpu_kernels::dense::{Arguments, PerTile};
use lopc_gpu_kernels::solve::worklist::Worklist;
use lopc_gpu_kernels::{Kernel, THREADS, WARPS};

use crate::container::{Call, Findings, clear_to_resume, completed_header};
use crate::memory::{Parts, Region};
use crate::queue::Queue;
use crate::{Result, Solver, fast};

/// The room for code words, for each point of a tile of average size. Raw bits are kept apart, so
/// even noise takes less unless its tile is much larger than the others.
const CODE_BITS: u64 = 12;

/// The tiles for each multiprocessor in one launch. A display's watchdog allows about two seconds, or
/// 60 ms for each eight, which run at the same time.
const MOST_TILES_EACH: u32 = 256;

/// A call's scratch memory: for `f32`, about 18 bytes a point to compress and 21 to decompress.
struct Scratch {
    args: Arguments,
    /// What must be zero before the first kernel.
    zeroed: Region,
    /// The states of the worklists.
    states: Region,
    /// The raw bits, which take the place of the bins and must be zero once those are done with.
    raw: Region,
    whole: Region,
}

impl Scratch {
    fn new(call: &Call, parameters: &Parameters, way: Way) -> Result<Self> {
        let is_compression = way == Way::Compress;
        let tiling = Tiling::new(call.header.grid()?);
        let (points, tiles, largest) = (tiling.grid.points, tiling.tiles(), tiling.largest());
        let (value_bytes, lanes) =
            (call.header.value_type.bytes() as u64, u64::from(largest.lanes));
        let samplings = [Sampling::for_stencil(points), Sampling::for_edges(points)];
        let [compressing, decompressing] = [is_compression, !is_compression].map(u32::from);
        let per_tile = |parts: &mut Parts, bytes: u64| {
            let bytes = if tiles == 0 { 0 } else { bytes.next_multiple_of(32) };
            PerTile { start: parts.take_bytes(u64::from(tiles) * bytes), bytes }
        };
        let words =
            |parts: &mut Parts| parts.take_bytes(u64::from(points * decompressing) * value_bytes);

        let mut parts = Parts::new(call.scratch);
        let (control, lengths) = (parts.take(1), parts.take(tiling.chunks()));
        let (model, sums) = (parts.take(1), parts.take(compressing));
        let states = [(); 2].map(|()| parts.take(Worklist::state_words(points) * decompressing));
        let (zeroed, both_states) = (parts.since(lengths), parts.since(states[0]));
        let values_each = if call.header.seams == 0 { 1 } else { 2 } * compressing;
        let most_values = largest.columns * largest.rows * largest.planes * values_each;
        let raw = per_tile(&mut parts, u64::from(most_values) * value_bytes);
        let raw_region = parts.since(raw.start);
        let bins = if is_compression { raw.start } else { words(&mut parts) };
        // The worklists take the place of the links, and so do the code words.
        let links = parts.take(Worklist::entry_words(points));
        let code_bytes = u64::from(points / tiles.max(1)) * CODE_BITS / 8;
        let ring_steps = if tiling.rank == 3 { 2 * u64::from(largest.period) } else { 0 };
        let steps = if tiles == 0 { 0 } else { largest.steps() * compressing };
        let args = Arguments {
            field: call.field(),
            container: call.container(control, lengths),
            tiling,
            first_tile: 0,
            end_tile: 0,
            seams: call.header.seams,
            axes: call.header.shape.rank() as u32,
            narrow_bins: parameters.narrow_bins,
            samplings,
            model,
            bins,
            links,
            rings: per_tile(&mut parts, 16 * lanes * ring_steps),
            bookmarks: parts.take(tiles),
            sums,
            planes: parts.take(fit::plane_words(samplings[1]) * compressing),
            symbols: per_tile(&mut parts, 8 * lanes * u64::from(steps)),
            raw,
            code: PerTile { start: links.cast(), bytes: code_bytes / 8 * 8 },
            graph: parts.take(points * decompressing),
            chains: [words(&mut parts), words(&mut parts)],
            worklists: states.map(|state| Worklist {
                entries: links,
                state,
                most_steps: Worklist::BOUNDED,
            }),
            resumed: 0,
        };
        Ok(Self { args, zeroed, states: both_states, raw: raw_region, whole: parts.since(control) })
    }
}

pub(crate) fn scratch_bytes(
    header: &Header,
    parameters: &Parameters,
    solver: Solver,
    way: Way,
) -> Result<u64> {
    let nowhere = Region { address: 0, bytes: 0 };
    let call = Call { header, values: nowhere, stream: nowhere, scratch: 0 };
    let (rival, own) = contest::rival(header)?;
    let for_rival = fast::scratch_bytes(&rival, &own, solver, way)?;
    Ok(Scratch::new(&call, parameters, way)?.whole.bytes.max(for_rival))
}

/// Launches a call's kernels in the shapes that they ask for, and none that would have no work.
struct Stages<'a, 'b> {
    queue: &'a mut Queue<'b>,
    header: &'a Header,
    args: Arguments,
}

/// # Safety
///
/// For all methods: the arguments are valid, and the kernels before this one have been launched.
impl Stages<'_, '_> {
    unsafe fn on_blocks<K: Kernel>(
        &mut self,
        blocks: u32,
        stage: fn(Arguments) -> K,
    ) -> Result<()> {
        if blocks == 0 {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        unsafe { self.queue.launch(self.header.value_type, blocks, stage(self.args)) }
    }

    /// With as many blocks as run at a time, but from `least` to `most`.
    unsafe fn on_resident<K: Kernel>(
        &mut self,
        least: u32,
        most: u32,
        stage: fn(Arguments) -> K,
    ) -> Result<()> {
        let blocks = self.queue.resident_blocks::<K>(self.header.value_type)?.clamp(least, most);
        // SAFETY: the caller's promise.
        unsafe { self.on_blocks(blocks, stage) }
    }

    unsafe fn on_points<K: Kernel>(&mut self, stage: fn(Arguments) -> K) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.on_resident(0, self.args.field.points.div_ceil(THREADS), stage) }
    }

    unsafe fn warp_a_tile<K: Kernel>(&mut self, stage: fn(Arguments) -> K) -> Result<()> {
        // SAFETY: the caller's promise.
        self.in_parts(|stages, tiles| unsafe {
            stages.on_resident(tiles.div_ceil(WARPS), tiles, stage)
        })
    }

    unsafe fn block_a_tile<K: Kernel>(&mut self, stage: fn(Arguments) -> K) -> Result<()> {
        // SAFETY: the caller's promise.
        self.in_parts(|stages, tiles| unsafe { stages.on_blocks(tiles, stage) })
    }

    /// Sets the tiles of each launch in turn, and tells `launch` their number.
    fn in_parts(&mut self, launch: impl Fn(&mut Self, u32) -> Result<()>) -> Result<()> {
        self.queue.launches_for(self.args.tiling.tiles(), MOST_TILES_EACH).try_for_each(|part| {
            (self.args.first_tile, self.args.end_tile) = (part.start, part.end);
            launch(self, part.len() as u32)
        })
    }
}

/// # Safety
///
/// The call's regions are valid, with enough scratch to compress with either codec.
pub(crate) unsafe fn compress(
    queue: &mut Queue,
    call: &Call,
    parameters: &Parameters,
    solver: Solver,
) -> Result<u64> {
    let Scratch { args, zeroed, raw, .. } = Scratch::new(call, parameters, Way::Compress)?;
    let [stencil_blocks, edge_blocks] =
        args.samplings.map(|sampling| sampling.count.div_ceil(THREADS));
    let mut stages = Stages { queue, header: call.header, args };
    // SAFETY: each kernel gets parts of the sizes it asks for, filled by the steps before it.
    let control = unsafe {
        call.begin_stream(stages.queue, args.container.control)?;
        stages.queue.zero(zeroed)?;
        stages.on_points(Quantize)?;
        stages.on_points(LinkValues)?;
        stages.on_blocks(stencil_blocks, SampleStencil)?;
        stages.on_blocks(edge_blocks, SampleEdges)?;
        stages.on_blocks(CountPairs::blocks(&args.tiling.grid), CountPairs)?;
        stages.on_blocks(Solve::BLOCKS, Solve)?;
        stages.block_a_tile(Arrange)?;
        stages.queue.zero(raw)?;
        match args.tiling.rank {
            1 => stages.warp_a_tile(Symbolize::<1>),
            2 => stages.warp_a_tile(Symbolize::<2>),
            _ => stages.warp_a_tile(Symbolize::<3>),
        }?;
        stages.block_a_tile(Count)?;
        stages.on_blocks(1, WriteModel)?;
        stages.warp_a_tile(Encode)?;
        stages.block_a_tile(Assemble)?;
        call.end_stream(queue, args.container)?
    };
    let tiled = completed_header(&control)?;
    let rival =
        contest::winning_rival(&tiled, parameters, control.inversions.into(), |header, _| {
            // Given no room for a stream, `fast` only finds its length, and leaves `dense`'s stream
            // as it is.
            let call = Call { header, stream: Region { bytes: 0, ..call.stream }, ..*call };
            let scratch = fast::Scratch::new(&call, solver);
            // SAFETY: the caller's promise, and the queue has been waited for.
            unsafe {
                queue.write_control(scratch.control, header)?;
                scratch.solve(queue, &call)?;
                scratch.pack(queue, &call)
            }
        })?;
    let Some(header) = &rival else { return call.fitting(tiled.stream_bytes) };
    let call = Call { header, ..*call };
    let scratch = fast::Scratch::new(&call, solver);
    // SAFETY: as above. Measuring has waited, and has left the subbins in the same scratch memory.
    unsafe {
        queue.write_control(scratch.control, header)?;
        queue.zero(scratch.zeroed)?;
        call.fitting(scratch.pack(queue, &call)?.stream_bytes)
    }
}

/// # Safety
///
/// The call's regions are valid, with [`scratch_bytes`] of scratch. The stream holds an index with
/// the chunks of its tiling.
pub(crate) unsafe fn decompress(
    queue: &mut Queue,
    call: &Call,
    parameters: &Parameters,
) -> Result<()> {
    let Scratch { args, zeroed, states, .. } = Scratch::new(call, parameters, Way::Decompress)?;
    let solver_blocks = Worklist::most_blocks(args.field.points);
    let mut stages = Stages { queue, header: call.header, args };
    // SAFETY: each kernel gets parts of the sizes it asks for, filled by the steps before it.
    unsafe {
        stages.queue.write_control(args.container.control, call.header)?;
        stages.queue.zero(zeroed)?;
        stages.on_blocks(args.container.chunks, OpenChunks)?;
        match args.tiling.rank {
            1 => stages.warp_a_tile(DecodeBins::<1>),
            2 => stages.warp_a_tile(DecodeBins::<2>),
            _ => stages.warp_a_tile(DecodeBins::<3>),
        }?;
        stages.on_points(LinkBins)?;
        stages.warp_a_tile(DecodeDirections)?;
        stages.on_points(Prepare)?;
        loop {
            if stages.args.resumed != PutOff::Downwards as u32 {
                stages.on_resident(0, solver_blocks, Rise)?;
            }
            stages.on_resident(0, solver_blocks, Fall)?;
            stages.on_points(Land)?;
            let findings = Findings::read(stages.queue, args.container.control)?;
            if findings.put_off == 0 {
                return findings.verdict();
            }
            clear_to_resume(stages.queue, args.container.control, states)?;
            stages.args.resumed = findings.put_off;
        }
    }
}
