//! Bins to links: how each point compares with its neighbours.

use lopc_format::dense::edges::{AXIS_EDGES, EDGES, Links};
use lopc_format::float::key;
use lopc_format::mesh::EARLIER;

use super::Arguments;
use crate::Float;
use crate::block::{self, Exchange};
use crate::control::Control;
use crate::intrinsics::Integer;
use crate::memory::Shared;
use crate::solve::step;

stage! {
    /// Bins and values to links; counts the inverted points. Up to a thread for each point.
    LinkValues; dense_link_values_f32: Exchange => link_values::<f32>, dense_link_values_f64: Exchange => link_values::<f64>
}

stage! {
    /// Bins to links that lack the directions of level edges. Up to a thread for each point.
    LinkBins; dense_link_bins_f32: Exchange => link_bins::<f32>, dense_link_bins_f64: Exchange => link_bins::<f64>
}

#[inline(always)]
unsafe fn link_values<F: Float>(LinkValues(args): &LinkValues, exchange: Shared<Exchange>) {
    let mut inverted = 0;
    args.each_point(
        #[inline(always)]
        |index| {
            let mut links = of_bins::<F>(args, index);
            if links.level != 0 {
                let key_at = |index| key(args.field.words::<F>().at(index).load());
                let own = key_at(index);
                unroll!(EDGES, |edge| if links.level & 1 << edge != 0 {
                    let corner = index.wrapping_add(step(&args.tiling.grid, corner_bit(edge)));
                    links.compare_keys(edge, own, key_at(corner));
                });
            }
            args.links.at(index).store(links.pack());
            inverted += u32::from(links.is_inverted());
        },
    );
    let inverted = block::reduce(inverted, exchange, u32::add);
    if block::thread() == 0 {
        field!(args.control(), Control, inversions).fetch_add(inverted);
    }
}

#[inline(always)]
unsafe fn link_bins<F: Float>(LinkBins(args): &LinkBins, exchange: Shared<Exchange>) {
    if !args.is_damaged(exchange) {
        args.each_point(
            #[inline(always)]
            |index| args.links.at(index).store(of_bins::<F>(args, index).pack()),
        );
    }
}

/// Where the far end of an owned edge is in a set of neighbours. Only edge 0 leads to a later
/// point.
#[inline(always)]
pub(super) fn corner_bit(edge: usize) -> usize {
    if edge == 0 { 0 } else { EARLIER + edge }
}

#[inline(always)]
unsafe fn of_bins<F: Float>(args: &Arguments, index: u32) -> Links {
    let (grid, bins) = (&args.tiling.grid, args.bins.cast::<F::Word>());
    let (neighbours, bin) = (grid.neighbours(grid.coordinates(index)), bins.at(index).load());
    // A point stands in for its absent neighbours, which are forgotten at the end.
    let bin_at = |bit: usize| {
        bins.at(index.wrapping_add(if neighbours >> bit & 1 != 0 { step(grid, bit) } else { 0 }))
            .load()
    };
    let mut links = Links::default();
    unroll!(EDGES, |edge| links.compare_bins(edge, bin, bin_at(corner_bit(edge))));
    unroll!(3, |axis| links.compare_ahead(
        axis,
        bin,
        bin_at(corner_bit(AXIS_EDGES[axis]) ^ EARLIER)
    ));
    links.within(neighbours)
}
