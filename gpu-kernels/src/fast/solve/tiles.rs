//! Quantizes a tile, sets its flags, and finds its subbins as if no edge crossed its faces.

use lopc_format::Trim;
use lopc_format::mesh::DIRECTIONS;

use super::settle::{Levels, State, settle};
use super::tiling::{SolverTile, SolverTiling, TILE_CELLS, TILE_POINTS, TURNS, own_point};
use crate::control::{Control, Field};
use crate::fast::{flags, header};
use crate::intrinsics::{ballot, block_index, sync_threads};
use crate::memory::Shared;
use crate::stated::Stated;
use crate::{Float, Global, block, warp};

/// One block for each tile from `first_tile` on.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Tiles {
    /// The field.
    pub field: Field,
    /// Its tiles.
    pub tiling: SolverTiling,
    /// The tile of block 0.
    pub first_tile: u32,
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

#[repr(C)]
struct Memory<W: Copy> {
    states: [u32; TILE_POINTS],
    phase: Phase<W>,
    /// Not 0 if any subbin rises. None does where only ties are broken, as in a constant region.
    rises: u32,
}

#[repr(C)]
union Phase<W: Copy> {
    keys: [W; TILE_CELLS],
    levels: Levels,
}

kernels!(Tiles; tiles_f32: Memory<i32> => tiles::<f32>, tiles_f64: Memory<i64> => tiles::<f64>);

#[inline(always)]
unsafe fn tiles<F: Float>(args: &Tiles, memory: Shared<Memory<F::Word>>) {
    let tile = args.tiling.tile(args.first_tile + block_index());
    let states = field!(memory, Memory<F::Word>, states).items();
    let (phase, rises) =
        (field!(memory, Memory<F::Word>, phase), field!(memory, Memory<F::Word>, rises));
    let (keys, levels) = (phase.cast(), phase.cast::<Levels>());

    let stated = Stated::<F>::load_for_flags(args.control);
    flags::load_keys(&args.field, &stated.missing, &args.tiling, &tile, keys);
    if block::thread() == 0 {
        rises.store(0);
    }
    sync_threads();
    let (sources, edges) = match args.tiling.grid.directions() {
        1 => set_flags::<F, 1>(args, &stated, &tile, keys, states),
        3 => set_flags::<F, 3>(args, &stated, &tile, keys, states),
        _ => set_flags::<F, DIRECTIONS>(args, &stated, &tile, keys, states),
    };
    if edges >> DIRECTIONS != 0 {
        rises.store(args.settle);
    }
    sync_threads();
    let subbins = field!(levels, Levels, subbins).items();
    for turn in 0..TURNS {
        subbins.at(own_point(turn)).store(0);
    }
    if rises.load() != 0 {
        settle(&args.tiling.tile, sources, states, levels);
    }
    write_subbins(args, &tile, states, subbins);
}

/// For a mesh with `USED` directions. Returns the turns in which this thread's point begins a chain,
/// and the union of its points' higher neighbours in the tile.
#[inline(always)]
unsafe fn set_flags<F: Float, const USED: usize>(
    args: &Tiles,
    stated: &Stated<F>,
    tile: &SolverTile,
    keys: Shared<F::Word>,
    states: Shared<u32>,
) -> (u32, u32) {
    let (tiling, quantizer) = (&args.tiling, header::quantizer(stated));
    let trim = stated.extremes.is_exact.then(|| Trim::new(&stated.extremes, false));
    let (mut sources, mut edges) = (0, 0);
    for turn in 0..TURNS {
        let within = tiling.coordinates(own_point(turn));
        if let Some(point) = tiling.point(tile, within) {
            let own = keys.at(tiling.cell(within));
            let arcs = flags::same_bin_neighbours::<F, USED>(
                &quantizer,
                &trim,
                &tiling.padded,
                own,
                args.settle != 0,
            );
            args.arcs.at(point).store(arcs.0);
            let state = State::new(arcs, &tiling.tile, within);
            states.at(own_point(turn)).store(state.0);
            sources |= u32::from(state.begins_chain()) << turn;
            edges |= state.onward();
        }
    }
    (sources, edges)
}

#[inline(always)]
unsafe fn write_subbins(
    args: &Tiles,
    tile: &SolverTile,
    states: Shared<u32>,
    subbins: Shared<u32>,
) {
    let tiling = &args.tiling;
    let (mut points, mut seeds, mut total) = ([0; TURNS as usize], [0; TURNS as usize], 0);
    unroll!(TURNS as usize, |turn| {
        let (local, mut is_seed) = (own_point(turn as u32), false);
        if let Some(point) = tiling.point(tile, tiling.coordinates(local)) {
            let subbin = subbins.at(local).load();
            args.subbins.at(point).store(subbin);
            (points[turn], is_seed) = (point, State(states.at(local).load()).is_seed(subbin));
        }
        seeds[turn] = ballot(is_seed);
        total += seeds[turn].count_ones();
    });
    if total == 0 || args.settle == 0 {
        return;
    }
    let mut place = warp::once(|| field!(args.control, Control, seeds).fetch_add(total));
    let (own_lane, lower_lanes) = (1 << warp::lane(), warp::below(u32::MAX));
    unroll!(TURNS as usize, |turn| {
        if seeds[turn] & own_lane != 0 {
            args.seeds.at(place + (seeds[turn] & lower_lanes).count_ones()).store(points[turn]);
        }
        place += seeds[turn].count_ones();
    });
}
