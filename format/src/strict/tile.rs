//! A tile's chunk: its one word if it is constant, its words as they are if coding does not pay, and
//! otherwise a head, the code and the literals.

use super::correction::Strides;
use super::interval::{Interval, Tolerance};
use super::lattice::{Census, LATTICE_BITS, Lattice, Spacing, exponent_of};
use super::levels::{MAX_LEAD, Pyramid};
use super::point::{self, KIND_BITS, KIND_MASK};
use crate::count::leading_zeros;
use crate::float::{infinity, word_of_key};
use crate::{Float, Word};

/// A literal of the kind [`point::FINE`] has at least this many bits, where its cell has as many.
const LEAST_FINE_BITS: u32 = 10;

/// All that a coded tile says about itself.
#[derive(Clone, Copy)]
pub struct Head<F: Float> {
    /// The keys of its least and its greatest valid value; zeros if it has none.
    pub range: Interval<F::Word>,
    /// The word of its points of the kind [`point::MARKER`], if it has any.
    pub marker: Option<F::Word>,
    /// Its lattice.
    pub lattice: Lattice<F>,
    /// Its strides.
    pub strides: Strides,
    /// Its size and order.
    pub pyramid: Pyramid,
    /// The bits of a literal of the kind [`point::FINE`].
    pub fine_bits: u32,
    /// The 32-bit words of its code.
    pub code_words: u32,
}

/// The low `bits` bits of `value` belong in the stream of literals.
#[derive(Clone, Copy)]
pub struct Literal<W> {
    /// How many bits.
    pub bits: u32,
    /// The bits, and zeros above them.
    pub value: W,
}

impl<F: Float> Head<F> {
    /// The encoder's head for a tile, still without a lead and the length of its code.
    #[inline(always)]
    pub fn choose(
        lengths: [u32; 3],
        tolerance: &Tolerance<F>,
        range: Interval<F::Word>,
        census: Census,
        marker: Option<F::Word>,
    ) -> Self {
        let zero = F::Word::ZERO;
        let range = if range.low > range.high { Interval { low: zero, high: zero } } else { range };
        let spacing = Spacing::choose::<F>(range, census, tolerance.exponent() + 4);
        let lattice = Lattice::new(spacing, range);
        let largest = range.low.absolute().max(range.high.absolute());
        let smallest = range.low.max(zero).max(zero.minus(range.high));
        // The bound spans the most lattice steps at one end of the range, and the fewest at the other.
        let widest_at = if spacing.is_logarithmic { smallest } else { largest };
        let width = tolerance.width_at(widest_at).to_u64() >> (lattice.cell_bits(widest_at) % 64);
        let narrowest = 63 - leading_zeros(tolerance.width_at(largest).to_u64() | 1);
        Self {
            range,
            marker,
            lattice,
            strides: Strides::for_width(width.clamp(1, 1 << LATTICE_BITS) as u32),
            pyramid: Pyramid { lengths, leading_axis: 0, lead: 0 },
            fine_bits: lattice.cell_bits(largest).saturating_sub(narrowest).max(LEAST_FINE_BITS),
            code_words: 0,
        }
    }

    /// Its length in 32-bit words: two of fields, the least and the greatest value, and any marker.
    #[inline(always)]
    pub fn words(&self) -> u32 {
        2 + (2 + u32::from(self.marker.is_some())) * (F::Word::BITS / 32)
    }

    /// Whether the tile is coded, with so many words of literals, and not stored as it is. The code
    /// must also fit where a GPU block kept the tile's entries.
    #[inline(always)]
    pub fn pays(&self, literal_words: u32) -> bool {
        let [x, y, z] = self.pyramid.lengths;
        let words = self.words() + self.code_words + literal_words;
        (self.code_words < x * y * z) & (words < x * y * z * (F::Word::BITS / 32))
    }

    /// Its first two words.
    #[inline(always)]
    pub fn fields(&self) -> [u32; 2] {
        let Spacing { is_logarithmic, exponent, is_complete } = self.lattice.spacing;
        let flags = u32::from(is_logarithmic)
            | u32::from(is_complete) << 1
            | u32::from(self.marker.is_some()) << 2;
        let strides = (self.strides.longest | self.strides.shortfall << 8) as u32;
        let order = self.pyramid.leading_axis | self.pyramid.lead << 4;
        [
            self.code_words | exponent << 16 | flags << 28,
            strides | order << 16 | self.fine_bits << 24,
        ]
    }

    /// The head with these first two words, or `None` if no encoder writes it. `value` reads the words
    /// that follow them, and is asked only for those that the fields announce.
    #[inline(always)]
    pub fn read(
        lengths: [u32; 3],
        fields: [u32; 2],
        value: impl Fn(u32) -> F::Word,
    ) -> Option<Self> {
        let (flags, exponent) = (fields[0] >> 28, fields[0] >> 16 & 0xFFF);
        let [longest, shortfall, order, fine_bits] = fields[1].to_le_bytes().map(u32::from);
        let spacing =
            Spacing { is_logarithmic: flags & 1 != 0, exponent, is_complete: flags & 2 != 0 };
        let range = Interval { low: word_of_key(value(0)), high: word_of_key(value(1)) };
        let head = Self {
            range,
            marker: (flags & 4 != 0).then(|| value(2)),
            lattice: Lattice::new(spacing, range),
            strides: Strides { longest: longest as i32, shortfall: shortfall as i32 },
            pyramid: Pyramid { lengths, leading_axis: order & 15, lead: order >> 4 },
            fine_bits,
            code_words: fields[0] & 0xFFFF,
        };
        let largest = range.low.absolute().max(range.high.absolute());
        let fits = if spacing.is_logarithmic {
            exponent < F::Word::BITS
        } else {
            let least = exponent_of::<F>(largest) as u32 + u32::from(F::MANTISSA_BITS > 23);
            (exponent >= least) & (exponent > F::MANTISSA_BITS)
        };
        let is_flat = (lengths[0] == 1) | (lengths[1] == 1) | (lengths[2] == 1);
        let is_sound = (flags < 8)
            & fits
            & (range.low <= range.high)
            & (largest < infinity::<F>())
            & (head.lattice.top as u32 <= 1 << LATTICE_BITS)
            & (longest <= LATTICE_BITS)
            & (shortfall < 16)
            & (head.pyramid.leading_axis < 3)
            & (head.pyramid.lead <= if is_flat { 0 } else { MAX_LEAD });
        is_sound.then_some(head)
    }

    /// The lattice point that stands in for zeros, or −1 if none does: zero is far from all other
    /// values on a logarithmic lattice.
    #[inline(always)]
    pub fn zero(&self) -> i32 {
        let zero = self.lattice.floor(F::Word::ZERO.max(self.range.low).min(self.range.high));
        if self.lattice.spacing.is_logarithmic { -1 } else { zero }
    }

    /// What [`super::correction::choose`] needs of a valid point: the last lattice point under its
    /// interval, and an entry. If that is [`point::EXACT`], it has to pass [`Self::relax`] too.
    #[inline(always)]
    pub fn targets(&self, key: F::Word, interval: Interval<F::Word>) -> (i32, i32) {
        let under = self.lattice.floor(interval.low.minus(F::Word::ONE));
        let cell = self.lattice.floor(interval.high);
        let is_exact = (under == cell) | (interval.low == interval.high);
        let kind = if is_exact { point::EXACT } else { point::ON_LATTICE };
        let kind = if key == self.range.high { point::GREATEST } else { kind };
        let kind = if key == self.range.low { point::LEAST } else { kind };
        (under, cell << KIND_BITS | if key == F::Word::ZERO { point::ZERO } else { kind })
    }

    /// Turns the entry of an exact point into a fine one, if that lands in the interval.
    #[inline(always)]
    pub fn relax(&self, entry: i32, key: F::Word, interval: Interval<F::Word>) -> i32 {
        let fine = entry - point::EXACT + point::FINE;
        let landing = self.refined(fine, key, self.literal(fine, key).value);
        let fits = (interval.low <= landing) & (landing <= interval.high);
        if fits & (interval.low != interval.high) { fine } else { entry }
    }

    /// Whether an entry has a literal, or a twin that has.
    #[inline(always)]
    pub fn has_literal(&self, entry: i32) -> bool {
        self.has_literals(1 << (entry & KIND_MASK))
    }

    /// Whether any of a set of kinds has. The set has bit k for kind k.
    #[inline(always)]
    pub fn has_literals(&self, kinds: i32) -> bool {
        let exact = i32::from(!self.lattice.spacing.is_complete) << point::EXACT;
        kinds & (exact | 1 << point::FINE | 1 << point::FOREIGN) != 0
    }

    /// The literal of a point that [has one](Self::has_literal), given its key, or its word if it is
    /// foreign. Any key of the cell gives the same number of bits.
    #[inline(always)]
    pub fn literal(&self, entry: i32, key: F::Word) -> Literal<F::Word> {
        if entry & KIND_MASK == point::FOREIGN {
            return Literal { bits: F::Word::BITS, value: key };
        }
        let (bits, dropped) = self.split(entry, key);
        Literal { bits: bits - dropped, value: (key & low_bits(bits)).shift_right(small(dropped)) }
    }

    /// The word of a point, given its literal if it has one.
    #[inline(always)]
    pub fn word_with_literal(&self, entry: i32, literal: F::Word) -> F::Word {
        let refined = self.refined(entry, self.lattice.key(entry >> KIND_BITS), literal);
        if entry & KIND_MASK == point::FOREIGN { literal } else { word_of_key(refined) }
    }

    /// The word of a point that has no literal.
    #[inline(always)]
    pub fn word(&self, entry: i32) -> F::Word {
        let kind = entry & KIND_MASK;
        let key = self.lattice.key(entry >> KIND_BITS);
        let key = if kind == point::ZERO { F::Word::ZERO } else { key };
        let key = if kind == point::LEAST { self.range.low } else { key };
        let key = if kind == point::GREATEST { self.range.high } else { key };
        if kind == point::MARKER { self.marker.unwrap_or_default() } else { word_of_key(key) }
    }

    #[inline(always)]
    fn refined(&self, entry: i32, in_cell: F::Word, literal: F::Word) -> F::Word {
        let (bits, dropped) = self.split(entry, in_cell);
        let middle = F::Word::ONE.shift_left(small(dropped)).shift_right(F::Word::ONE);
        in_cell & !low_bits::<F::Word>(bits) | literal.shift_left(small(dropped)) | middle
    }

    /// The bits of a place in the cell, and how many of them the literal leaves out.
    #[inline(always)]
    fn split(&self, entry: i32, in_cell: F::Word) -> (u32, u32) {
        let bits = self.lattice.cell_bits(in_cell);
        // In the two cells beside zero, a place begins with an exponent.
        let exponent_bits = F::Word::BITS - 1 - F::MANTISSA_BITS;
        let kept = self.fine_bits + if bits == F::Word::BITS - 1 { exponent_bits } else { 0 };
        (bits, if entry & KIND_MASK == point::FINE { bits.saturating_sub(kept) } else { 0 })
    }
}

#[inline(always)]
fn small<W: Word>(number: u32) -> W {
    W::truncate(number.into())
}

/// For fewer bits than a word has.
#[inline(always)]
fn low_bits<W: Word>(bits: u32) -> W {
    W::ONE.shift_left(small(bits)).minus(W::ONE)
}
