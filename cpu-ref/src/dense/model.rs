//! The model's table, its chunk, and the counts that it is made from.

use lopc_format::Error;
use lopc_format::dense::edges::{self, EDGES};
use lopc_format::dense::model::{self, COLUMNS, ODDS_ROWS, ROWS, STENCIL_ROW, TOKEN_CONTEXTS};
use lopc_format::dense::model::{TOKEN_ROWS, WEIGHT_ROWS};
use lopc_format::dense::predict::WEIGHTS;
use lopc_format::dense::rans::{Share, TOTAL};
use lopc_format::stream::MALFORMED_CHUNK;

use super::symbols::{NO_TOKEN, Symbols, TOKEN_SYMBOLS, direction_context};
use crate::memory;
use crate::simd::lockstep::{Ones, ZERO_BIT};

pub struct Model {
    rows: Box<[[u8; COLUMNS]; ROWS]>,
}

/// The model as the rANS coder needs it: each token's slots, and each edge's frequencies of a one.
pub struct Shares {
    pub tokens: Box<[Share; TOKEN_SYMBOLS]>,
    pub ones: [Ones; EDGES],
}

/// How often each symbol occurs.
pub struct Counts {
    tokens: Tally<TOKEN_SYMBOLS, 4>,
    directions: Vec<Tally<256, 4>>,
}

/// A histogram split over several tables, so that a run of one symbol does not make each increment
/// wait for the one before.
struct Tally<const SYMBOLS: usize, const TABLES: usize>(Box<[[u32; SYMBOLS]; TABLES]>);

impl<const SYMBOLS: usize, const TABLES: usize> Tally<SYMBOLS, TABLES> {
    fn new() -> Result<Self, Error> {
        Ok(Self(memory::zeroed(TABLES)?.try_into().expect("it has that length")))
    }

    fn add(&mut self, symbols: &[impl Copy + Into<usize>]) {
        let (groups, rest) = symbols.as_chunks::<TABLES>();
        let tables = &mut *self.0;
        let mut add = |group: &[_]| {
            for (table, &symbol) in tables.iter_mut().zip(group) {
                // Only the count of `NO_TOKEN` can wrap.
                let count = &mut table[Into::<usize>::into(symbol) % SYMBOLS];
                *count = count.wrapping_add(1);
            }
        };
        groups.iter().for_each(|group| add(group));
        add(rest);
    }

    fn of(&self, symbol: usize) -> u32 {
        self.0.iter().map(|table| table[symbol]).sum()
    }
}

impl Counts {
    pub fn new() -> Result<Self, Error> {
        let directions = (0..EDGES).map(|_| Tally::new()).collect::<Result<_, _>>()?;
        Ok(Self { tokens: Tally::new()?, directions })
    }

    pub fn add(&mut self, symbols: &Symbols) {
        self.tokens.add(&symbols.tokens);
        for (tally, rounds) in self.directions.iter_mut().zip(&symbols.directions) {
            tally.add(rounds.symbols());
        }
    }
}

impl Model {
    pub fn new() -> Self {
        Self { rows: Box::new([[0; COLUMNS]; ROWS]) }
    }

    pub fn stencil(&self) -> [i32; WEIGHTS] {
        let pairs = self.rows[STENCIL_ROW].as_chunks().0;
        std::array::from_fn(|weight| i16::from_le_bytes(pairs[weight]).into())
    }

    pub fn set_stencil_weight(&mut self, number: usize, weight: i16) {
        self.rows[STENCIL_ROW].as_chunks_mut().0[number] = weight.to_le_bytes();
    }

    pub fn edge_weight(&self, edge: usize, feature: usize) -> i8 {
        self.rows[WEIGHT_ROWS + edge][feature] as i8
    }

    pub fn set_edge_weight(&mut self, edge: usize, feature: usize, weight: i8) {
        self.rows[WEIGHT_ROWS + edge][feature] = weight as u8;
    }

    /// From the counts of all parts of the field.
    pub fn set_frequencies(&mut self, parts: &[Counts]) {
        for (symbol, code) in self.rows[TOKEN_ROWS..].as_flattened_mut().iter_mut().enumerate() {
            *code = model::count_code(parts.iter().map(|part| part.tokens.of(symbol)).sum());
        }
        for (edge, row) in self.rows[ODDS_ROWS..TOKEN_ROWS].iter_mut().enumerate() {
            for (context, odds) in (0..).zip(&mut row[..edges::CONTEXTS]) {
                let count = |symbol: u8| {
                    parts.iter().map(|part| part.directions[edge].of(symbol.into())).sum()
                };
                let one = direction_context(context);
                *odds = model::odds(count(one | ZERO_BIT), count(one));
            }
        }
    }

    pub fn shares(&self) -> Shares {
        let mut tokens = Box::new([Share::default(); TOKEN_SYMBOLS]);
        let contexts = tokens.as_chunks_mut::<COLUMNS>().0;
        for (shares, codes) in contexts[..TOKEN_CONTEXTS].iter_mut().zip(&self.rows[TOKEN_ROWS..]) {
            model::share_slots(|token| codes[token], |token, share| shares[token] = share);
        }
        tokens[usize::from(NO_TOKEN)] = Share::WHOLE;
        let mut ones = [[TOTAL; _]; EDGES];
        for (ones, row) in ones.iter_mut().zip(&self.rows[ODDS_ROWS..]) {
            for (context, &odds) in (0..).zip(&row[..edges::CONTEXTS]) {
                ones[usize::from(direction_context(context))] = model::frequency_of_one(odds);
            }
        }
        Shares { tokens, ones: ones.map(Ones::new) }
    }

    pub fn to_chunk(&self) -> Vec<u8> {
        let mut chunk = vec![0; ROWS];
        for (number, row) in self.rows.iter().enumerate() {
            let length = row.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            chunk[number] = length as u8;
            chunk.extend_from_slice(&row[..length]);
        }
        chunk.resize(chunk.len().next_multiple_of(4), 0);
        chunk
    }

    pub fn from_chunk(chunk: &[u8]) -> Result<Self, Error> {
        let (lengths, mut rest) = chunk.split_at_checked(ROWS).ok_or(MALFORMED_CHUNK)?;
        let mut model = Self::new();
        for (row, &length) in model.rows.iter_mut().zip(lengths) {
            let stored = rest.split_off(..length.into()).ok_or(MALFORMED_CHUNK)?;
            row.get_mut(..stored.len()).ok_or(MALFORMED_CHUNK)?.copy_from_slice(stored);
        }
        if rest.len() < 4 { Ok(model) } else { Err(MALFORMED_CHUNK) }
    }
}
