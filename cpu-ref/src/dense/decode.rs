//! A tile's chunk to its symbols.

use std::hint::select_unpredictable;

use lopc_format::Error;
use lopc_format::dense::model::{COLUMNS, TOKEN_CONTEXTS};
use lopc_format::dense::rans::{self, IDLE, Share, TOTAL};
use lopc_format::dense::tile::LANES;
use lopc_format::stream::MALFORMED_CHUNK;

use super::model::Shares;
use super::raw::RawReader;
use super::symbols::{TOKEN_SYMBOLS, token_symbol};
use crate::memory;
use crate::simd::lockstep::{Bytes, CodeWords, Lockstep, Ones, States, each_lane};

/// The rANS decoder's look-up table: for each context, the token that owns each of the 4,096 slots.
pub struct Slots<'a> {
    tokens: Vec<[u8; TOTAL as usize]>,
    shares: &'a [Share; TOKEN_SYMBOLS],
}

impl<'a> Slots<'a> {
    pub fn new(shares: &'a Shares) -> Result<Self, Error> {
        let mut tokens = memory::zeroed::<[u8; TOTAL as usize]>(TOKEN_CONTEXTS)?;
        for (slots, shares) in tokens.iter_mut().zip(shares.tokens.as_chunks::<COLUMNS>().0) {
            for (token, share) in (0..).zip(shares).skip(1) {
                slots[share.start() as usize..][..share.frequency() as usize].fill(token);
            }
        }
        Ok(Self { tokens, shares: &shares.tokens })
    }

    /// The token that a state holds next, and its share.
    #[inline(always)]
    fn owner(&self, context: u32, state: u32) -> (u32, Share) {
        let token = self.tokens[context as usize][rans::slot(state) as usize].into();
        (token, self.shares[usize::from(token_symbol(context, token)) % TOKEN_SYMBOLS])
    }
}

/// A chunk that is being read. Past its end code words are zero, and [`Self::finish`] fails.
#[derive(Clone, Copy)]
pub struct Decoder<'a> {
    states: States,
    words: &'a [[u8; 2]],
    next: usize,
    pub raw: RawReader<'a>,
    raw_words: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(chunk: &'a [u8], lanes: u32) -> Result<Self, Error> {
        let (count, bytes) = chunk.split_first_chunk().ok_or(MALFORMED_CHUNK)?;
        let raw_words = u32::from_le_bytes(*count) as usize;
        let after_raw = bytes.as_chunks::<4>().0.get(raw_words..).ok_or(MALFORMED_CHUNK)?;
        let (stored, words) = after_raw.split_at_checked(lanes as usize).ok_or(MALFORMED_CHUNK)?;
        let mut states = [IDLE; LANES];
        for (state, &stored) in states.iter_mut().zip(stored) {
            *state = u32::from_le_bytes(stored);
        }
        let words = words.as_flattened().as_chunks().0;
        let decoder = Self { states, words, next: 0, raw: RawReader::new(bytes), raw_words };
        if states.iter().all(|&state| state >= IDLE) { Ok(decoder) } else { Err(MALFORMED_CHUNK) }
    }

    /// Decodes a token for each lane in the set.
    #[inline(always)]
    pub fn tokens(
        &mut self,
        all: impl Lockstep,
        slots: &Slots,
        set: u32,
        contexts: &[u32; LANES],
    ) -> [u32; LANES] {
        let (mut tokens, mut shares) = ([0; LANES], [Share::WHOLE; LANES]);
        for lane in each_lane(set) {
            (tokens[lane], shares[lane]) = slots.owner(contexts[lane], self.states[lane]);
        }
        let mut padded = None;
        let words = self.upcoming(&mut padded);
        self.next += all.pop(&mut self.states, &shares, words);
        tokens
    }

    /// [`Self::tokens`] one lane at a time, lowest first, which is quicker for a round with few.
    #[inline(always)]
    pub fn token(&mut self, slots: &Slots, lane: usize, context: u32) -> u32 {
        let (token, share) = slots.owner(context, self.states[lane]);
        let rest = share.pop(self.states[lane]);
        let word = self.words.get(self.next).map_or(0, |&word| u16::from_le_bytes(word));
        self.states[lane] = select_unpredictable(rest < IDLE, rest << 16 | u32::from(word), rest);
        self.next += usize::from(rest < IDLE);
        token
    }

    /// Decodes a bit, as a byte of ones or zeros, for each lane whose context is not 0.
    #[inline(always)]
    pub fn bits(&mut self, all: impl Lockstep, ones: &Ones, contexts: &Bytes) -> Bytes {
        let mut padded = None;
        let words = self.upcoming(&mut padded);
        let (bits, used) = all.pop_bits(&mut self.states, ones, contexts, words);
        self.next += used;
        bits
    }

    /// The next 32 code words, which is the most that a round takes. Near the chunk's end they are
    /// copied to `padded`, with zeros after them.
    #[inline(always)]
    fn upcoming<'b>(&self, padded: &'b mut Option<CodeWords>) -> &'b CodeWords
    where
        'a: 'b,
    {
        let rest = &self.words[self.next.min(self.words.len())..];
        match rest.first_chunk() {
            Some(words) => words,
            None => padded.insert(pad(rest)),
        }
    }

    /// Checks that the chunk held just what was read.
    pub fn finish(&self) -> Result<(), Error> {
        let is_spent = self.states == [IDLE; LANES]
            && self.next.next_multiple_of(2) == self.words.len()
            && self.raw.words_read() == self.raw_words;
        // No mutation spends a chunk exactly, so a fuzzer would never reach the later stages.
        let suffices = self.next <= self.words.len() && self.raw.words_read() <= self.raw_words;
        if is_spent || cfg!(fuzzing) && suffices { Ok(()) } else { Err(MALFORMED_CHUNK) }
    }
}

#[cold]
fn pad(last_words: &[[u8; 2]]) -> CodeWords {
    let mut padded = [[0; 2]; LANES];
    padded[..last_words.len()].copy_from_slice(last_words);
    padded
}
