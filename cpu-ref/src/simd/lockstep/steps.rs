//! The steps that each instruction set provides, and the types that they work on.

use bytemuck::{Pod, Zeroable};
use lopc_format::dense::rans::Share;
use lopc_format::dense::tile::LANES;

/// A byte for each lane.
pub type Bytes = [u8; LANES];

/// Each lane's range coder.
pub type States = [u32; LANES];

/// As many code words as a round can give or take.
pub type CodeWords = [[u8; 2]; LANES];

/// The rANS frequency of a one bit in each of an edge's contexts. Context 0 is for lanes that code
/// nothing: there a one is certain, and so leaves the state alone.
#[derive(Clone, Copy)]
pub struct Ones {
    pub(super) whole: [u32; 32],
    /// The low and the high bytes, each in two halves, as byte shuffles want them.
    #[cfg(target_arch = "x86_64")]
    pub(super) bytes: [[[u8; 16]; 2]; 2],
}

impl Ones {
    /// From each context's frequency.
    pub fn new(whole: [u32; 32]) -> Self {
        Self {
            whole,
            #[cfg(target_arch = "x86_64")]
            bytes: [0, 8].map(|shift| bytemuck::cast(whole.map(|ones| (ones >> shift) as u8))),
        }
    }
}

/// A bit waits to be encoded as one byte: its context, plus this if the bit is 0.
pub const ZERO_BIT: u8 = 0x80;

/// What each value of a byte of features adds to a score.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Weights {
    /// A 16-entry table for each nibble of the byte, stored twice, so that `pshufb` can look up 32
    /// lanes at once.
    pub(super) halves: [Bytes; 2],
    pub(super) whole: [u8; 256],
}

// SAFETY: it holds only bytes, and 320 of them leave no padding.
unsafe impl Zeroable for Weights {}
// SAFETY: as above.
unsafe impl Pod for Weights {}

impl Weights {
    /// From the weight of each bit.
    pub fn new(bits: [i8; 8]) -> Self {
        let mut whole = [0u8; 256];
        for (bit, weight) in bits.into_iter().enumerate() {
            for lower in 0..1 << bit {
                whole[1 << bit | lower] = whole[lower].wrapping_add_signed(weight);
            }
        }
        let half = |shift: usize| std::array::from_fn(|value| whole[(value % 16) << shift]);
        Self { halves: [half(0), half(4)], whole }
    }
}

/// The steps. `portable` is their specification.
pub trait Lockstep: Copy {
    /// A byte of features for each lane, ready to be weighed for several edges.
    type Feature: Copy;

    /// The set of lanes whose byte has this bit.
    fn with_bit(self, bytes: &Bytes, bit: usize) -> u32;

    /// The set of lanes whose byte is not zero.
    fn non_zero(self, bytes: &Bytes) -> u32;

    /// Prepares for [`Self::weigh`].
    fn feature(self, bytes: &Bytes) -> Self::Feature;

    /// The wrapping sum of the features' weights. Lanes outside the set may get anything.
    fn weigh(self, set: u32, weights: &[Weights], features: &[Self::Feature]) -> Bytes;

    /// Encodes a symbol in each lane, and returns how many code words it put at the end of `room`.
    /// It may change all of `room`.
    fn push(self, states: &mut States, shares: &[Share; LANES], room: &mut CodeWords) -> usize;

    /// [`Self::push`] for contexts, with [`ZERO_BIT`] where they code a zero.
    fn push_bits(
        self,
        states: &mut States,
        ones: &Ones,
        symbols: &Bytes,
        room: &mut CodeWords,
    ) -> usize;

    /// Takes a symbol out of each lane's state, and returns how many code words it used.
    fn pop(self, states: &mut States, shares: &[Share; LANES], words: &CodeWords) -> usize;

    /// Decodes a bit in each lane's context, as a byte of ones or zeros. Also returns how many code
    /// words it used.
    fn pop_bits(
        self,
        states: &mut States,
        ones: &Ones,
        contexts: &Bytes,
        words: &CodeWords,
    ) -> (Bytes, usize);
}

/// The lanes in a set, lowest first.
#[inline(always)]
pub fn each_lane(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (set != 0).then(|| set.trailing_zeros() as usize % LANES);
        set &= set.wrapping_sub(1);
        lane
    })
}

/// rANS divides the state by a frequency, and vectors cannot divide integers. They multiply by
/// `NEARLY_ONE / frequency` in f32 instead. The quotient is below 2²⁰, so in any rounding mode the
/// estimate is right or 1 short, and the remainder shows which.
#[cfg(target_arch = "x86_64")]
pub(super) const NEARLY_ONE: f32 = 1.0 - 4.0 * f32::EPSILON;
