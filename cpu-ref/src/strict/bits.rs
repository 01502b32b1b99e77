//! Streams of bits, lowest first.

use bytemuck::cast_slice;
use lopc_format::Word;

/// The numbers that are joined together.
const RUN: usize = 128;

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

    /// Appends numbers of these lengths, given their lower and upper halves. The slices are aligned to
    /// eight bytes.
    #[inline(always)]
    pub fn put_all(&mut self, lengths: &[i32], [lower, upper]: [&[i32]; 2]) {
        let mut next = 0;
        while next < lengths.len() {
            let run = next..lengths.len().min(next + RUN);
            let fours = next..next + run.len() / 4 * 4;
            if self
                .put_fours(cast_slice(&lengths[fours.clone()]), cast_slice(&lower[fours.clone()]))
            {
                next = fours.end;
            }
            for at in next..run.end {
                self.put(
                    u64::from(upper[at] as u32) << 32 | u64::from(lower[at] as u32),
                    lengths[at] as u32,
                );
            }
            next = run.end;
        }
    }

    /// Appends a run whose items are two numbers each, unless a number is too long for that. Writes must
    /// wait for each other, so numbers are joined first, and four mostly fit one.
    #[inline(always)]
    fn put_fours(&mut self, lengths: &[u64], numbers: &[u64]) -> bool {
        const LOW: u64 = u32::MAX as u64;
        let (mut pairs, mut sums, mut excess) = ([0; RUN / 2], [0; RUN / 2], 0);
        for (((pair, sum), &lengths), &numbers) in
            pairs.iter_mut().zip(&mut sums).zip(lengths).zip(numbers)
        {
            *pair = numbers & LOW | numbers >> 32 << (lengths % 64);
            *sum = (lengths & LOW) + (lengths >> 32);
            excess |= lengths + (3 << 32 | 3);
        }
        // Two numbers of up to 28 bits fit one write.
        if excess & !(31 << 32 | 31) != 0 {
            return false;
        }
        let fours = pairs.as_chunks().0.iter().zip(sums.as_chunks().0).take(lengths.len() / 2);
        for (&[first, second], &[first_bits, second_bits]) in fours {
            if first_bits + second_bits <= 56 {
                self.put(first | second << first_bits, (first_bits + second_bits) as u32);
            } else {
                self.put(first, first_bits as u32);
                self.put(second, second_bits as u32);
            }
        }
        true
    }

    /// Pads the bits with zeros to whole 32-bit words, and returns their bytes.
    #[inline(always)]
    pub fn finish(mut self) -> usize {
        self.put(0, 0);
        (self.written + usize::from(self.pending_bits != 0)).next_multiple_of(4)
    }
}

/// Up to a word's bits from a position. Those past the end are zero.
#[inline(always)]
pub fn read<W: Word>(bytes: &[u8], position: usize, bits: u32) -> W {
    let window = |first: usize| {
        let rest = bytes.get(first..).unwrap_or_default();
        u64::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)))
    };
    let mut all = u128::from(window(position / 8));
    if W::BITS > 32 {
        all |= u128::from(window(position / 8 + 8)) << 64;
    }
    W::truncate((all >> (position % 8) & ((1 << bits.min(W::BITS)) - 1)) as i64)
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}
