//! A tile's symbols between the two passes of compression. The first pass finds and counts them;
//! they can be entropy-coded only once the counts of the whole field are known.

use lopc_format::Error;
use lopc_format::dense::edges::EDGES;
use lopc_format::dense::model::{COLUMNS, TOKEN_CONTEXTS};
use lopc_format::dense::tile::LANES;

use crate::simd::SLACK;
use crate::simd::lockstep::Bytes;
use crate::{Isa, memory};

/// The symbol of a lane that has nothing to code in a round.
pub const NO_TOKEN: u16 = (TOKEN_CONTEXTS * COLUMNS) as u16;
/// Tables of symbols are a power of two long, so that an index needs no check.
pub const TOKEN_SYMBOLS: usize = (NO_TOKEN as usize + 1).next_power_of_two();

#[inline(always)]
pub fn token_symbol(context: u32, token: u32) -> u16 {
    (context * COLUMNS as u32 + token) as u16
}

/// The index of a direction's context in `Ones`, which keeps 0 for lanes that code nothing.
#[inline(always)]
pub fn direction_context(context: u8) -> u8 {
    context + 1
}

/// All that a tile codes, in order. In a round, each lane codes at most one symbol.
#[derive(Default)]
pub struct Symbols {
    /// The rounds of token symbols, with one for each of the tile's lanes.
    pub tokens: Vec<u16>,
    /// The edge of each round of directions.
    pub edges: Vec<u8>,
    /// Each edge's rounds.
    pub directions: [Rounds; EDGES],
    pub raw: Vec<u8>,
}

/// One edge's rounds, a byte for each lane. Most lanes code nothing and hold 0, so to save memory
/// only a bitmap and the other bytes are kept.
#[derive(Default)]
pub struct Rounds {
    count: usize,
    bitmap: Vec<u8>,
    /// Followed by what vectors may read past them.
    symbols: Vec<u8>,
}

impl Rounds {
    /// Takes the first `count` rounds, and may clear the next. `scratch` grows as needed.
    pub fn new(
        isa: Isa,
        rounds: &mut [Bytes],
        count: usize,
        scratch: &mut Vec<u8>,
    ) -> Result<Self, Error> {
        rounds[count] = [0; LANES];
        let bytes = rounds[..count.next_multiple_of(2)].as_flattened();
        memory::lengthen(scratch, bytes.len() + SLACK)?;
        let mut bitmap = memory::zeroed(bytes.len() / 8)?;
        let kept = isa.drop_zeros(bytes, &mut bitmap, scratch);
        Ok(Self { count, bitmap, symbols: memory::copied(&scratch[..kept + SLACK])? })
    }

    /// The bytes that are not zero.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols[..self.symbols.len().saturating_sub(SLACK)]
    }

    /// The rounds as they were given, in `room`, which grows as needed.
    pub fn restore<'a>(&self, isa: Isa, room: &'a mut Vec<Bytes>) -> Result<&'a [Bytes], Error> {
        let even = self.count.next_multiple_of(2);
        memory::lengthen(room, even)?;
        isa.restore_zeros(&self.symbols, &self.bitmap, room[..even].as_flattened_mut());
        Ok(&room[..self.count])
    }
}
