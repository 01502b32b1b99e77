//! The entropy coder: table-based asymmetric numeral systems (tANS), with fixed tables.
//!
//! A tile has 32 *lanes*, which take the cells of a pass in turn. Each lane has a state, and all share
//! one stream of bits. No table is fitted to the field, so a tile is coded in a single visit, and a small
//! field pays for no model. A token's states follow each other, so that either way a point takes one
//! look-up.

use super::demand::Demand;
use super::frequencies::FREQUENCIES;
use super::history::{Outlook, TABLES, typical_spread};
use super::lanes::{Lanes, One};
use super::token::{FREE_BIT, PLAIN, SHAPE_BITS, Token};

/// The lanes of a tile. One whose finest level has fewer cells has that many.
pub const LANES: u32 = 32;
/// The bits of a state.
pub const STATE_BITS: i32 = 8;
/// The states of a table, and the sum of its frequencies.
pub const STATES: usize = 1 << STATE_BITS;

/// For each table and state, a [`Decoded`].
#[repr(C, align(16))]
pub struct Decoding(pub [[i32; STATES]; TABLES]);

/// For each table and [`Demand`], the [`Encoded`] of the cheapest token that covers it.
#[repr(C, align(16))]
pub struct Encoding(pub [[i32; Demand::COUNT]; TABLES]);

/// A token's part of a table.
#[derive(Clone, Copy)]
struct Share {
    token: Token<i32>,
    first_state: i32,
    frequency: i32,
}

/// The commonest token comes first, since a coder visits the low states most often.
fn shares(table: usize) -> impl Iterator<Item = Share> + Clone {
    let mut rows: [usize; FREQUENCIES.len()] = core::array::from_fn(|row| row);
    rows.sort_unstable_by_key(|&row| (!FREQUENCIES[row].1[table], row));
    let shares = rows.into_iter().scan(0, move |end, row| {
        let (token, frequency) = (FREQUENCIES[row].0, i32::from(FREQUENCIES[row].1[table]));
        *end += frequency;
        Some(Share { token, first_state: *end - frequency, frequency })
    });
    shares.filter(|share| share.frequency != 0)
}

/// Both sets of tables.
pub fn tables() -> (Encoding, Decoding) {
    let mut encoding = Encoding([[0; Demand::COUNT]; TABLES]);
    let mut decoding = Decoding([[0; STATES]; TABLES]);
    for table in 0..TABLES {
        let typical = Outlook { stride: One(14), anchor: One(14 + typical_spread(table)) };
        let mut costs = [u64::MAX; Demand::COUNT];
        for share in shares(table) {
            for state in 0..share.frequency {
                decoding.0[table][(share.first_state + state) as usize] = share.decoded(state);
            }
            let raw_bits = Token(One(share.token.0)).shape(typical).raw_bits.0;
            let cost = (1 << 16 << raw_bits) / share.frequency as u64;
            for (number, least) in costs.iter_mut().enumerate() {
                if cost < *least && share.token.covers(Demand::numbered(number as i32)) {
                    (*least, encoding.0[table][number]) = (cost, share.encoded());
                }
            }
        }
    }
    (encoding, decoding)
}

impl Share {
    /// For a cell that has no point in a pass: it takes no bits, and leaves the state as it is.
    const IDLE: Self = Self { token: PLAIN, first_state: 0, frequency: STATES as i32 };

    fn decoded(self, nth_state: i32) -> i32 {
        let shrunk = self.frequency + nth_state;
        let bits = STATE_BITS - shrunk.ilog2() as i32;
        self.token.0 | (((shrunk << bits) - STATES as i32) << 4 | bits) << FREE_BIT
    }

    fn encoded(self) -> i32 {
        self.token.0 & SHAPE_BITS | self.first_state << 16 | self.frequency << 7
    }
}

/// The entries for a cell that has no point in a pass: an [`Encoded`], and a [`Decoded`] for each state.
pub fn idle() -> (i32, [i32; STATES]) {
    (Share::IDLE.encoded(), core::array::from_fn(|state| Share::IDLE.decoded(state as i32)))
}

/// A token with how many bits the next state reads, and what it adds them to.
#[derive(Clone, Copy)]
pub struct Decoded<L>(pub L);

impl<L: Lanes> Decoded<L> {
    /// The token.
    #[inline(always)]
    pub fn token(self) -> Token<L> {
        Token(self.0)
    }

    /// The bits that the next state needs.
    #[inline(always)]
    pub fn bits(self) -> L {
        self.0 >> FREE_BIT & 15
    }

    /// The next state, from a window that begins with those bits.
    #[inline(always)]
    pub fn next_state(self, window: L) -> L {
        (self.0 >> (FREE_BIT + 4) | window & self.bits().ones()) & (STATES as i32 - 1)
    }
}

/// A token's shape with its frequency and its first state.
#[derive(Clone, Copy)]
pub struct Encoded<L>(pub L);

impl<L: Lanes> Encoded<L> {
    /// The token, which is good only for [`Token::shape`].
    #[inline(always)]
    pub fn token(self) -> Token<L> {
        Token(self.0)
    }

    /// From the state after the token: how many of its low bits go to the stream, and the state before.
    #[inline(always)]
    pub fn step_back(self, state: L) -> (L, L) {
        let (frequency, state) = (self.0 >> 7 & 511, state + STATES as i32);
        let most = L::from(STATE_BITS) - frequency.top_bit();
        let bits = most + ((state - (frequency << most)) >> 31);
        (bits, (self.0 >> 16 & 255) + (state >> bits) - frequency)
    }
}
