//! Predictive coding of a point's bin.
//!
//! A linear predictor, the *stencil*, guesses the bin from those at the point's *taps*: nearby
//! points that are already decoded. The *residual*, bin less guess, is split as in an Elias gamma
//! code: a *token* for its size and leading bits, which is entropy-coded, and *raw bits* for the
//! rest. The token's *context*, which picks its frequencies, comes from how well the taps were
//! predicted.

use super::bits::{bit_length, low_bits, small, unzigzag, zigzag};
use super::tile::TAPS;
use crate::Word;

/// The stencil's weights, one for each of the [`differences`].
pub const WEIGHTS: usize = TAPS - 1;
/// The fractional bits of a weight.
pub const WEIGHT_BITS: u32 = 12;

/// The token of a missing value equal to the lane's last one.
pub const SAME_MISSING: u32 = 0;
/// The token of another missing value, whose word is in the raw bits.
pub const NEW_MISSING: u32 = 1;
/// The token of a bin that was guessed right. Those of other residuals follow.
const FIRST_RESIDUAL: u32 = 2;

/// How many classes the [`activity`] is sorted into, two to an octave. Where it is greater still,
/// the residual's lowest bits are taken to be noise, and go raw.
const LEVELS: u32 = 14;
/// The quietest classes. Only there is a residual small enough for the part of the prediction that
/// rounding dropped to tell anything, so they get four contexts each.
const FINE_LEVELS: u32 = 10;
const BORDER_CONTEXTS: u32 = 3 * FINE_LEVELS + LEVELS;
const MISSING_CONTEXTS: u32 = BORDER_CONTEXTS + LEVELS;
/// The contexts that bins are coded in.
pub const CONTEXTS: u32 = MISSING_CONTEXTS + 7 * 4;

/// The tap in the previous row. The stencil predicts the difference from its bin.
pub const BASE: usize = 1;
/// Each difference is between these two taps.
#[rustfmt::skip]
const PAIRS: [[usize; 2]; WEIGHTS] = [
    [0, 1], [2, 1], [3, 1], [4, 3], [5, 3], [6, 0], [7, 3], [8, 3], [9, 4], [10, 0], [11, 1], [12, 3],
];

/// A *note* is what later points learn about a tap besides its bin: how far its prediction missed,
/// in sixteenths of a bin, above the two flags here. A tap outside the tile has note and bin 0.
pub mod note {
    /// There is a point.
    pub const PRESENT: u32 = 1;
    /// Its value is missing.
    pub const MISSING: u32 = 2;
}

/// Errors are cut to this many bins, so that the sum of 16 notes fits 31 bits.
const LARGEST_ERROR: u32 = (1 << 22) - 1;

/// Whether a point has the taps that the fitted stencil needs.
#[inline(always)]
pub fn is_interior(rank: u32, notes: &[u32; TAPS]) -> bool {
    (notes[BASE] != 0) & ((rank < 2) | (notes[0] != 0)) & ((rank < 3) | (notes[3] != 0))
}

/// The stencil's inputs: differences between the bins at pairs of taps, or 0 if either is absent.
/// Unlike the bins themselves, they do not change when a constant is added to the field.
#[inline(always)]
pub fn differences<W: Word>(bins: &[W; TAPS], notes: &[u32; TAPS]) -> [W; WEIGHTS] {
    let mut differences = [W::ZERO; WEIGHTS];
    for pair in 0..WEIGHTS {
        let [tap, from] = PAIRS[pair];
        let is_whole = notes[tap] & notes[from] & note::PRESENT != 0;
        differences[pair] = if is_whole { bins[tap].minus(bins[from]) } else { W::ZERO };
    }
    differences
}

/// The bin that the stencil predicts, and by how many sixteenths the prediction exceeds it.
#[inline(always)]
pub fn fitted<W: Word>(
    weights: &[i32; WEIGHTS],
    bins: &[W; TAPS],
    notes: &[u32; TAPS],
) -> (W, i32) {
    let differences = differences(bins, notes);
    let mut sum = 1i64 << (WEIGHT_BITS - 1);
    for pair in 0..WEIGHTS {
        sum = sum.wrapping_add(differences[pair].to_i64().wrapping_mul(weights[pair].into()));
    }
    (bins[BASE].plus(W::truncate(sum >> WEIGHT_BITS)), (sum as i32 >> (WEIGHT_BITS - 4) & 15) - 8)
}

/// A power of two L such that [`fitted_short`] cannot overflow on bins from −L to L − 1.
pub fn short_limit(weights: &[i32; WEIGHTS]) -> u32 {
    let gain = weights.iter().map(|weight| weight.unsigned_abs()).sum::<u32>();
    1 << (i32::MAX as u32 / (2 * gain + (1 << WEIGHT_BITS))).ilog2()
}

/// [`fitted`] for bins within [`short_limit`]. A vector holds twice as many of these sums.
#[inline(always)]
pub fn fitted_short<W: Word>(
    weights: &[i32; WEIGHTS],
    bins: &[W; TAPS],
    notes: &[u32; TAPS],
) -> (W, i32) {
    let mut short = [0; TAPS];
    for tap in 0..TAPS {
        short[tap] = bins[tap].to_i64() as i32;
    }
    let differences = differences(&short, notes);
    let mut sum = 1i32 << (WEIGHT_BITS - 1);
    for pair in 0..WEIGHTS {
        sum += differences[pair] * weights[pair];
    }
    (bins[BASE].plus(W::truncate((sum >> WEIGHT_BITS).into())), (sum >> (WEIGHT_BITS - 4) & 15) - 8)
}

/// How hard the field is to predict here: the sum of the prediction errors at the taps, with the
/// three nearest counted twice. An absent tap borrows the nearest one's error.
#[inline(always)]
pub fn activity(rank: u32, notes: &[u32; TAPS]) -> u32 {
    let nearest = at_nearest(notes, notes);
    let error = |tap: usize| (if notes[tap] != 0 { notes[tap] } else { nearest }) >> 2;
    let mut activity = error(0) + error(BASE) + error(if rank == 2 { 2 } else { 3 });
    for tap in 0..TAPS {
        activity += error(tap);
    }
    activity
}

/// The item at the nearest tap that has a point.
#[inline(always)]
fn at_nearest<T: Copy>(items: &[T; TAPS], notes: &[u32; TAPS]) -> T {
    let (base, beside, behind) = (items[BASE], items[0], items[3]);
    if notes[BASE] != 0 {
        base
    } else if notes[0] != 0 {
        beside
    } else {
        behind
    }
}

/// The prediction of a point's bin, and how its residual is coded. Both sides work it out alike.
#[derive(Clone, Copy, Default)]
pub struct Forecast<W> {
    /// The likeliest bin.
    pub guess: W,
    /// By how many sixteenths the prediction exceeds the guess, from −8 to 7.
    pub fraction: i32,
    /// The context of the token.
    pub context: u32,
    /// How many of the residual's low bits are raw whatever the token. Above 0 only in rough
    /// places.
    pub shift: u32,
    /// The bin that later points see here if the value is missing.
    pub stand_in: W,
    /// The note that they see then.
    pub missing_note: u32,
}

/// A token and the raw bits that go with it.
#[derive(Clone, Copy, Default)]
pub struct Coded<W> {
    /// The token.
    pub token: u32,
    /// The raw bits, and zeros above them.
    pub raw: W,
    /// How many there are.
    pub bits: u32,
}

impl<W: Word> Forecast<W> {
    /// From the bins and notes at the taps, in a mesh with `rank` axes.
    #[inline(always)]
    pub fn new(rank: u32, weights: &[i32; WEIGHTS], bins: &[W; TAPS], notes: &[u32; TAPS]) -> Self {
        Self::from_parts(rank, fitted(weights, bins, notes), activity(rank, notes), bins, notes)
    }

    /// [`Self::new`] for callers that find [`fitted`] and [`activity`] in loops of their own.
    #[inline(always)]
    pub fn from_parts(
        rank: u32,
        (fitted, fraction): (W, i32),
        activity: u32,
        bins: &[W; TAPS],
        notes: &[u32; TAPS],
    ) -> Self {
        let is_interior = is_interior(rank, notes);
        let fraction = if is_interior { fraction } else { 0 };
        let octave = ((activity + 16) | 16).ilog2();
        let shift = octave.saturating_sub(3 + LEVELS / 2);
        let level = 2 * (octave - 4 - shift) + ((activity + 16) >> (octave - 1) & 1);

        let missing = |tap: usize| notes[tap] & note::MISSING;
        let gaps = missing(0) >> 1 | missing(BASE) | missing(if rank == 2 { 6 } else { 3 }) << 1;
        let context = if gaps != 0 {
            MISSING_CONTEXTS + 4 * (gaps - 1) + level / 4
        } else if !is_interior {
            BORDER_CONTEXTS + level
        } else if level < FINE_LEVELS {
            4 * level + (if fraction < 0 { !fraction } else { fraction }) as u32 / 2
        } else {
            3 * FINE_LEVELS + level
        };
        Self {
            guess: if is_interior { fitted } else { lorenzo(rank, bins) },
            fraction,
            context,
            shift,
            stand_in: at_nearest(bins, notes),
            missing_note: activity >> 4 << 2 | note::MISSING | note::PRESENT,
        }
    }

    /// What later points see when this place is their tap: a bin and a [`note`]. A missing value,
    /// whose `bin` is `MIN`, shows its nearest tap's bin, so that it does not upset their
    /// predictions.
    #[inline(always)]
    pub fn trace(&self, is_present: bool, bin: W) -> (W, u32) {
        let valid = (bin, self.note(bin));
        let point = if bin == W::MIN { (self.stand_in, self.missing_note) } else { valid };
        if is_present { point } else { (W::ZERO, 0) }
    }

    #[inline(always)]
    fn note(&self, bin: W) -> u32 {
        let limit = W::truncate(i64::from(LARGEST_ERROR).min(W::MAX.to_i64()));
        let residual = bin.minus(self.guess).clamp(limit.negated_if(true), limit).to_i64() as i32;
        (16 * residual - self.fraction).unsigned_abs() << 2 | note::PRESENT
    }

    /// Codes a valid point's bin.
    #[inline(always)]
    pub fn encode(&self, bin: W) -> Coded<W> {
        // Rounding the prediction made residuals of one sign likelier, so that sign gets the
        // smaller numbers.
        let folded = zigzag(bin.minus(self.guess).negated_if(self.fraction >= 0));
        let scaled = folded.shift_right(small(self.shift));
        let length = bit_length(scaled);
        let dropped = if length > 8 { length - 1 } else { length.saturating_sub(3) };
        let head = scaled.shift_right(small(dropped)).to_i64() as u32;
        let token = FIRST_RESIDUAL + if length > 8 { 19 + length } else { 4 * dropped + head };
        let bits = dropped + self.shift;
        Coded { token, raw: low_bits(folded, bits), bits }
    }

    /// The number of raw bits after a token.
    #[inline(always)]
    pub fn raw_bits(&self, token: u32) -> u32 {
        match token {
            SAME_MISSING => 0,
            NEW_MISSING => W::BITS,
            _ => (split(token).1 + self.shift).min(W::BITS - 1),
        }
    }

    /// The inverse of [`Self::encode`].
    #[inline(always)]
    pub fn decode(&self, token: u32, raw: W) -> W {
        let folded = small::<W>(split(token).0).shift_left(small(self.raw_bits(token))) | raw;
        self.guess.plus(unzigzag(folded).negated_if(self.fraction >= 0))
    }
}

/// Codes a missing value, given the lane's last one.
#[inline(always)]
pub fn encode_missing<W: Word>(word: W, last: W) -> Coded<W> {
    if word == last {
        Coded { token: SAME_MISSING, raw: W::ZERO, bits: 0 }
    } else {
        Coded { token: NEW_MISSING, raw: word, bits: W::BITS }
    }
}

/// What a token says of its residual: the leading bits, and how many raw bits follow them.
#[inline(always)]
fn split(token: u32) -> (u32, u32) {
    let class = token.saturating_sub(FIRST_RESIDUAL);
    let dropped = (class / 4).saturating_sub(1);
    if class < 28 { (class - 4 * dropped, dropped) } else { (1, class - 20) }
}

/// The Lorenzo predictor, for points on a tile's border that lack the stencil's taps: the
/// alternating sum over the other corners of the point's square or cube.
#[inline(always)]
fn lorenzo<W: Word>(rank: u32, bins: &[W; TAPS]) -> W {
    let square = if rank < 2 { W::ZERO } else { bins[0].minus(bins[2]) };
    let cube = if rank < 3 { W::ZERO } else { bins[3].minus(bins[4]).minus(bins[5]).plus(bins[9]) };
    bins[BASE].plus(square).plus(cube)
}
