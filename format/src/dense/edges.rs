//! Which end of each mesh edge is the higher, and how `dense` predicts that.
//!
//! Where the two ends are in different bins, the bins tell. An edge within one bin is *level*, and
//! its *direction* is a bit that must be coded, unless the other two sides of a triangle imply it.
//! That bit's probability comes from a linear classifier: its *features* are bits that the decoder
//! already knows, the sum of their weights is the *score*, and the score picks a context.
//!
//! Each edge is coded by one of its ends, which *owns* it. A point owns edge e to corner e + 1 of
//! its cube, where bits 0, 1 and 2 of a corner's number stand for x + 1, y − 1 and z − 1. Edge e
//! runs along [`crate::mesh::OFFSETS`]`[e]`: forwards for e = 0 and backwards for the others. A set
//! of owned edges is a byte.

use crate::Word;
use crate::mesh::{DIRECTIONS, EARLIER};

/// The edges that a point owns.
pub const EDGES: usize = DIRECTIONS;
/// How many of a point's [taps](super::tile::TAPS) lend their own edges' directions as features. In
/// a volume the first six are the far ends of its edges 0 to 5.
pub const NEIGHBOURS: usize = 9;
/// The features of an edge, in bytes: each neighbour's `above`, the point's own, and its `slope`.
pub const FEATURE_BYTES: usize = NEIGHBOURS + 2;
/// The features in bits. The last one is never set; fitting puts the direction there.
pub const FEATURES: usize = 8 * FEATURE_BYTES;
/// What stands for a neighbour's `above` where the tile has no point.
pub const ABSENT: u8 = 0x80;
/// Scales the fitted weights, which predict ±1, to integers: a score of 32 means "surely higher".
pub const WEIGHT_SCALE: f64 = 32.0;
/// How many ranges an edge's score is sorted into. Each has its own probability.
pub const CONTEXTS: usize = 24;

/// The owned edges that run along x, y and z. The neighbours opposite their far ends give the
/// `slope`, which hints at the field's gradient.
pub const AXIS_EDGES: [usize; 3] = [0, 1, 3];

/// How a point compares with its neighbours: all that is needed to code its edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Links {
    /// The owned edges whose far ends are in its bin.
    pub level: u8,
    /// The owned edges at which it is the higher end.
    pub above: u8,
    /// Bit a is set if the neighbour at x − 1, y + 1 or z + 1 is in a higher bin, and bit 3 + a if
    /// in a lower one.
    pub slope: u8,
}

impl Links {
    /// As one word, for an array with one for each point.
    #[inline(always)]
    pub fn pack(self) -> u32 {
        u32::from(self.level) | u32::from(self.above) << 8 | u32::from(self.slope) << 16
    }

    /// The inverse of [`Self::pack`].
    #[inline(always)]
    pub fn unpack(word: u32) -> Self {
        Self { level: word as u8, above: (word >> 8) as u8, slope: (word >> 16) as u8 }
    }

    /// Clears the bits that refer to points outside the grid, given the set of neighbours that this
    /// point has.
    #[inline(always)]
    pub fn within(self, neighbours: u16) -> Self {
        let [later, earlier] = neighbours.to_le_bytes();
        let owned = later & 1 | earlier & !1;
        let ahead = earlier & 1 | later & 2 | later >> 1 & 4;
        let slope = self.slope & (ahead | ahead << 3);
        Self { level: self.level & owned, above: self.above & owned, slope }
    }

    /// Marks an edge as level, or this point as its higher end, from the point's bin and that of
    /// the far end, `corner`. Two missing values are not level.
    #[inline(always)]
    pub fn compare_bins<W: Word>(&mut self, edge: usize, bin: W, corner: W) {
        self.level |= u8::from((bin == corner) & (bin != W::MIN)) << edge;
        self.above |= u8::from(bin > corner) << edge;
    }

    /// Adds the direction of a level edge from the keys at its ends. Ties go to the index.
    #[inline(always)]
    pub fn compare_keys<W: Word>(&mut self, edge: usize, key: W, corner: W) {
        let is_above = if edge == 0 { key > corner } else { key >= corner };
        self.above |= u8::from(is_above) << edge & self.level;
    }

    /// Sets the two bits of `slope` for an axis, from the point's bin and that of the neighbour.
    #[inline(always)]
    pub fn compare_ahead<W: Word>(&mut self, axis: usize, bin: W, ahead: W) {
        self.slope |= (u8::from(ahead > bin) | u8::from(ahead < bin) << 3) << axis;
    }

    /// Whether a level edge falls as the index rises, so that `fast` would need a subbin.
    #[inline(always)]
    pub fn is_inverted(&self) -> bool {
        self.level & (self.above ^ !1) != 0
    }

    /// The features that a point's other edges give this one: `above`, without the level edges that
    /// the decoder has not reached yet. Bit 7 is always set, as the classifier's bias.
    #[inline(always)]
    pub fn own_features(&self, edge: usize) -> u8 {
        self.above & !(self.level >> edge << edge) | 0x80
    }
}

/// Edges 0 to 5 can be the first leg of a two-step path to the far end of a later edge. Edge 6, the
/// cube's long diagonal, cannot.
pub const SHORT_EDGES: usize = 6;

/// The directions that follow by transitivity, and so are not coded. If the point is above the far
/// end of `edge`, and that is above a third point, the point is above the third; likewise below.
///
/// The point and the far end, `corner`, are each given as `(level, above)`; one outside the tile
/// has no level edge. Returns the edges at which the point must be the higher end, and those at
/// which it must be the lower.
#[inline(always)]
pub fn implied_through(edge: usize, (level, above): (u8, u8), corner: (u8, u8)) -> (u8, u8) {
    /// For each corner, its edges that go on to another: those that share no axis with it.
    const ONWARD: [u8; SHORT_EDGES] = [0b10_1010, 0b1_1001, 0b1000, 0b111, 0b10, 0b1];
    let onward = if level & 1 << edge != 0 { corner.0 & ONWARD[edge] } else { 0 };
    let (rising, falling) =
        if above & 1 << edge != 0 { (onward & corner.1, 0) } else { (0, onward & !corner.1) };
    (rising << (edge + 1) & level, falling << (edge + 1) & level)
}

/// The level edges that no triangle decides, given `(level, above)` of the point and of its taps.
#[inline(always)]
pub fn coded(own: (u8, u8), corners: impl Fn(usize) -> (u8, u8)) -> u8 {
    let mut coded = own.0;
    for edge in 0..SHORT_EDGES {
        let (rising, falling) = implied_through(edge, own, corners(edge));
        coded &= !(rising | falling);
    }
    coded
}

/// To score an edge quickly, coders look each byte of features up in a table that holds the sum of
/// its bits' weights. The point's own byte takes two tables: [`KNOWN_TABLE`] for what the bins
/// tell, and [`EARLIER_TABLE`] for the directions that become known edge by edge.
pub const SCORE_TABLES: usize = FEATURE_BYTES + 1;
/// The table for what the bins tell of an edge and the later ones: [`Links::own_features`] of edge 0.
pub const KNOWN_TABLE: usize = NEIGHBOURS;
/// The table for `slope`.
pub const SLOPE_TABLE: usize = NEIGHBOURS + 1;
/// The table for the directions of the earlier edges: `above`.
pub const EARLIER_TABLE: usize = NEIGHBOURS + 2;

/// For filling the [score tables](SCORE_TABLES): the feature whose weight is added to `edge`'s
/// score when `bit` is set in the byte that indexes `table`.
///
/// `None` where the point's own two tables would count a bit twice: the bits of edges before `edge`
/// belong to [`EARLIER_TABLE`], and the others to [`KNOWN_TABLE`].
#[inline(always)]
pub fn feature_in_table(table: usize, bit: usize, edge: usize) -> Option<usize> {
    let byte = if table == EARLIER_TABLE { KNOWN_TABLE } else { table };
    (byte != KNOWN_TABLE || (bit < edge) == (table == EARLIER_TABLE)).then_some(8 * byte + bit)
}

/// Sorts a score into one of [`CONTEXTS`] ranges. Scores wrap at a byte, which is enough for all
/// but the surest directions, and lets a vector hold 32 of them.
#[inline(always)]
pub fn context(score: i8) -> u8 {
    ((score >> 2) + CONTEXTS as i8 / 2).clamp(0, CONTEXTS as i8 - 1) as u8
}

/// The solver's input for a point: the set of its lower neighbours in the same bin. It owns only
/// half of its edges; `owners` gives `(level, above)` of the neighbour that owns each of the
/// others.
#[inline(always)]
pub fn flags((level, above): (u8, u8), owners: impl Fn(usize) -> (u8, u8)) -> u16 {
    let mut theirs = 0;
    for edge in 0..EDGES {
        let (level, above) = owners(edge);
        theirs |= level & !above & 1 << edge;
    }
    let own = level & above;
    u16::from(own & 1 | theirs & !1) | u16::from(own & !1 | theirs & 1) << EARLIER
}
