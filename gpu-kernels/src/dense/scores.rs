//! The scores of a point's edges, from tables in shared memory.

use lopc_format::dense::edges::{self, ABSENT, EDGES, Links, NEIGHBOURS};
use lopc_format::dense::model::{COLUMNS, WEIGHT_ROWS};

use super::Arguments;
use crate::block::in_block;
use crate::memory::Shared;

/// The entries of a table. A byte of features is either below 128 or exactly [`ABSENT`].
const VALUES: usize = ABSENT as usize + 1;

/// For each of [`edges::SCORE_TABLES`] and each value, a [`Scores`].
pub type Tables = [u64; edges::SCORE_TABLES * VALUES];

/// The scores of all seven edges in one word, nine bits apart, so that one addition serves them
/// all. Each wraps at a byte.
#[derive(Clone, Copy)]
pub struct Scores(u64);

impl Scores {
    /// A score, and a bit that catches its carry.
    const BITS: usize = 9;
    const WITHOUT_CARRIES: u64 = ((1 << (Self::BITS * EDGES)) - 1) / ((1 << Self::BITS) - 1) * 0xFF;

    #[inline(always)]
    fn plus(self, other: u64) -> Self {
        Self((self.0 + other) & Self::WITHOUT_CARRIES)
    }

    #[inline(always)]
    unsafe fn add(self, tables: Shared<Tables>, table: usize, value: u8) -> Self {
        self.plus(tables.items().at((table * VALUES) as u32 + u32::from(value)).load())
    }

    /// The part of a point's scores that is known before any of its own directions is decoded.
    /// `near` has its taps' words from [`remembered`].
    #[inline(always)]
    pub unsafe fn before(tables: Shared<Tables>, links: Links, near: &[u32; NEIGHBOURS]) -> Self {
        let mut scores = Self(0).add(tables, edges::KNOWN_TABLE, ABSENT);
        scores = scores.add(tables, edges::KNOWN_TABLE, links.own_features(0) & !ABSENT);
        scores = scores.add(tables, edges::SLOPE_TABLE, links.slope);
        unroll!(NEIGHBOURS, |tap| scores = scores.add(tables, tap, recalled(near[tap]).1));
        scores
    }

    /// Completes the scores with the point's own directions so far. Each edge weighs only those
    /// before it.
    #[inline(always)]
    pub unsafe fn after(self, tables: Shared<Tables>, above: u8) -> Self {
        self.add(tables, edges::EARLIER_TABLE, above)
    }

    #[inline(always)]
    pub fn context(self, edge: usize) -> u32 {
        edges::context((self.0 >> (Self::BITS * edge)) as i8).into()
    }
}

/// A point's `level` and `above` as a word of its lane's history.
#[inline(always)]
pub fn remembered(links: Links) -> u32 {
    Links { above: links.above ^ ABSENT, slope: 0, ..links }.pack()
}

/// The inverse of [`remembered`]. Zero gives those of an absent point.
#[inline(always)]
pub fn recalled(word: u32) -> (u8, u8) {
    let links = Links::unpack(word);
    (links.level, links.above ^ ABSENT)
}

/// Builds the tables from the model's weights. The whole block calls it, and must then pass a
/// barrier.
#[inline(always)]
pub unsafe fn load(args: &Arguments, tables: Shared<Tables>) {
    let weights = args.model.table().at((WEIGHT_ROWS * COLUMNS) as u32);
    in_block(
        edges::SCORE_TABLES * VALUES,
        #[inline(always)]
        |entry| {
            let (table, mut bits, mut sums) =
                (entry as usize / VALUES, entry % VALUES as u32, Scores(0));
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                unroll!(EDGES, |edge| if let Some(feature) =
                    edges::feature_in_table(table, bit, edge)
                {
                    let weight = weights.at((edge * COLUMNS + feature) as u32).load();
                    sums = sums.plus(u64::from(weight) << (Scores::BITS * edge));
                });
                bits &= bits - 1;
            }
            tables.items().at(entry).store(sums.0);
        },
    );
}
