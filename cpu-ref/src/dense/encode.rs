//! A tile's symbols to its chunk: raw bits, the lanes' states, and their code words.

use lopc_format::Error;
use lopc_format::dense::edges::EDGES;
use lopc_format::dense::rans::{IDLE, Share};
use lopc_format::dense::tile::LANES;

use super::model::Shares;
use super::symbols::{Symbols, TOKEN_SYMBOLS};
use crate::simd::lockstep::{Bytes, CodeWords, Lockstep};
use crate::simd::prefetch;
use crate::{Isa, memory};

/// Rounds whose frequencies are looked up before any is coded. A vector load straight after the
/// scalar stores that fill it would stall, since store forwarding fails.
const BATCH: usize = 16;

/// One task's working memory.
#[derive(Default)]
pub struct Encoder {
    words: Vec<[u8; 2]>,
    directions: [Vec<Bytes>; EDGES],
}

impl Encoder {
    /// Encodes a tile's symbols and returns its chunk. rANS is last in, first out, so it starts
    /// with the last direction and ends with the first bin.
    pub fn chunk(
        &mut self,
        isa: Isa,
        shares: &Shares,
        symbols: Symbols,
        lanes: usize,
    ) -> Result<Vec<u8>, Error> {
        let (mut directions, mut most_words) = ([&[][..]; EDGES], symbols.tokens.len() + LANES);
        for ((stored, room), rounds) in
            symbols.directions.iter().zip(&mut self.directions).zip(&mut directions)
        {
            *rounds = stored.restore(isa, room)?;
            most_words += stored.symbols().len();
        }
        memory::lengthen(&mut self.words, most_words)?;
        let words = &mut self.words[..];
        let (states, first) = in_lockstep!(isa, |all| {
            let (mut states, mut first) = ([IDLE; LANES], words.len());
            for edge in symbols.edges.iter().rev().map(|&edge| usize::from(edge)) {
                let round = directions[edge].split_off_last().expect("each has its round");
                first -= all.push_bits(&mut states, &shares.ones[edge], round, room(words, first));
            }
            let (mut found, table) = ([[Share::WHOLE; LANES]; BATCH], &*shares.tokens);
            for rounds in symbols.tokens.rchunks(BATCH * lanes) {
                (1..=BATCH).for_each(|back| prefetch(rounds, (back * LANES).wrapping_neg()));
                for (found, round) in found.iter_mut().zip(rounds.chunks_exact(lanes)) {
                    for (share, &symbol) in found.iter_mut().zip(round) {
                        *share = table[usize::from(symbol) % TOKEN_SYMBOLS];
                    }
                }
                for round in found[..rounds.len() / lanes].iter().rev() {
                    first -= all.push(&mut states, round, room(words, first));
                }
            }
            (states, first)
        });
        let words = words[first..].as_flattened();
        let mut chunk = Vec::new();
        memory::reserve(&mut chunk, 4 + symbols.raw.len() + 4 * lanes + words.len() + 2)?;
        chunk.extend((symbols.raw.len() as u32 / 4).to_le_bytes());
        chunk.extend(&symbols.raw);
        chunk.extend(states[..lanes].iter().flat_map(|state| state.to_le_bytes()));
        chunk.extend(words);
        chunk.resize(chunk.len().next_multiple_of(4), 0);
        Ok(chunk)
    }
}

#[inline(always)]
fn room(words: &mut [[u8; 2]], end: usize) -> &mut CodeWords {
    words[..end].last_chunk_mut().expect("a symbol gives at most one word")
}
