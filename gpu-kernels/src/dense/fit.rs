//! The sums over samples that the model's weights are fitted to.

use lopc_format::dense::edges::{EDGES, FEATURE_BYTES, FEATURES, Links};
use lopc_format::dense::fit::{self, EdgeSample, Sampling};
use lopc_format::dense::predict::WEIGHTS;
use lopc_format::dense::tile::TAPS;
use lopc_format::mesh::Grid;

use super::tables::Sums;
use crate::block::{self, Exchange, in_block};
use crate::intrinsics::{Integer, Source, block_index, sync_threads};
use crate::memory::Shared;
use crate::warp::{self, LANES};
use crate::{Float, THREADS, WARPS};

/// A sample's features take this many words. Transposed, a warp's 32 samples are `PLANES` words,
/// one for each feature, so that a population count of an AND counts a pair of features.
const FEATURE_WORDS: usize = FEATURES.div_ceil(LANES as usize);
const PLANES: u32 = FEATURE_WORDS as u32 * LANES;

/// The words for the planes of all samples.
pub fn plane_words(sampling: Sampling) -> u32 {
    sampling.count.div_ceil(LANES) * EDGES as u32 * PLANES
}

/// Each term of a block's samples. The extra word moves the next term to another bank.
type Terms = [[i32; THREADS as usize + 1]; TAPS];

stage! {
    /// Sums the products of the stencil's samples. A thread for each sample.
    SampleStencil; dense_sample_stencil_f32: Terms => sample_stencil::<f32>, dense_sample_stencil_f64: Terms => sample_stencil::<f64>
}

stage! {
    /// Writes the edges' samples as planes of bits. A thread for each sample.
    SampleEdges; dense_sample_edges: Exchange => sample_edges
}

stage! {
    /// Counts the pairs of features. [`CountPairs::blocks`] blocks.
    CountPairs; dense_count_pairs: Exchange => count_pairs
}

impl CountPairs {
    /// One for each byte of features of each edge that the mesh has.
    pub fn blocks(grid: &Grid) -> u32 {
        (grid.directions() * FEATURE_BYTES) as u32
    }
}

#[inline(always)]
unsafe fn sample_stencil<F: Float>(SampleStencil(args): &SampleStencil, terms: Shared<Terms>) {
    let (number, sampling) = (block_index() * THREADS + block::thread(), args.samplings[0]);
    let mut sample = [0; TAPS];
    if number < sampling.count {
        let bin = |index| args.bins.cast::<F::Word>().at(index).load();
        sample = fit::stencil_sample(&args.tiling, sampling.index(number), bin);
    }
    let term = |term: u32| terms.items().at(term).items();
    unroll!(TAPS, |at| term(at as u32).at(block::thread()).store(sample[at].into()));
    sync_threads();
    in_block(
        WEIGHTS * TAPS,
        #[inline(always)]
        |entry| {
            let (a, b, mut sum) = (term(entry / TAPS as u32), term(entry % TAPS as u32), 0);
            for sample in 0..THREADS.min(sampling.count - block_index() * THREADS) {
                sum += i64::from(a.at(sample).load() * b.at(sample).load());
            }
            field!(args.sums, Sums, products).items().at(entry).fetch_add(sum);
        },
    );
}

#[inline(always)]
unsafe fn sample_edges(SampleEdges(args): &SampleEdges, _: Shared<Exchange>) {
    let (number, sampling, lane) =
        (block_index() * THREADS + block::thread(), args.samplings[1], warp::lane());
    if number - lane >= sampling.count {
        return;
    }
    let links = |index| Links::unpack(args.links.at(index).load());
    let sample =
        EdgeSample::new(&args.tiling, sampling.index(number.min(sampling.count - 1)), links);
    let coded = if number < sampling.count { sample.coded } else { 0 };
    for edge in 0..args.tiling.grid.directions() {
        let planes = args.planes.at((number / LANES * EDGES as u32 + edge as u32) * PLANES);
        let mut words = [0; FEATURE_WORDS];
        unroll!(FEATURE_BYTES, |byte| words[byte / 4] |=
            u32::from(sample.features(edge, byte)) << (8 * (byte % 4)));
        unroll!(FEATURE_WORDS, |word| {
            let plane = warp::transpose(if coded >> edge & 1 != 0 { words[word] } else { 0 }, lane);
            planes.at(word as u32 * LANES + lane).store(plane);
        });
    }
}

#[inline(always)]
unsafe fn count_pairs(CountPairs(args): &CountPairs, _: Shared<Exchange>) {
    let (edge, byte) = (block_index() / FEATURE_BYTES as u32, block_index() % FEATURE_BYTES as u32);
    let (lane, mut group, mut counts) = (warp::lane(), warp::index(), [[0; FEATURE_WORDS]; 8]);
    while group < args.samplings[1].count.div_ceil(LANES) {
        let planes = args.planes.at((group * EDGES as u32 + edge) * PLANES);
        let rows = planes.at(8 * byte + lane % 8).load();
        if warp::any(rows != 0) {
            let mut row = [0; 8];
            unroll!(8, |bit| row[bit] = rows.shuffle(Source::Lane(bit as u32)));
            unroll!(FEATURE_WORDS, |word| if word as u32 >= byte / 4 {
                let column = planes.at(word as u32 * LANES + lane).load();
                unroll!(8, |bit| counts[bit][word] += (row[bit] & column).count_ones());
            });
        }
        group += WARPS;
    }
    let pairs = field!(args.sums, Sums, pairs).items().at(edge).items();
    unroll!(8, |bit| unroll!(FEATURE_WORDS, |word| if counts[bit][word] != 0 {
        // No sample has a feature past the last, so these are within the row.
        let entry = (8 * byte + bit as u32) * FEATURES as u32 + word as u32 * LANES + lane;
        pairs.at(entry).fetch_add(counts[bit][word]);
    }));
}
