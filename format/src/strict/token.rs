//! A *token* is the entropy-coded part of a point's correction: its sort, what it is a multiple of, and
//! how large it is. The correction's sign and its middle bits follow as *raw* bits.
//!
//! The common tokens fit a correction closely. Others cover many, at the price of more raw bits, so a
//! table needs only a few dozen.

use super::correction::{Correction, sort};
use super::demand::Demand;
use super::history::Outlook;
use super::lanes::Lanes;

/// Where each part of a token's word begins. The *depth* is how often the stride is halved. The *least*
/// raw bits are 1 or 3 if the multiple is odd, and otherwise 0. The *class* is a signed size.
const LEAST: i32 = 5;
const HAS_LEADING_ONE: i32 = 7;
const SORT: i32 = 8;
const CLASS: i32 = 26;

/// The bits that [`Token::shape`] reads. An encoder needs no others.
pub const SHAPE_BITS: i32 = ((1 << HAS_LEADING_ONE) - 1) | -1 << CLASS;
/// The first of 15 bits that no token uses.
pub const FREE_BIT: i32 = SORT + 3;

/// A correction's size has at most 27 bits, and the sign is one more.
const MAX_RAW_BITS: i32 = 28;

/// A token's word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token<L>(pub L);

/// A multiple of the stride over 2^`depth`. Until it is given a class, it is 0.
pub const fn even(depth: i32) -> Token<i32> {
    Token(depth | i32::MIN)
}

/// An odd multiple of that.
pub const fn odd(depth: i32) -> Token<i32> {
    Token(even(depth).0 | 1 << LEAST)
}

/// A multiple of single lattice steps.
pub const PLAIN: Token<i32> = even(31);
/// The same for an exact point.
pub const EXACT: Token<i32> = PLAIN.of_sort(sort::EXACT);
/// The same for a fine point.
pub const FINE: Token<i32> = PLAIN.of_sort(sort::FINE);
/// The same special kind as last time.
pub const SPECIAL: Token<i32> = PLAIN.of_sort(sort::SPECIAL);
/// Any special kind, in three raw bits.
pub const SPECIAL_CODE: Token<i32> = Token(SPECIAL.0 | 3 << LEAST);
/// An exact point in the cell of the point on its left.
pub const AS_LEFT: Token<i32> = PLAIN.of_sort(sort::AS_LEFT);
/// The same on its right.
pub const AS_RIGHT: Token<i32> = PLAIN.of_sort(sort::AS_RIGHT);

impl Token<i32> {
    const fn of_sort(self, sort: i32) -> Self {
        Self(self.0 | sort << SORT)
    }

    /// For the corrections whose class is lower than this.
    pub const fn below(self, class: i32) -> Self {
        Self(self.0 & !(-1 << CLASS) | class << CLASS)
    }

    /// For the corrections of this class.
    pub const fn at(self, class: i32) -> Self {
        Self(self.below(class).0 | 1 << HAS_LEADING_ONE)
    }

    /// For corrections of any size.
    pub const fn any(self) -> Self {
        self.below(31)
    }

    /// Whether it can code every correction that a [`Demand`] stands for.
    pub fn covers(self, Demand { sort, depth, class }: Demand) -> bool {
        let (own_depth, own_class) = (self.0 & 31, self.0 >> CLASS);
        let (is_odd, has_leading_one) = (self.0 >> LEAST & 1 != 0, self.0 >> HAS_LEADING_ONE & 1);
        let fits_depth = if is_odd { depth == own_depth } else { depth <= own_depth };
        let fits_class = match class {
            None => !is_odd,
            Some(Demand::HIGHEST_CLASS) => self == self.any(),
            Some(Demand::LOWEST_CLASS) => own_class > Demand::LOWEST_CLASS,
            Some(class) => own_class == class || own_class > class && has_leading_one == 0,
        };
        let is_one_class = class == Some(own_class);
        self.0 >> SORT & 7 == sort
            && (self == SPECIAL_CODE
                || fits_depth && fits_class && is_one_class == (has_leading_one != 0))
    }
}

/// Where a token's raw bits go. With the sign in place of the lowest, they and the leading one are the
/// high bits of twice the correction's size.
#[derive(Clone, Copy)]
pub struct Shape<L> {
    /// The zeros after them.
    pub zeros: L,
    /// Where the leading one is among them, if the token has it.
    pub length: L,
    /// How many there are.
    pub raw_bits: L,
}

impl<L: Lanes> Token<L> {
    /// For a point with this outlook.
    #[inline(always)]
    pub fn shape(self, Outlook { stride, anchor }: Outlook<L>) -> Shape<L> {
        let least = self.0 >> LEAST & 3;
        let zeros = (stride - (self.0 & 31)).max(0) + (least & 1);
        let length = (anchor + (self.0 >> CLASS) - zeros).clamp(0, MAX_RAW_BITS);
        Shape { zeros, length, raw_bits: length.max(least) }
    }

    /// One of [`sort`].
    #[inline(always)]
    pub fn sort(self) -> L {
        self.0 >> SORT & 7
    }

    /// Whether its sort is another than [`sort::ON_LATTICE`].
    #[inline(always)]
    pub fn is_rare(self) -> L::Mask {
        self.0.has(7 << SORT)
    }

    /// The correction, from a window that begins with the raw bits.
    #[inline(always)]
    pub fn correction(self, shape: Shape<L>, window: L) -> Correction<L> {
        let raw = window & shape.raw_bits.ones();
        let leading_one = (self.0 >> HAS_LEADING_ONE & 1) << shape.length;
        let doubled = ((leading_one | raw) & -2 | self.0 >> LEAST & 1) << shape.zeros;
        Correction {
            sort: self.sort(),
            size: doubled >> 1 & ((1 << (MAX_RAW_BITS - 1)) - 1),
            sign: raw << 31 >> 31,
        }
    }
}

impl<L: Lanes> Shape<L> {
    /// The raw bits, from twice a correction's size plus 1 if it is negative.
    #[inline(always)]
    pub fn raw(self, signed_size: L) -> L {
        (signed_size >> self.zeros & -2 | signed_size & 1) & self.raw_bits.ones()
    }
}
