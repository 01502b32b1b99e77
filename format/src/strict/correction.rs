//! From a guess to a point in the interval, by the correction with the fewest significant bits.
//!
//! The correction is a whole number of *strides*, if one lands in the interval. Otherwise the stride is
//! halved until one does; the number of halvings is the *depth*, and the multiple is then odd. A point
//! is coded as a *symbol*, which is mostly its depth, and a *number*: its multiple and its sign.

use super::lanes::Lanes;
use super::point::{self, KIND_BITS, KIND_MASK};

/// The symbols up to this one are depths.
pub const DEEPEST: i32 = 10;
/// The symbol of a lattice point whose correction is counted in single lattice steps.
pub const PLAIN: i32 = 11;
/// The same for a point of the kind [`point::EXACT`], and one more for [`point::FINE`].
pub const EXACT: i32 = PLAIN + point::EXACT;
/// The symbol of the special kinds.
pub const SPECIAL: i32 = PLAIN + point::FOREIGN;

/// The number that copies the cell of the cubic's left point. One less copies the right one's.
pub const AS_LEFT: i32 = -1;
/// The number of [`point::FOREIGN`]. Other special kinds have their low two bits, xor the last one's.
const FOREIGN_NUMBER: i32 = 4;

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

    /// What [`choose`] divides by the scale with.
    #[inline(always)]
    pub fn reciprocal(&self) -> u32 {
        (1u64 << 36).div_ceil(32 - self.shortfall as u64) as u32
    }
}

/// What encoder and decoder both know before a point is coded.
#[derive(Clone, Copy)]
pub struct Forecast<L> {
    /// The guess, as a lattice point.
    pub guess: L,
    /// The entries on both sides of it.
    pub sides: [L; 2],
    /// The exponent of the stride at depth 0.
    pub stride: L,
    /// The low two bits of the last special kind nearby.
    pub last_special: L,
}

/// A symbol, and what is known of it without looking.
#[derive(Clone, Copy)]
pub struct Symbol<L> {
    /// Its number.
    pub id: L,
    is_surely_depth: bool,
}

impl<L: Lanes> Symbol<L> {
    /// Any symbol.
    #[inline(always)]
    pub fn new(id: L) -> Self {
        Self { id, is_surely_depth: false }
    }

    /// Runs `work` with this symbol. It is compiled twice, so that the usual case, in which every lane
    /// has a depth, does none of the work for the others.
    #[inline(always)]
    pub fn specialise<R>(self, work: impl FnOnce(Self) -> R) -> R {
        self.specialise_unless(L::any(!self.is_depth()), work)
    }

    /// [`Self::specialise`] for a caller who knows whether any lane, or any thread of its warp, has
    /// another symbol.
    #[inline(always)]
    pub fn specialise_unless<R>(self, has_rare: bool, work: impl FnOnce(Self) -> R) -> R {
        if has_rare { work(self) } else { work(Self { is_surely_depth: true, ..self }) }
    }

    /// Whether some lane may have another symbol than a depth.
    #[inline(always)]
    pub fn may_be_rare(self) -> bool {
        !self.is_surely_depth
    }

    /// Whether it is a depth.
    #[inline(always)]
    pub fn is_depth(self) -> L::Mask {
        self.id.below(PLAIN)
    }

    /// 1 if the multiple is known to be odd, and otherwise 0.
    #[inline(always)]
    pub fn oddness(self) -> L {
        self.if_depth(self.id.min(1))
    }

    /// The exponent of what the correction is a multiple of.
    #[inline(always)]
    pub fn exponent(self, stride: L) -> L {
        self.if_depth((stride - self.id).max(0))
    }

    #[inline(always)]
    fn if_depth(self, number: L) -> L {
        if self.is_surely_depth { number } else { L::pick(self.is_depth(), number, 0) }
    }
}

/// A point's code.
#[derive(Clone, Copy)]
pub struct Code<L> {
    /// Its symbol.
    pub symbol: Symbol<L>,
    /// Twice the multiple, or an odd multiple less 1; plus 1 if the correction is negative. Or
    /// [`AS_LEFT`] and the like.
    pub number: L,
}

/// The lattice point nearest to a predicted entry, from 0 to `top`.
#[inline(always)]
pub fn nearest<L: Lanes>(predicted: L, top: i32) -> L {
    ((predicted + 4) >> KIND_BITS).clamp(0, top)
}

/// The encoder's code for a point whose interval holds the lattice points above `under`, up to that of
/// the entry `highest`. For all kinds but [`point::ON_LATTICE`], only that entry counts.
#[inline(always)]
pub fn choose<L: Lanes>(forecast: &Forecast<L>, reciprocal: u32, under: L, highest: L) -> Code<L> {
    let (kind, cell) = (highest & KIND_MASK, highest >> KIND_BITS);
    let (from, to) = (under - forecast.guess, cell - forecast.guess);
    // Mirrored if the interval is below the guess: the sizes above `near` and up to `far` will do.
    let sign = to >> 31;
    let (near, far) = ((from ^ sign).min(to ^ sign), (from ^ sign).max(to ^ sign));
    let unscaled = inlined!(|size: L| (size << 5).multiply_high(reciprocal) >> 4);
    let is_hit = near.below(0);
    let (near, far) = (unscaled(near), unscaled(far));
    let exponent = (near ^ far).top_bit().min(forecast.stride).max(0);
    let depth = L::pick(is_hit, 0, forecast.stride - exponent);
    let multiple = (near >> exponent) + 1;
    let size = L::pick(depth.is(0), multiple + multiple, multiple - 1);
    let by_depth = L::pick(is_hit, 0, size - sign);
    let has_depth = kind.is(point::ON_LATTICE) & depth.below(DEEPEST + 1);
    if !L::any(!has_depth) {
        return Code { symbol: Symbol::new(depth), number: by_depth };
    }
    let [left, right] = forecast.sides;
    let plain =
        L::pick((right >> KIND_BITS).is(cell), AS_LEFT - 1, (((to ^ sign) - sign) << 1) - sign);
    let plain = L::pick(to.is(0), 0, L::pick((left >> KIND_BITS).is(cell), AS_LEFT, plain));
    let special =
        L::pick(kind.is(point::FOREIGN), FOREIGN_NUMBER, kind & 3 ^ forecast.last_special);
    Code {
        symbol: Symbol::new(L::pick(has_depth, depth, (kind + PLAIN).min(SPECIAL))),
        number: L::pick(has_depth, by_depth, L::pick(kind.below(point::FOREIGN), plain, special)),
    }
}

impl<L: Lanes> Code<L> {
    /// The size of the correction, before it is scaled.
    #[inline(always)]
    pub fn size(&self, stride: L) -> L {
        let odd = self.symbol.oddness();
        let number = if self.symbol.may_be_rare() { self.number.max(0) } else { self.number };
        (number >> (odd ^ 1) | odd) << self.symbol.exponent(stride) & i32::MAX
    }

    /// Whether the kind is [`point::FOREIGN`], if the symbol is [`SPECIAL`].
    #[inline(always)]
    pub fn is_foreign(&self) -> L::Mask {
        self.number.is(FOREIGN_NUMBER)
    }

    /// The point's entry. `zero` is the lattice point that stands in for [`point::ZERO`], or −1 if the
    /// guess does, as for missing values.
    #[inline(always)]
    pub fn entry(&self, forecast: &Forecast<L>, strides: Strides, zero: i32, top: i32) -> L {
        let (size, sign) = (self.size(forecast.stride), self.number << 31 >> 31);
        let size = size - self.symbol.if_depth((size * strides.shortfall) >> 5);
        let cell = forecast.guess + ((size ^ sign) - sign);
        if !self.symbol.may_be_rare() {
            return cell << KIND_BITS;
        }
        let side = L::pick(self.number.is(AS_LEFT), forecast.sides[0], forecast.sides[1]);
        let cell = L::pick(self.number.below(0), side >> KIND_BITS, cell);
        let entry = cell << KIND_BITS | (self.symbol.id - PLAIN).max(0);
        let kind = L::pick(
            self.is_foreign(),
            point::FOREIGN,
            (self.number ^ forecast.last_special) & 3 | point::MARKER,
        );
        let at_zero = if zero < 0 { forecast.guess } else { zero.into() };
        let stand_in = L::pick(kind.is(point::ZERO), at_zero, forecast.guess);
        let stand_in =
            L::pick(kind.below(point::LEAST), stand_in, L::pick(kind.is(point::LEAST), 0, top));
        L::pick(self.symbol.id.is(SPECIAL), stand_in << KIND_BITS | kind, entry)
    }
}
