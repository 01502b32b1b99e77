//! A code's number as a *class*, which is entropy-coded, and raw bits, as in an Elias gamma code.

use super::correction::{AS_LEFT, SPECIAL, Symbol};
use super::history::{History, SYMBOL_TABLES};
use super::lanes::Lanes;

/// The classes below this one are the length of the number, less the bits that are raw in any class.
const ESCAPE: i32 = 13;
/// The most raw bits, which is what [`ESCAPE`] has: the size and the sign.
const MAX_RAW_BITS: i32 = 28;

/// The first of the tables for each sort of symbol.
const EVEN_TABLES: i32 = SYMBOL_TABLES;
const ODD_TABLES: i32 = EVEN_TABLES + 9;
const PLAIN_TABLES: i32 = ODD_TABLES + 9;
const SPECIAL_TABLES: i32 = PLAIN_TABLES + 5;
/// The tables for symbols and classes together.
pub const TABLES: usize = SPECIAL_TABLES as usize + 2;

/// The bits of a pass's *bias*: how much larger than expected its corrections are, in half octaves.
pub const BIAS_BITS: u32 = 4;
/// A pass with fewer cells has a bias of 0, which is not stored.
pub const BIASED_CELLS: u32 = 8;

/// The bias of a pass in which [`History::size`] has grown by `growth` over so many points.
#[inline(always)]
pub fn bias(growth: i32, points: u32) -> i32 {
    ((growth + 17 * points as i32).max(0) as u32 / (2 * points).max(1)).min(15) as i32 - 8
}

/// The binary logarithm, in halves, of the size that a number is expected to have, without the bias.
/// For a special point it is 1 among mostly special ones, and otherwise 0. From −64 to 63.
#[inline(always)]
pub fn expected<L: Lanes>(history: History<L>, symbol: Symbol<L>, stride: L) -> L {
    let expected = (history.size() >> 3) - ((symbol.exponent(stride) + symbol.oddness()) << 1);
    if !symbol.may_be_rare() {
        return expected;
    }
    L::pick(symbol.id.is(SPECIAL), L::pick(history.is_mostly_special(), 1, 0), expected)
}

/// How the number after a symbol is coded.
#[derive(Clone, Copy)]
pub struct Scheme<L> {
    /// The table for its class.
    pub table: L,
    /// Its low bits that are raw in any class.
    shift: L,
    symbol: Symbol<L>,
}

impl<L: Lanes> Scheme<L> {
    /// For a symbol with its [`expected`] size, in a pass with this bias.
    #[inline(always)]
    pub fn new(symbol: Symbol<L>, expected: L, bias: i32) -> Self {
        let level = expected + (bias + 3);
        let (shift, rest) = (((level - 5) >> 1).max(0), level.min(L::from(8) - (level & 1)).max(0));
        let odd = symbol.oddness();
        let mut table = rest + EVEN_TABLES + (odd << 3) + odd;
        if symbol.may_be_rare() {
            table = L::pick(symbol.is_depth(), table, ((rest + 1) >> 1) + PLAIN_TABLES);
            table = L::pick(symbol.id.is(SPECIAL), expected + SPECIAL_TABLES, table);
        }
        Self { table, shift, symbol }
    }

    /// The class of a number.
    #[inline(always)]
    pub fn class(&self, number: L) -> L {
        let length = ((number >> self.shift).top_bit() + 1).min(ESCAPE);
        if !self.symbol.may_be_rare() {
            return length;
        }
        L::pick(
            self.symbol.id.is(SPECIAL),
            number,
            L::pick(number.below(0), L::from(ESCAPE) - number, length),
        )
    }

    /// How many of the number's low bits follow a class.
    #[inline(always)]
    pub fn raw_bits(&self, class: L) -> L {
        let bits = (self.shift + (class - 1).max(0)).min(MAX_RAW_BITS);
        let bits = L::pick(class.is(ESCAPE), MAX_RAW_BITS, bits);
        if !self.symbol.may_be_rare() {
            return bits;
        }
        L::pick(class.above(ESCAPE) | self.symbol.id.is(SPECIAL), 0, bits)
    }

    /// The number, from its class and its `bits` raw bits.
    #[inline(always)]
    pub fn number(&self, class: L, raw: L, bits: L) -> L {
        let number = class.min(1).min(L::from(ESCAPE) - class) << bits | raw;
        if !self.symbol.may_be_rare() {
            return number;
        }
        let number = L::pick(class.above(ESCAPE), L::from(ESCAPE + 1 + AS_LEFT) - class, number);
        L::pick(self.symbol.id.is(SPECIAL), class, number)
    }
}
