//! Quantizes a tile, sets its flags, and finds its subbins as if no edge crossed its faces.

use lopc_format::Trim;
use lopc_format::mesh::EARLIER;

use super::tiling::{SolverTile, SolverTiling, TILE_CELLS, TILE_POINTS};
use crate::block::{self, Exchange};
use crate::control::{Control, Field};
use crate::fast::{flags, header};
use crate::intrinsics::{ballot, block_index, sync_threads};
use crate::memory::Shared;
use crate::solve::{Arcs, Steps, least_subbin};
use crate::stated::Stated;
use crate::{Float, Global, THREADS, warp};

/// One block for each tile.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Tiles {
    /// The field.
    pub field: Field,
    /// Its tiles.
    pub tiling: SolverTiling,
    /// Gets each point's flags.
    pub arcs: Global<u32>,
    /// Gets a lower bound on each point's subbin.
    pub subbins: Global<u32>,
    /// Gets the points that may raise one in another tile. It has room for all points.
    pub seeds: Global<u32>,
    /// The call's control words, with ε in the header.
    pub control: Global<Control>,
    /// 0 gives all flags, subbins of 0 and no seeds, for the paper's solver.
    pub settle: u32,
}

/// The points of a tile that one thread sets up.
const TURNS: u32 = TILE_POINTS as u32 / THREADS;

// A point's state: its higher neighbours in the tile in the low half, and above them these.
const ONE_AWAITED: u32 = 1 << 16;
const AWAITED: u32 = 15 * ONE_AWAITED;
/// It has a higher neighbour in another tile.
const LEADS_OUT: u32 = 1 << 20;
/// One of those comes earlier, so it rises even if this point's subbin is 0.
const RAISES_OUTSIDE: u32 = 1 << 21;

#[repr(C)]
struct Memory<W: Copy> {
    exchange: Exchange,
    states: [u32; TILE_POINTS],
    phase: Phase<W>,
}

#[repr(C)]
union Phase<W: Copy> {
    keys: [W; TILE_CELLS],
    levels: Levels,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Levels {
    subbins: [u32; TILE_POINTS],
    /// The points whose lower neighbours are all done, level after level.
    queue: [u16; TILE_POINTS],
    /// The points queued in even levels and in odd ones. One is read while the other grows, which
    /// saves a second barrier in each level.
    queued: [u32; 2],
}

kernels!(Tiles; tiles_f32: Memory<i32> => tiles::<f32>, tiles_f64: Memory<i64> => tiles::<f64>);

#[inline(always)]
unsafe fn tiles<F: Float>(args: &Tiles, memory: Shared<Memory<F::Word>>) {
    let tile = args.tiling.tile(block_index());
    let states = field!(memory, Memory<F::Word>, states).items();
    let phase = field!(memory, Memory<F::Word>, phase);
    let levels = phase.cast::<Levels>();

    let stated = Stated::<F>::load(args.control);
    flags::load_keys(&args.field, &stated.missing, &args.tiling, &tile, phase.cast());
    sync_threads();
    let (sources, edges) = set_flags(args, &stated, &tile, phase.cast(), states);
    let exchange = field!(memory, Memory<F::Word>, exchange);
    // Where only ties are broken, as in a constant region, no subbin rises.
    let rises = block::reduce(edges, exchange, |a, b| a | b) >> EARLIER != 0;
    for turn in 0..TURNS {
        field!(levels, Levels, subbins).items().at(local(turn)).store(0);
    }
    if rises && args.settle != 0 {
        settle(&args.tiling, sources, states, levels);
    }
    write_subbins(args, &tile, states, field!(levels, Levels, subbins).items());
}

/// The point of the tile that is this thread's in a turn. A warp's points lie together.
#[inline(always)]
unsafe fn local(turn: u32) -> u32 {
    (warp::index() * TURNS + turn) * warp::LANES + warp::lane()
}

/// Returns the turns in which this thread's point begins a chain, and the union of its points'
/// higher neighbours in the tile.
#[inline(always)]
unsafe fn set_flags<F: Float>(
    args: &Tiles,
    stated: &Stated<F>,
    tile: &SolverTile,
    keys: Shared<F::Word>,
    states: Shared<u32>,
) -> (u32, u32) {
    let (tiling, quantizer) = (&args.tiling, header::quantizer(stated));
    let trim = Trim::new(&stated.extremes, false);
    let (mut sources, mut edges) = (0, 0);
    for turn in 0..TURNS {
        let within = tiling.coordinates(local(turn));
        let (point, is_inside) = tiling.point(tile, within);
        if is_inside & (local(turn) < tiling.tile.points) {
            let own = keys.at(tiling.cell(within));
            let (lower, higher) =
                flags::same_bin_neighbours(&quantizer, &trim, tiling, own, args.settle != 0);
            args.arcs.at(point).store(Arcs::new(lower, higher).0);
            let in_tile = u32::from(tiling.tile.neighbours(within));
            let (onward, outward) = (higher & in_tile, higher & !in_tile);
            let leads = if outward != 0 { LEADS_OUT } else { 0 };
            let raises = if outward >> EARLIER != 0 { RAISES_OUTSIDE } else { 0 };
            let awaited = (lower & in_tile).count_ones();
            states.at(local(turn)).store(onward | (awaited * ONE_AWAITED) | leads | raises);
            sources |= u32::from((awaited == 0) & (onward != 0)) << turn;
            edges |= onward;
        }
    }
    (sources, edges)
}

/// Kahn's algorithm within the tile, level by level, with a barrier between levels.
#[inline(always)]
unsafe fn settle(tiling: &SolverTiling, sources: u32, states: Shared<u32>, levels: Shared<Levels>) {
    let subbins = field!(levels, Levels, subbins).items();
    let queue = field!(levels, Levels, queue).items();
    let queued = field!(levels, Levels, queued).items();
    if block::thread() < 2 {
        queued.at(block::thread()).store(0);
    }
    sync_threads();
    let (before, total) = warp::places(sources.count_ones());
    let mut place = queue.at(warp::once(|| queued.fetch_add(total)) + before);
    unroll!(TURNS as usize, |turn| if sources >> turn & 1 != 0 {
        place.store(local(turn as u32) as u16);
        place = place.at(1);
    });
    let steps = Steps::new(&tiling.tile);
    let (mut parity, mut head, mut other_count) = (0, 0, 0);
    loop {
        sync_threads();
        let count = queued.at(parity).load();
        let tail = count + other_count;
        if head == tail {
            return;
        }
        (parity, other_count) = (parity ^ 1, count);
        let mut first = head + warp::index() * warp::LANES;
        while first < tail {
            let (mut point, mut onward, mut subbin) = (0, 0, 0);
            if first + warp::lane() < tail {
                point = u32::from(queue.at(first + warp::lane()).load());
                (onward, subbin) = (states.at(point).load(), subbins.at(point).load());
            }
            steps.each(
                point,
                onward & 0xFFFF,
                #[inline(always)]
                |bit, neighbour| {
                    subbins.at(neighbour).raise_to(least_subbin(subbin, bit as usize));
                    let before = states.at(neighbour).fetch_add(ONE_AWAITED.wrapping_neg());
                    if before & AWAITED == ONE_AWAITED {
                        queue.at(count + queued.at(parity).fetch_add(1)).store(neighbour as u16);
                    }
                },
            );
            first += THREADS;
        }
        head = tail;
    }
}

#[inline(always)]
unsafe fn write_subbins(
    args: &Tiles,
    tile: &SolverTile,
    states: Shared<u32>,
    subbins: Shared<u32>,
) {
    let tiling = &args.tiling;
    let (mut points, mut seeds) = ([0; TURNS as usize], 0u32);
    unroll!(TURNS as usize, |turn| {
        let local = local(turn as u32);
        let (point, is_inside) = tiling.point(tile, tiling.coordinates(local));
        if is_inside & (local < tiling.tile.points) {
            let subbin = subbins.at(local).load();
            args.subbins.at(point).store(subbin);
            let needed = if subbin == 0 { RAISES_OUTSIDE } else { LEADS_OUT };
            seeds |= u32::from(states.at(local).load() & needed != 0) << turn;
        }
        points[turn] = point;
    });
    let total = warp::sum(seeds.count_ones());
    if total == 0 || args.settle == 0 {
        return;
    }
    let mut place = warp::once(|| field!(args.control, Control, seeds).fetch_add(total));
    unroll!(TURNS as usize, |turn| {
        let is_seed = seeds >> turn & 1 != 0;
        let votes = ballot(is_seed);
        if is_seed {
            args.seeds.at(place + warp::below(votes).count_ones()).store(points[turn]);
        }
        place += votes.count_ones();
    });
}
