//! Solves the normal equations for the model's weights, by Gauss–Jordan elimination in registers.
//!
//! Lanes hold rows and warps hold columns, so a pivot's row is a shuffle away and only its column
//! passes through shared memory. Each factor then takes one division, which is slow in `f64`.

use lopc_format::dense::edges::{EDGES, FEATURES};
use lopc_format::dense::fit::{self, CONSTANT_FEATURE, LEAST_EDGE_SAMPLES};
use lopc_format::dense::model::{COLUMNS, STENCIL_ROW, WEIGHT_ROWS};
use lopc_format::dense::tile::TAPS;

use super::tables::Sums;
use crate::WARPS;
use crate::intrinsics::{Integer, Source, block_index, sync_threads};
use crate::memory::Shared;
use crate::warp::{self, LANES};

/// The most rows and columns that a thread holds.
const OWN_ROWS: usize = (FEATURES - 1).div_ceil(LANES as usize);
const OWN_COLUMNS: usize = FEATURES.div_ceil(WARPS as usize);

/// The bit pattern of a number for each row.
type Column = [u64; OWN_ROWS * LANES as usize];

#[repr(C)]
struct Memory {
    /// For even pivots and for odd ones, which saves a second barrier for each.
    factors: [Column; 2],
    diagonal: Column,
}

stage! {
    /// Solves for the weights and puts them in the zeroed model. [`Solve::BLOCKS`] blocks.
    Solve; dense_weights: Memory => solve
}

impl Solve {
    /// One for each edge, and one for the stencil.
    pub const BLOCKS: u32 = EDGES as u32 + 1;
}

#[inline(always)]
unsafe fn solve(Solve(args): &Solve, memory: Shared<Memory>) {
    let (system, table) = (block_index(), args.model.table());
    if system == EDGES as u32 {
        let products = field!(args.sums, Sums, products).items();
        let entry = |row, column| {
            fit::stencil_entry(row, column, products.at((row * TAPS + column) as u32).load())
        };
        let weights = table.at((STENCIL_ROW * COLUMNS) as u32).cast::<u16>();
        eliminate::<TAPS>(memory, entry, |row, side, diagonal| {
            weights.at(row).store(fit::stencil_weight(side, diagonal) as u16);
        });
        return;
    }
    let pairs = field!(args.sums, Sums, pairs).items().at(system).items();
    let both = |a: usize, b: usize| pairs.at((a.min(b) * FEATURES + a.max(b)) as u32).load();
    if both(CONSTANT_FEATURE, CONSTANT_FEATURE) >= LEAST_EDGE_SAMPLES {
        let weights = table.at((WEIGHT_ROWS as u32 + system) * COLUMNS as u32);
        eliminate::<FEATURES>(
            memory,
            #[inline(always)]
            |row, column| fit::edge_entry(row, column, both),
            #[inline(always)]
            |row, side, diagonal| weights.at(row).store(fit::edge_weight(side, diagonal) as u8),
        );
    }
}

/// Sets up and eliminates a system with `WIDTH` − 1 unknowns. Columns that are done with, and
/// entries outside the system, go on changing but are never used.
#[inline(always)]
unsafe fn eliminate<const WIDTH: usize>(
    memory: Shared<Memory>,
    entry: impl Fn(usize, usize) -> f64,
    finish: impl Fn(u32, f64, f64),
) {
    let (unknowns, diagonal) = (WIDTH as u32 - 1, field!(memory, Memory, diagonal).items());
    let (rows, columns) = (unknowns.div_ceil(LANES) as usize, WIDTH.div_ceil(WARPS as usize));
    let row = |own: usize| own as u32 * LANES + warp::lane();
    let mut entries = [[0.0; OWN_ROWS]; OWN_COLUMNS];
    unroll!(columns, |across| unroll!(rows, |down| {
        let column = across as u32 * WARPS + warp::index();
        if row(down) < unknowns && column <= unknowns {
            entries[across][down] = entry(row(down) as usize, column as usize);
        }
    }));
    unroll!(columns, |round| {
        let first = round as u32 * WARPS;
        for pivot in first..unknowns.min(first + WARPS) {
            let in_pivot_row = |column: [f64; OWN_ROWS]| {
                let own = column[(first / LANES) as usize].to_bits();
                f64::from_bits(own.shuffle(Source::Lane(pivot % LANES)))
            };
            let shared = field!(memory, Memory, factors).items().at(pivot % 2).items();
            if warp::index() == pivot - first {
                let divisor = in_pivot_row(entries[round]);
                unroll!(rows, |down| {
                    shared.at(row(down)).store((entries[round][down] / divisor).to_bits());
                });
                if warp::lane() == 0 {
                    diagonal.at(pivot).store(divisor.to_bits());
                }
            }
            sync_threads();
            let mut factors = [0.0; OWN_ROWS];
            unroll!(rows, |down| factors[down] = f64::from_bits(shared.at(row(down)).load()));
            unroll!(columns, |across| if across >= round {
                let (above, column) = (in_pivot_row(entries[across]), &mut entries[across]);
                unroll!(rows, |down| if down as u32 != first / LANES || row(down) != pivot {
                    column[down] = fit::eliminate(column[down], factors[down], above);
                });
            });
        }
    });
    unroll!(rows, |down| if warp::index() == unknowns % WARPS && row(down) < unknowns {
        let side = entries[columns - 1][down];
        finish(row(down), side, f64::from_bits(diagonal.at(row(down)).load()));
    });
}
