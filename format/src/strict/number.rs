//! A code's number as a *class*, which is entropy-coded, and raw bits, as in an Elias gamma code.

use super::correction::{AS_LEFT, Code, PLAIN, SPECIAL};
use super::history::{History, SYMBOL_TABLES};
use super::lanes::Lanes;

/// The classes below this one are the length of the size, once its sure bits are dropped.
const ESCAPE: i32 = 12;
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
pub fn expected<L: Lanes>(history: History<L>, symbol: L, stride: L) -> L {
    let code = Code { symbol, number: symbol };
    let dropped = code.exponent(stride) + L::pick(code.is_odd(), 1, 0);
    let expected = (history.size() >> 3) - dropped - dropped;
    L::pick(symbol.is(SPECIAL), L::pick(history.is_mostly_special(), 1, 0), expected)
}

/// How the number after a symbol is coded.
#[derive(Clone, Copy)]
pub struct Scheme<L> {
    /// The table for its class.
    pub table: L,
    /// The low bits of its size that are raw in any class.
    shift: L,
    symbol: L,
}

impl<L: Lanes> Scheme<L> {
    /// For a symbol with its [`expected`] size, in a pass with this bias.
    #[inline(always)]
    pub fn new(symbol: L, expected: L, bias: i32) -> Self {
        let shift = ((expected + (bias - 4)) >> 1).max(0);
        let rest = (expected + (bias + 3) - shift - shift).max(0);
        let by_depth = rest + L::pick(symbol.is(0), EVEN_TABLES, ODD_TABLES);
        let table = L::pick(symbol.below(PLAIN), by_depth, ((rest + 1) >> 1) + PLAIN_TABLES);
        Self { table: L::pick(symbol.is(SPECIAL), expected + SPECIAL_TABLES, table), shift, symbol }
    }

    /// The class of a number.
    #[inline(always)]
    pub fn class(&self, number: L) -> L {
        let length = ((number.max(0) >> 1 >> self.shift).top_bit() + 1).min(ESCAPE);
        let class = L::pick(number.below(0), L::from(ESCAPE) - number, length);
        L::pick(self.symbol.is(SPECIAL), number, class)
    }

    /// How many of the number's low bits follow a class.
    #[inline(always)]
    pub fn raw_bits(&self, class: L) -> L {
        let bits =
            L::pick(class.is(ESCAPE), MAX_RAW_BITS, (self.shift + class.max(1)).min(MAX_RAW_BITS));
        let is_odd = self.symbol.above(0) & self.symbol.below(PLAIN);
        let is_zero = (class | self.shift).is(0) & !is_odd;
        L::pick(is_zero | class.above(ESCAPE) | self.symbol.is(SPECIAL), 0, bits)
    }

    /// The number, from its class and its `bits` raw bits.
    #[inline(always)]
    pub fn number(&self, class: L, raw: L, bits: L) -> L {
        let leading = L::pick(class.above(0) & class.below(ESCAPE), 1, 0) << bits;
        let number =
            L::pick(class.above(ESCAPE), L::from(ESCAPE + 1 + AS_LEFT) - class, leading | raw);
        L::pick(self.symbol.is(SPECIAL), class, number)
    }
}
