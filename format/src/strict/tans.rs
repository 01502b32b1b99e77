//! The entropy coder: table-based asymmetric numeral systems (tANS), with fixed tables.
//!
//! A tile has 32 *lanes*, which take the cells of a pass in turn. Each lane has one state for symbols
//! and one for classes, and all share one stream of bits. No table is fitted to the field, so a tile
//! is coded in a single visit, and a small field pays for no model.

use super::frequencies::FREQUENCIES;
use super::lanes::Lanes;
use super::number::TABLES;

/// The lanes of a tile. One whose finest level has fewer cells has that many.
pub const LANES: u32 = 32;
/// The bits of a state.
pub const STATE_BITS: i32 = 8;
/// The states of a table, and the sum of its frequencies.
pub const STATES: usize = 1 << STATE_BITS;
/// The tokens of a table: its symbols or classes.
pub const TOKENS: usize = 16;

/// For each table and state: the token, then 4 bits for how many bits to read, then what to add them to.
#[repr(C, align(16))]
pub struct Decoding(pub [[u16; STATES]; TABLES]);

/// The inverse of [`Decoding`].
#[repr(C, align(16))]
pub struct Encoding {
    /// For each table and token: its frequency less 1, and in the upper byte the sum of those before it.
    pub shares: [[u16; TOKENS]; TABLES],
    /// For each table, the states of token 0 in rising order, then those of token 1, and so on.
    pub states: [[u8; STATES]; TABLES],
}

/// Both sets of tables.
pub fn tables() -> (Encoding, Decoding) {
    let mut encoding = Encoding { shares: [[0; TOKENS]; TABLES], states: [[0; STATES]; TABLES] };
    let mut decoding = Decoding([[0; STATES]; TABLES]);
    for (table, frequencies) in FREQUENCIES.iter().enumerate() {
        let frequency = |token: usize| u32::from(frequencies[token]);
        let start = |token: usize| (0..token).map(frequency).sum::<u32>();
        let mut seen = [0; TOKENS];
        for state in 0..STATES {
            // A token's k-th state is due at (k + ½) / frequency; the earliest goes next.
            let due = |a: usize, b: usize| (2 * seen[a] + 1) * frequency(b);
            let waiting = (0..TOKENS).filter(|&token| seen[token] < frequency(token));
            let token = waiting.min_by(|&a, &b| due(a, b).cmp(&due(b, a))).unwrap_or(0);
            let shrunk = frequency(token) + seen[token];
            let bits = STATE_BITS as u32 - shrunk.ilog2();
            let base = (shrunk << bits) - STATES as u32;
            decoding.0[table][state] = (base << 8 | bits << 4 | token as u32) as u16;
            encoding.shares[table][token] = (start(token) << 8 | (frequency(token) - 1)) as u16;
            encoding.states[table][(start(token) + seen[token]) as usize] = state as u8;
            seen[token] += 1;
        }
    }
    (encoding, decoding)
}

/// An entry of [`Decoding`].
#[derive(Clone, Copy)]
pub struct Decoded<L>(pub L);

impl<L: Lanes> Decoded<L> {
    /// The token.
    #[inline(always)]
    pub fn token(self) -> L {
        self.0 & 15
    }

    /// The bits that the next state needs.
    #[inline(always)]
    pub fn bits(self) -> L {
        self.0 >> 4 & 15
    }

    /// The next state, from a window that begins with those bits.
    #[inline(always)]
    pub fn next_state(self, window: L) -> L {
        (self.0 >> 8) + (window & self.bits().ones())
    }
}

/// Encodes a token with this entry of [`Encoding::shares`]. Returns how many of the state's low bits go
/// to the stream, and the place of the earlier state in the table's [`Encoding::states`].
#[inline(always)]
pub fn encode<L: Lanes>(state: L, share: L) -> (L, L) {
    let (frequency, state) = ((share & 255) + 1, state + STATES as i32);
    let most = L::from(STATE_BITS) - frequency.top_bit();
    let bits = most + ((state - (frequency << most)) >> 31);
    (bits, (share >> 8) + (state >> bits) - frequency)
}
