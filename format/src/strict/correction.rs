//! From a guess to a point in the interval, by the correction with the fewest significant bits.
//!
//! The correction is a whole number of *strides*, if one lands in the interval. Otherwise the stride is
//! halved until one does; the number of halvings is the *depth*, and the multiple is then odd.

use super::demand::Demand;
use super::lanes::Lanes;
use super::point::{self, KIND_BITS, KIND_MASK};

/// What a correction leads to. The first three are also the point's kind. All but the first are *rare*.
pub mod sort {
    use super::point;

    /// A lattice point, so many scaled steps from the guess.
    pub const ON_LATTICE: i32 = point::ON_LATTICE;
    /// An exact point, so many cells from the guess.
    pub const EXACT: i32 = point::EXACT;
    /// The same for a fine point.
    pub const FINE: i32 = point::FINE;
    /// A special kind. The correction tells which: its size has two bits of a code, and its sign the lowest.
    pub const SPECIAL: i32 = 3;
    /// An exact point in the cell of the cubic's second point.
    pub const AS_LEFT: i32 = 4;
    /// The same for its third.
    pub const AS_RIGHT: i32 = 5;
}

/// The code of [`point::FOREIGN`]. Other special kinds have their low two bits, xor the last one's.
const FOREIGN_CODE: i32 = 4;

/// How strides are measured in a tile. They are powers of two times a scale of 17/32 to 1, chosen so
/// that the longest is as wide as an interval that only the bound limits.
#[derive(Clone, Copy, Debug)]
pub struct Strides {
    /// The exponent of the longest.
    pub longest: i32,
    /// The thirty-seconds by which the scale is below 1.
    pub shortfall: i32,
}

impl Strides {
    /// For intervals that are so many lattice steps wide, from 1 to 2²⁶.
    #[inline(always)]
    pub fn for_width(width: u32) -> Self {
        let log = width.ilog2();
        let sixteenths = (width << 4 >> log) as i32 - 16;
        Self { longest: log as i32 + i32::from(sixteenths != 0), shortfall: -sixteenths & 15 }
    }

    /// What [`Correction::onto_lattice`] divides by the scale with.
    #[inline(always)]
    pub fn reciprocal(&self) -> u32 {
        (1u64 << 36).div_ceil(32 - self.shortfall as u64) as u32
    }
}

/// What only the rare sorts need to know.
#[derive(Clone, Copy)]
pub struct Surroundings<L> {
    /// The entries on both sides of the point.
    pub sides: [L; 2],
    /// The low two bits of the last special kind nearby.
    pub last_special: L,
    /// The lattice point that stands in for [`point::ZERO`], or −1 if the guess does, as for missing values.
    pub zero: i32,
    /// The last lattice point.
    pub top: i32,
}

/// The step from a point's guess to its entry.
#[derive(Clone, Copy)]
pub struct Correction<L> {
    /// One of [`sort`].
    pub sort: L,
    /// Its size, before it is scaled: below 2²⁷.
    pub size: L,
    /// −1 if it is negative, and otherwise 0.
    pub sign: L,
}

/// An encoder's correction, and its [`Demand::row_of`].
pub type Choice<L> = (Correction<L>, L);

/// The lattice point nearest to a predicted entry, from 0 to `top`.
#[inline(always)]
pub fn nearest<L: Lanes>(predicted: L, top: i32) -> L {
    ((predicted + 4) >> KIND_BITS).clamp(0, top)
}

impl<L: Lanes> Correction<L> {
    /// For a point whose interval holds the lattice points above `under`, up to that of the entry `highest`.
    #[inline(always)]
    pub fn onto_lattice(
        guess: L,
        stride: L,
        reciprocal: u32,
        [under, highest]: [L; 2],
    ) -> Choice<L> {
        let (from, to) = (under - guess, (highest >> KIND_BITS) - guess);
        // Mirrored if the interval is below the guess: the sizes above `near` and up to `far` will do.
        let sign = to >> 31;
        let (near, far) = ((from ^ sign).min(to ^ sign), (from ^ sign).max(to ^ sign));
        let misses = (near ^ -1) >> 31;
        let unscaled = inlined!(|size: L| (size + size).multiply_high(reciprocal));
        let (near, far) = (unscaled(near), unscaled(far));
        let exponent = (near ^ far).top_bit().min(stride).max(0);
        let size = ((near >> exponent) + 1) << exponent & misses;
        let sort = L::from(sort::ON_LATTICE);
        (Self { sort, size, sign }, Demand::row_of(sort, (stride - exponent) & misses))
    }

    /// Replaces [`Self::onto_lattice`]'s choice where the entry `target` is of another kind.
    #[inline(always)]
    pub fn or_rare(usual: Choice<L>, guess: L, around: &Surroundings<L>, target: L) -> Choice<L> {
        let (kind, cell) = (target & KIND_MASK, target >> KIND_BITS);
        let distance = cell - guess;
        let may_copy = kind.is(point::EXACT) & !distance.is(0);
        let is_beside =
            inlined!(|side: usize| may_copy & (around.sides[side] >> KIND_BITS).is(cell));
        let (as_left, as_right) = (is_beside(0), is_beside(1));
        let sort = L::pick(as_right, sort::AS_RIGHT, kind.min(sort::SPECIAL));
        let sort = L::pick(as_left, sort::AS_LEFT, sort);

        let (distance, is_special) =
            (L::pick(as_left | as_right, 0, distance), sort.is(sort::SPECIAL));
        let code = L::pick(kind.is(point::FOREIGN), FOREIGN_CODE, kind & 3 ^ around.last_special);
        let sign = L::pick(is_special, code << 31, distance) >> 31;
        let size = L::pick(is_special, code, (distance ^ sign) - sign);
        let is_usual = kind.is(point::ON_LATTICE);
        let chosen = Self {
            sort,
            size: L::pick(is_usual, usual.0.size, size),
            sign: L::pick(is_usual, usual.0.sign, sign),
        };
        (chosen, L::pick(is_usual, usual.1, Demand::row_of(sort, 31.into())))
    }

    /// Twice the size, plus 1 if it is negative.
    #[inline(always)]
    pub fn signed_size(&self) -> L {
        self.size + self.size - self.sign
    }

    /// The point's entry, if the sort is [`sort::ON_LATTICE`].
    #[inline(always)]
    pub fn lattice_entry(&self, guess: L, strides: Strides) -> L {
        self.cell(guess, self.size - ((self.size * strides.shortfall) >> 5)) << KIND_BITS
    }

    /// The point's entry for any sort, given its [`Self::lattice_entry`].
    #[inline(always)]
    pub fn entry(&self, usual: L, guess: L, around: &Surroundings<L>) -> L {
        let side = L::pick(self.sort.is(sort::AS_LEFT), around.sides[0], around.sides[1]);
        let entry = L::pick(
            self.sort.above(sort::SPECIAL),
            side & !KIND_MASK | point::EXACT,
            self.cell(guess, self.size) << KIND_BITS | self.sort,
        );
        let kind = L::pick(
            self.size.has(FOREIGN_CODE),
            point::FOREIGN,
            self.special_change() ^ around.last_special | point::MARKER,
        );
        let at_zero = if around.zero < 0 { guess } else { around.zero.into() };
        let at_end = L::pick(kind.is(point::LEAST), 0, around.top);
        let stand_in = L::pick(kind.is(point::ZERO), at_zero, guess);
        let special = L::pick(kind.below(point::LEAST), stand_in, at_end) << KIND_BITS | kind;
        let entry = L::pick(self.sort.is(sort::SPECIAL), special, entry);
        L::pick(self.sort.is(sort::ON_LATTICE), usual, entry)
    }

    /// For [`sort::SPECIAL`], the bits in which its kind differs from the last special one.
    #[inline(always)]
    pub fn special_change(&self) -> L {
        self.size & 2 | self.sign & 1
    }

    #[inline(always)]
    fn cell(&self, guess: L, steps: L) -> L {
        guess + ((steps ^ self.sign) - self.sign)
    }
}
