//! Streams of bits, lowest first.

use bytemuck::cast_slice;
use lopc_format::{Error, Word};

use crate::memory::zeroed;

/// The numbers that are joined together.
const RUN: usize = 128;

/// More bytes than a tile's code or its literals can take.
const MOST_BYTES: usize = 1 << 16;

/// What a [`Writer`] writes into. With this length no write needs a check.
pub type Buffer = [u8; MOST_BYTES + 8];

pub fn buffer() -> Result<Box<Buffer>, Error> {
    Ok(zeroed(size_of::<Buffer>())?.try_into().expect("the length is right"))
}

pub struct Writer<'a> {
    bytes: &'a mut Buffer,
    /// The bits that are written, and those of them after the last whole byte.
    position: usize,
    pending: u64,
}

impl<'a> Writer<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a mut Buffer) -> Self {
        Self { bytes, position: 0, pending: 0 }
    }

    /// Appends up to 56 bits, above which `value` has none.
    #[inline(always)]
    pub fn put(&mut self, value: u64, bits: u32) {
        let (first, skipped) = (self.position / 8 % MOST_BYTES, self.position % 8);
        let all = self.pending | value << skipped;
        self.bytes[first..first + 8].copy_from_slice(&all.to_le_bytes());
        self.pending = all >> ((skipped + bits as usize) & 56);
        self.position += bits as usize;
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
        let count = lengths.len().min(RUN / 2);
        let fours = pairs[..count].as_chunks().0.iter().zip(sums[..count].as_chunks().0);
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
        assert!(self.position / 8 < MOST_BYTES);
        self.position.div_ceil(32) * 4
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
