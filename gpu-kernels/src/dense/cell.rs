//! What the encoder keeps of a point between making its symbols and coding them.

use lopc_format::dense::edges::{self, EDGES};
use lopc_format::dense::model::COLUMNS;
use lopc_format::dense::predict;

/// A point's symbols, kept in one word until the field's frequencies are known: six bits for each
/// edge's direction, eight for an exact value, and the rest for its bin. A part is 0 if there is
/// nothing to code, and otherwise one more than its symbol.
#[derive(Clone, Copy)]
pub(super) struct Cell(pub u64);

impl Cell {
    const EXACT: usize = 6 * EDGES;
    const BIN: usize = Self::EXACT + 8;
    const FIRST_EXACT: u32 = predict::CONTEXTS * COLUMNS as u32;

    #[inline(always)]
    pub fn set_direction(&mut self, edge: usize, context: u32, is_above: bool) {
        self.set(6 * edge, 2 * context + u32::from(is_above));
    }

    #[inline(always)]
    pub fn set_exact(&mut self, context: u32, token: u32) {
        self.set(Self::EXACT, context * COLUMNS as u32 + token - Self::FIRST_EXACT);
    }

    #[inline(always)]
    pub fn set_bin(&mut self, context: u32, token: u32) {
        self.set(Self::BIN, context * COLUMNS as u32 + token);
    }

    #[inline(always)]
    fn set(&mut self, at: usize, symbol: u32) {
        self.0 |= u64::from(symbol + 1) << at;
    }

    #[inline(always)]
    fn get(self, at: usize, bits: u32) -> Option<u32> {
        ((self.0 >> at) as u32 % (1 << bits)).checked_sub(1)
    }

    #[inline(always)]
    pub fn has_directions(self) -> bool {
        !self.0.is_multiple_of(1 << Self::EXACT)
    }

    /// Twice the context among those of all edges, plus the direction.
    #[inline(always)]
    pub fn direction(self, edge: usize) -> Option<u32> {
        self.get(6 * edge, 6).map(|symbol| (2 * edge * edges::CONTEXTS) as u32 + symbol)
    }

    /// The context times [`COLUMNS`], plus the token.
    #[inline(always)]
    pub fn exact(self) -> Option<u32> {
        self.get(Self::EXACT, 8).map(|symbol| Self::FIRST_EXACT + symbol)
    }

    /// The context times [`COLUMNS`], plus the token.
    #[inline(always)]
    pub fn bin(self) -> Option<u32> {
        self.get(Self::BIN, 14)
    }
}
