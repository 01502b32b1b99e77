//! Streams of bits, lowest first.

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
