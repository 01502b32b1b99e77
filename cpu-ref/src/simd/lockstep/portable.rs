//! The lanes' steps in plain Rust, one lane after another.

use lopc_format::dense::rans::{self, IDLE, Share};
use lopc_format::dense::tile::LANES;

use super::steps::{Bytes, CodeWords, Lockstep, Ones, States, Weights, ZERO_BIT, each_lane};

#[derive(Clone, Copy)]
pub struct Portable;

impl Portable {
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl Lockstep for Portable {
    type Feature = Bytes;

    #[inline(always)]
    fn with_bit(self, bytes: &Bytes, bit: usize) -> u32 {
        let mut set = 0;
        for (group, bytes) in bytes.as_chunks().0.iter().enumerate() {
            // The product gathers the low bits of all eight bytes in the top one.
            let bits = u64::from_le_bytes(*bytes) >> bit & 0x0101_0101_0101_0101;
            set |= ((bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32) << (8 * group);
        }
        set
    }

    #[inline(always)]
    fn non_zero(self, bytes: &Bytes) -> u32 {
        self.with_bit(&bytes.map(|byte| byte.min(1)), 0)
    }

    #[inline(always)]
    fn feature(self, bytes: &Bytes) -> Bytes {
        *bytes
    }

    #[inline(always)]
    fn weigh(self, set: u32, weights: &[Weights], features: &[Bytes]) -> Bytes {
        let mut scores = [0u8; LANES];
        for lane in each_lane(set) {
            for (weights, feature) in weights.iter().zip(features) {
                scores[lane] = scores[lane].wrapping_add(weights.whole[usize::from(feature[lane])]);
            }
        }
        scores
    }

    #[inline(always)]
    fn push(self, states: &mut States, shares: &[Share; LANES], room: &mut CodeWords) -> usize {
        let mut count = 0;
        for (state, &share) in states.iter_mut().zip(shares).rev() {
            push(state, share, room, &mut count);
        }
        count
    }

    #[inline(always)]
    fn push_bits(
        self,
        states: &mut States,
        ones: &Ones,
        symbols: &Bytes,
        room: &mut CodeWords,
    ) -> usize {
        let mut count = 0;
        for lane in each_lane(self.non_zero(symbols).reverse_bits()).map(|lane| LANES - 1 - lane) {
            let ones = ones.whole[usize::from(symbols[lane]) % ones.whole.len()];
            let share = Share::of_bit(symbols[lane] < ZERO_BIT, ones);
            push(&mut states[lane], share, room, &mut count);
        }
        count
    }

    #[inline(always)]
    fn pop(self, states: &mut States, shares: &[Share; LANES], words: &CodeWords) -> usize {
        let mut count = 0;
        for (state, &share) in states.iter_mut().zip(shares) {
            pop(state, share, words, &mut count);
        }
        count
    }

    #[inline(always)]
    fn pop_bits(
        self,
        states: &mut States,
        ones: &Ones,
        contexts: &Bytes,
        words: &CodeWords,
    ) -> (Bytes, usize) {
        let (mut bits, mut count) = ([u8::MAX; LANES], 0);
        for lane in each_lane(self.non_zero(contexts)) {
            let ones = ones.whole[usize::from(contexts[lane]) % ones.whole.len()];
            let bit = rans::slot(states[lane]) < ones;
            bits[lane] = u8::from(bit).wrapping_neg();
            pop(&mut states[lane], Share::of_bit(bit, ones), words, &mut count);
        }
        (bits, count)
    }
}

#[inline(always)]
fn push(state: &mut u32, share: Share, room: &mut CodeWords, count: &mut usize) {
    // The word is stored in any case, and kept only if the state overflows.
    let overflows = share.overflows(*state);
    room[LANES - 1 - *count % LANES] = (*state as u16).to_le_bytes();
    *count += usize::from(overflows);
    *state = share.push(*state >> (16 * u32::from(overflows)));
}

#[inline(always)]
fn pop(state: &mut u32, share: Share, words: &CodeWords, count: &mut usize) {
    let rest = share.pop(*state);
    let refilled = rest << 16 | u32::from(u16::from_le_bytes(words[*count % LANES]));
    *state = std::hint::select_unpredictable(rest < IDLE, refilled, rest);
    *count += usize::from(rest < IDLE);
}
