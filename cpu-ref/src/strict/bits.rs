//! Streams of bits, lowest first.

use std::ops::Range;

/// Writes into a buffer that has room for all bits and eight bytes more.
pub struct Writer<'a> {
    bytes: &'a mut [u8],
    /// The whole bytes that are written, and the bits after them.
    written: usize,
    pending: u64,
    pending_bits: u32,
}

impl<'a> Writer<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, written: 0, pending: 0, pending_bits: 0 }
    }

    /// Appends up to 56 bits, above which `value` has none.
    #[inline(always)]
    pub fn put(&mut self, value: u64, bits: u32) {
        let (all, all_bits) = (self.pending | value << self.pending_bits, self.pending_bits + bits);
        self.bytes[self.written..self.written + 8].copy_from_slice(&all.to_le_bytes());
        self.written += all_bits as usize / 8;
        (self.pending, self.pending_bits) = (all >> (all_bits & 56), all_bits % 8);
    }

    /// Appends numbers of these lengths, given their lower and upper halves.
    #[inline(always)]
    pub fn put_all(&mut self, lengths: &[i32], [lower, upper]: [&[i32]; 2]) {
        let wide = |half: i32| u64::from(half as u32);
        let put_singly = |writer: &mut Self, numbers: Range<usize>| {
            for at in numbers {
                writer.put(wide(upper[at]) << 32 | wide(lower[at]), lengths[at] as u32);
            }
        };
        let fours = lengths.as_chunks::<4>().0.iter().zip(lower.as_chunks::<4>().0);
        // Four numbers mostly fit one write, and the writes are what must wait for each other.
        for (first, (&[a, b, c, d], four)) in (0..).step_by(4).zip(fours) {
            if (a | b | c | d) < 32 && a + b + c + d <= 56 {
                let bits = wide(four[0])
                    | wide(four[1]) << a
                    | (wide(four[2]) | wide(four[3]) << c) << (a + b);
                self.put(bits, (a + b + c + d) as u32);
            } else {
                put_singly(self, first..first + 4);
            }
        }
        put_singly(self, lengths.len() / 4 * 4..lengths.len());
    }

    /// Pads the bits with zeros to whole 32-bit words, and returns their bytes.
    #[inline(always)]
    pub fn finish(mut self) -> usize {
        self.put(0, 0);
        (self.written + usize::from(self.pending_bits != 0)).next_multiple_of(4)
    }
}

/// Up to 64 bits from a position. Those past the end are zero.
pub fn read(bytes: &[u8], position: usize, bits: u32) -> u64 {
    let rest = bytes.get(position / 8..).unwrap_or_default();
    let window = rest
        .first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
    (u128::from_le_bytes(window) >> (position % 8) & ((1 << bits) - 1)) as u64
}
