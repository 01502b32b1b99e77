//! What the corrections of a cell's earlier points suggest about the next one.
//!
//! Each cell keeps four moving averages in one word, and hands them down to its parts in the next
//! level. They depend on corrections alone and never on values, so reading the bits need not wait for
//! prediction.

use super::correction::{Correction, Strides, sort};
use super::lanes::Lanes;

/// Where each part of the word begins. The first two are in sixteenths: the anchor, and the stride
/// before it is limited. The next two are the shares, out of 60, of special and of exact points. The
/// last is the low two bits of the latest special kind.
const PRECISION: i32 = 9;
const SPECIALS: i32 = 18;
const EXACTS: i32 = 24;
const LAST_SPECIAL: i32 = 30;

/// What is left of the four averages when the word is shifted right by 2.
const QUARTERS: i32 = 127 | 127 << PRECISION | 15 << SPECIALS | 15 << EXACTS;

/// The quarters of a bit by which the stride is longer than what recent corrections were multiples of.
const HEADROOM: i32 = 5;

/// The tables for anchors that are 0, 1 and so on above the stride, up to this.
const SPREADS: i32 = 6;
/// Each of those comes twice: the second is for a stride that the tile's longest limits. Then there
/// are three tables each for cells that had special and exact points.
const SPECIAL_TABLES: i32 = 2 * SPREADS;
const EXACT_TABLES: i32 = SPECIAL_TABLES + 3;
/// The entropy coder's tables.
pub const TABLES: usize = EXACT_TABLES as usize + 3;

/// The two exponents that a token is relative to.
#[derive(Clone, Copy)]
pub struct Outlook<L> {
    /// That of the stride at depth 0.
    pub stride: L,
    /// That of eight times the usual correction, and at least the stride's.
    pub anchor: L,
}

/// How far the anchor is typically above the stride where a table is used.
pub fn typical_spread(table: usize) -> i32 {
    if (table as i32) < SPECIAL_TABLES { table as i32 / 2 } else { SPREADS / 2 }
}

/// A cell's word.
#[derive(Clone, Copy)]
pub struct History<L>(pub L);

impl<L: Lanes> History<L> {
    /// Before a tile's first point, for a lattice up to `top`.
    #[inline(always)]
    pub fn first(top: i32, strides: Strides) -> Self {
        let anchor = (top as u32 | 8).ilog2() as i32;
        let precision = 16 * (anchor - 7).min(strides.longest).max(0) + 4 * HEADROOM;
        Self((anchor << 4 | precision << PRECISION).into())
    }

    /// For the next point.
    #[inline(always)]
    pub fn outlook(self, strides: Strides) -> Outlook<L> {
        let stride = self.unlimited_stride().min(strides.longest);
        Outlook { stride, anchor: (self.0 >> 4 & 31).max(stride) }
    }

    #[inline(always)]
    fn unlimited_stride(self) -> L {
        self.0 >> (PRECISION + 4) & 31
    }

    /// The low two bits of the latest special kind.
    #[inline(always)]
    pub fn last_special(self) -> L {
        self.0 >> LAST_SPECIAL & 3
    }

    /// The table for the next token.
    #[inline(always)]
    pub fn table(self, Outlook { stride, anchor }: Outlook<L>) -> L {
        let spread = (anchor - stride).min(SPREADS - 1);
        let ordinary = spread + spread + (self.unlimited_stride() - stride).min(1);
        if !L::any(self.0.has(56 << SPECIALS | 56 << EXACTS)) {
            return ordinary;
        }
        let (specials, exacts) = (self.0 >> SPECIALS & 63, self.0 >> EXACTS & 63);
        let share = L::pick(specials.above(7), specials, exacts);
        let first = L::pick(specials.above(7), SPECIAL_TABLES, EXACT_TABLES) + (share >> 5);
        L::pick(share.above(7), L::pick(share.above(53), first + 1, first), ordinary)
    }

    /// With one more lattice point, which counts for a quarter.
    #[inline(always)]
    pub fn after_lattice_point(self, size: L, stride: L) -> Self {
        let new =
            Self::anchor_of(size, stride) | (size | L::from(1) << stride).low_bit() << PRECISION;
        Self(self.0 - self.quarters() + (new << 2) + (HEADROOM << PRECISION))
    }

    /// With one more point of any sort, given what [`Self::after_lattice_point`] makes of it.
    #[inline(always)]
    pub fn after(self, usual: Self, correction: &Correction<L>, stride: L) -> Self {
        let (quarters, is_special) = (self.quarters(), correction.sort.is(sort::SPECIAL));
        let (anchor, precision) = (quarters & 127, quarters >> PRECISION & 127);
        let new_anchor = Self::anchor_of(correction.size, stride) << 2;
        // A stride that stayed long among exact points would keep the anchor up.
        let shorter = precision.min(new_anchor + (HEADROOM - 16)).max(0);
        let is_cell = correction.sort.below(sort::SPECIAL);
        let new = L::pick(is_cell & !correction.size.is(0), new_anchor, anchor)
            | L::pick(is_cell, shorter, precision) << PRECISION
            | L::pick(is_special, 15 << SPECIALS, 15 << EXACTS);
        let change = L::pick(is_special, correction.special_change(), 0) << LAST_SPECIAL;
        Self(L::pick(
            correction.sort.is(sort::ON_LATTICE),
            usual.0,
            (self.0 - quarters + new) ^ change,
        ))
    }

    #[inline(always)]
    fn quarters(self) -> L {
        self.0 >> 2 & QUARTERS
    }

    #[inline(always)]
    fn anchor_of(size: L, stride: L) -> L {
        (size << 3 | L::from(1) << stride).top_bit()
    }
}
