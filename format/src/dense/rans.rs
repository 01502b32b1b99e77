//! The entropy coder: rANS, the range variant of asymmetric numeral systems, with a 32-bit state
//! that is renormalised 16 bits at a time.
//!
//! A symbol with frequency f owns f consecutive *slots* out of M = [`TOTAL`], from its cumulative
//! frequency c. Encoding takes the state x to ⌊x / f⌋ × M + c + x mod f, and so adds about
//! log₂(M / f) bits to it. Decoding finds the symbol from x mod M and undoes that, so symbols
//! come out in the reverse of the order they went in.
//!
//! With c = 1024 and f = 3072, the state 65,536 becomes 21 × 4096 + 1024 + 1024 = 88,064. Its slot
//! is 2048, one of that symbol's, and 21 × 3072 + 2048 − 1024 is 65,536 again.

/// Frequencies add up to 2^this.
pub const PRECISION: u32 = 12;
/// The sum of the frequencies in a context.
pub const TOTAL: u32 = 1 << PRECISION;
/// The lower bound of a normalised state, L in the literature. Encoding starts from it, so a
/// decoder that has read all symbols must end on it.
pub const IDLE: u32 = 1 << 16;

/// A symbol's slots: its frequency in the high half, and its cumulative frequency in the low half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Share(pub u32);

impl Share {
    /// A symbol with probability 1. Coding it changes nothing, so a lane with nothing to code takes
    /// it.
    pub const WHOLE: Self = Self::new(0, TOTAL);

    /// The `frequency` slots from `start` on.
    #[inline(always)]
    pub const fn new(start: u32, frequency: u32) -> Self {
        Self(frequency << 16 | start)
    }

    /// The share of a bit, in a context where a one has this frequency. Ones come first.
    #[inline(always)]
    pub const fn of_bit(bit: bool, ones: u32) -> Self {
        if bit { Self::new(0, ones) } else { Self::new(ones, TOTAL - ones) }
    }

    /// The first slot.
    #[inline(always)]
    pub const fn start(self) -> u32 {
        self.0 & 0xFFFF
    }

    /// The number of slots.
    #[inline(always)]
    pub const fn frequency(self) -> u32 {
        self.0 >> 16
    }

    /// Whether the encoder must renormalise before [`Self::push`], by writing out the state's low
    /// 16 bits as a *code word*. Otherwise the result would not fit 32 bits.
    #[inline(always)]
    pub const fn overflows(self, state: u32) -> bool {
        state >> (32 - PRECISION) >= self.frequency()
    }

    /// Encodes the symbol.
    #[inline(always)]
    pub const fn push(self, state: u32) -> u32 {
        state + state / self.frequency() * (TOTAL - self.frequency()) + self.start()
    }

    /// Decodes the symbol, which holds the state's [`slot`]. If the result is below [`IDLE`], the
    /// decoder shifts a code word in.
    #[inline(always)]
    pub const fn pop(self, state: u32) -> u32 {
        (state >> PRECISION) * self.frequency() + slot(state) - self.start()
    }
}

/// The slot that tells the next symbol.
#[inline(always)]
pub const fn slot(state: u32) -> u32 {
    state % TOTAL
}
