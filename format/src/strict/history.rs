//! What the codes of a cell's earlier points suggest about the next one.
//!
//! Each cell keeps four moving averages in one word, and hands them down to its parts in the next
//! level. They depend on codes alone and never on values, so reading the bits need not wait for
//! prediction.

use super::correction::{Code, EXACT, PLAIN, SPECIAL, Strides};
use super::lanes::Lanes;

/// Where each part of the word begins. The first two are binary logarithms, in sixteenths, of the
/// corrections' sizes and of what they were multiples of. The next two are the shares, out of 60, of
/// special and of exact points. The last is the low two bits of the latest special kind.
const PRECISION: i32 = 9;
const SPECIALS: i32 = 18;
const EXACTS: i32 = 24;
const LAST_SPECIAL: i32 = 30;

/// What is left of the four averages when the word is shifted right by 2.
const QUARTERS: i32 = 127 | 127 << PRECISION | 15 << SPECIALS | 15 << EXACTS;

/// The tables for symbols.
pub const SYMBOL_TABLES: i32 = 21;

/// A cell's word.
#[derive(Clone, Copy)]
pub struct History<L>(pub L);

impl<L: Lanes> History<L> {
    /// Before a tile's first point, for a lattice up to `top`.
    #[inline(always)]
    pub fn first(top: i32, strides: Strides) -> Self {
        let size = ((top as u32 | 1).ilog2() as i32 - 3).max(0);
        Self((size << 4 | (size - 4).min(strides.longest).max(0) << (PRECISION + 4)).into())
    }

    /// The logarithm of the recent corrections' size, in sixteenths.
    #[inline(always)]
    pub fn size(self) -> L {
        self.0 & 511
    }

    #[inline(always)]
    fn precision(self) -> L {
        self.0 >> PRECISION & 511
    }

    /// The exponent of the stride at depth 0: a few times what recent corrections were multiples of.
    #[inline(always)]
    pub fn stride(self, strides: Strides) -> L {
        ((self.precision() + 40) >> 4).min(strides.longest)
    }

    /// The low two bits of the latest special kind.
    #[inline(always)]
    pub fn last_special(self) -> L {
        self.0 >> LAST_SPECIAL & 3
    }

    /// Whether at least half of the recent points were special.
    #[inline(always)]
    pub fn is_mostly_special(self) -> L::Mask {
        self.0.has(32 << SPECIALS)
    }

    /// The table for the next symbol.
    #[inline(always)]
    pub fn table(self, stride: L) -> L {
        let headroom = (stride + stride - (self.precision() >> 3)).clamp(0, 4);
        let spread = ((self.size() - self.precision() + 32) >> 5).clamp(0, 2);
        let ordinary = headroom * 3 + spread;
        if !L::any(self.0.has(56 << SPECIALS | 56 << EXACTS)) {
            return ordinary;
        }
        let (specials, exacts) = (self.0 >> SPECIALS & 63, self.0 >> EXACTS & 63);
        let share = L::pick(specials.above(7), specials, exacts);
        let first = L::pick(specials.above(7), 18, 15) + (share >> 5);
        L::pick(share.above(7), L::pick(share.above(53), first + 1, first), ordinary)
    }

    /// With one more point, which counts for a quarter.
    #[inline(always)]
    pub fn after(self, code: &Code<L>, stride: L) -> Self {
        let quarters = self.0 >> 2 & QUARTERS;
        let (size, precision, symbol) =
            (quarters & 127, quarters >> PRECISION & 127, code.symbol.id);
        let correction = code.size(stride);
        // A guess that hits the interval has missed its middle by a little.
        let near_miss = size.min(precision - 6).max(0);
        let (is_zero, new_size) = (correction.is(0), correction.top_bit() << 2);
        let new_precision = (stride - symbol).max(0) << 2;
        if !code.symbol.may_be_rare() {
            let new = L::pick(
                is_zero,
                near_miss | precision << PRECISION,
                new_size | new_precision << PRECISION,
            );
            return Self(self.0 - quarters + new);
        }
        let says_precision = symbol.below(EXACT) & !(symbol | code.number).is(0);
        let aged =
            self.0 - quarters + (L::pick(says_precision, new_precision, precision) << PRECISION);
        let new_size = L::pick(is_zero, L::pick(code.symbol.is_depth(), near_miss, 0), new_size);
        let ordinary = aged + new_size + L::pick(symbol.above(PLAIN), 15 << EXACTS, 0);
        let change = L::pick(code.is_foreign(), 0, code.number) << LAST_SPECIAL;
        Self(L::pick(symbol.is(SPECIAL), (aged + size + (15 << SPECIALS)) ^ change, ordinary))
    }
}
