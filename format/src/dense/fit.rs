//! How the compressor fits the model's weights, by least squares on a sample of the points.
//!
//! Decoders need none of this, but every compressor must arrive at the same weights. Sums are
//! exact integers, so their order is free. Equations are solved with IEEE operations on doubles,
//! each entry in a fixed order and none fused.

use super::bits::bit_length;
use super::edges;
use super::predict::{self, BASE, WEIGHT_BITS, WEIGHTS, note};
use super::tile::{self, TAPS, Tiling};
use crate::checksum::term;
use crate::{Word, unrolled};

/// Stratified sampling: one point from each run of `stride`, at a hashed place within it, so that
/// the samples cannot fall in step with a period of the field.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Sampling {
    /// The number of samples.
    pub count: u32,
    stride: u32,
}

impl Sampling {
    /// The most samples for the stencil.
    pub const MOST_FOR_STENCIL: u32 = 1 << 14;
    /// The most samples for the edges.
    pub const MOST_FOR_EDGES: u32 = 1 << 16;

    /// The samples for the stencil.
    pub fn for_stencil(points: u32) -> Self {
        Self::new(points, Self::MOST_FOR_STENCIL, 16)
    }

    /// The samples for the edges.
    pub fn for_edges(points: u32) -> Self {
        Self::new(points, Self::MOST_FOR_EDGES, 10)
    }

    fn new(points: u32, most: u32, least_stride: u32) -> Self {
        let stride = points.div_ceil(most).max(least_stride);
        Self { count: points / stride, stride }
    }

    /// The index of a sample.
    #[inline(always)]
    pub fn index(&self, sample: u32) -> u32 {
        sample * self.stride
            + ((u64::from(term(0, sample, 0)) * u64::from(self.stride)) >> 32) as u32
    }
}

/// One row of the stencil's regression: the point's [`predict::differences`], and last the target,
/// its bin less that at [`BASE`]. All zeros if the point lacks taps or sees a missing value.
///
/// Each sample is scaled to the same size, because a residual costs its logarithm: a few rough
/// spots must not outweigh the rest.
#[inline(always)]
pub fn stencil_sample<W: Word>(tiling: &Tiling, index: u32, bin: impl Fn(u32) -> W) -> [i16; TAPS] {
    let (_, tile, place) = tiling.locate(index);
    let (mut bins, mut notes) = ([W::ZERO; TAPS], [0; TAPS]);
    let own = bin(index);
    let mut is_valid = own != W::MIN;
    unrolled(
        TAPS,
        #[inline(always)]
        |tap| {
            if let Some(index) = tile.tap_index(place, index, tile::tap(tiling.rank, tap)) {
                (bins[tap], notes[tap]) = (bin(index), note::PRESENT);
                is_valid &= bins[tap] != W::MIN;
            }
        },
    );
    let mut sample = [0; TAPS];
    if is_valid && predict::is_interior(tiling.rank, &notes) {
        let differences = predict::differences(&bins, &notes);
        let term = |at: usize| if at < WEIGHTS { differences[at] } else { own.minus(bins[BASE]) };
        let mut size = WEIGHTS as u64;
        for at in 0..TAPS {
            size = size.saturating_add(term(at).to_i64().unsigned_abs());
        }
        let length = bit_length(size as i64);
        for (at, sample) in sample.iter_mut().enumerate() {
            let scaled = term(at).to_i64() << 15u32.saturating_sub(length);
            *sample = (scaled >> length.saturating_sub(15)) as i16;
        }
    }
    sample
}

/// One sample for the regressions of the edges: a point's features, and which of its edges are
/// coded.
#[derive(Clone, Copy)]
pub struct EdgeSample {
    /// The neighbours' bytes of features.
    pub neighbours: [u8; edges::NEIGHBOURS],
    /// The point's own links.
    pub links: edges::Links,
    /// Its level edges that no triangle decides.
    pub coded: u8,
}

impl EdgeSample {
    /// For the point with this index.
    #[inline(always)]
    pub fn new(tiling: &Tiling, index: u32, links: impl Fn(u32) -> edges::Links) -> Self {
        let own = links(index);
        let mut neighbours = [edges::ABSENT; edges::NEIGHBOURS];
        let mut levels = [0; edges::NEIGHBOURS];
        if own.level != 0 {
            let (_, tile, place) = tiling.locate(index);
            unrolled(
                edges::NEIGHBOURS,
                #[inline(always)]
                |tap| {
                    if let Some(index) = tile.tap_index(place, index, tile::tap(tiling.rank, tap)) {
                        let links = links(index);
                        (levels[tap], neighbours[tap]) = (links.level, links.above);
                    }
                },
            );
        }
        let coded = edges::coded((own.level, own.above), |tap| (levels[tap], neighbours[tap]));
        Self { neighbours, links: own, coded }
    }

    /// A byte of an edge's features, with the direction as the last bit of the last byte.
    #[inline(always)]
    pub fn features(&self, edge: usize, byte: usize) -> u8 {
        match byte.checked_sub(edges::NEIGHBOURS) {
            None => self.neighbours[byte],
            Some(0) => self.links.own_features(edge),
            Some(_) => self.links.slope | self.links.above >> edge << 7,
        }
    }
}

/// An edge with fewer samples gets no weights, which would cost more than they save.
pub const LEAST_EDGE_SAMPLES: u32 = 128;

/// The feature that is always set. Its weight is the classifier's bias.
pub const CONSTANT_FEATURE: usize = 8 * edges::NEIGHBOURS + 7;

/// An entry of the stencil's normal equations, from the sum of products of two terms of the
/// samples. The last column is the right-hand side.
#[inline(always)]
pub fn stencil_entry(row: usize, column: usize, sum: i64) -> f64 {
    // Ridge regression: this term on the diagonal keeps the equations solvable, and is about what
    // rounding the samples adds anyway.
    (sum + if row == column { (sum >> 30) + (1 << 12) } else { 0 }) as f64
}

/// An entry of an edge's normal equations, given how many samples have both of two features. The
/// last column is the right-hand side, for a direction of ±1.
#[inline(always)]
pub fn edge_entry(row: usize, column: usize, both: impl Fn(usize, usize) -> u32) -> f64 {
    let count = both(row, column) as i32;
    f64::from(if column == edges::FEATURES - 1 {
        2 * count - both(row, row) as i32
    } else if row == column {
        count + 8
    } else {
        count
    })
}

/// One step of Gauss–Jordan elimination, without pivoting: an entry less `factor` times the pivot
/// row's entry in that column. `factor` is the row's entry in the pivot's column over the pivot.
/// Both devices call this, so that they round alike.
#[inline(always)]
pub fn eliminate(entry: f64, factor: f64, in_pivot_row: f64) -> f64 {
    entry - factor * in_pivot_row
}

/// A weight of the stencil, from its row's right-hand side and diagonal after elimination.
#[inline(always)]
pub fn stencil_weight(side: f64, diagonal: f64) -> i16 {
    nearest(side / diagonal * f64::from(1 << WEIGHT_BITS), i16::MAX.into()) as i16
}

/// A weight of an edge, likewise.
#[inline(always)]
pub fn edge_weight(side: f64, diagonal: f64) -> i8 {
    nearest(side / diagonal * edges::WEIGHT_SCALE, i8::MAX.into()) as i8
}

/// The nearest integer within ±`limit`. No cast here has to saturate.
#[inline(always)]
fn nearest(number: f64, limit: i32) -> i32 {
    let shifted = number + (f64::from(limit) + 0.5);
    match shifted {
        _ if shifted >= f64::from(2 * limit) => limit,
        _ if shifted >= 0.0 => shifted as i32 - limit,
        _ => -limit,
    }
}
