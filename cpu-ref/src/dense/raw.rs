//! Raw bits: the low bits of residuals, which are as good as random and bypass the entropy coder.

use lopc_format::Word;

/// Packs raw bits from the low end up.
pub struct RawWriter<'a> {
    bytes: &'a mut [u8],
    written: usize,
    /// Fewer than 8 bits that are not in a whole byte yet.
    pending: u64,
    bits: u32,
}

impl<'a> RawWriter<'a> {
    /// `bytes` must be 8 longer than what is written, since every store is a whole `u64`.
    #[inline(always)]
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, written: 0, pending: 0, bits: 0 }
    }

    /// `raw` has no bits above these.
    #[inline(always)]
    pub fn put<W: Word>(&mut self, raw: W, bits: u32) {
        if bits > 32 && W::BITS > 32 {
            self.put_short(raw.to_u64() as u32, 32);
            self.put_short((raw.to_u64() >> 32) as u32, bits - 32);
        } else {
            self.put_short(raw.to_u64() as u32, bits);
        }
    }

    #[inline(always)]
    fn put_short(&mut self, raw: u32, bits: u32) {
        self.pending |= u64::from(raw) << self.bits;
        self.bits += bits;
        self.bytes[self.written..self.written + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.written += self.bits as usize / 8;
        self.pending >>= self.bits & !7;
        self.bits %= 8;
    }

    /// The bits, padded with zeros to whole 32-bit words.
    #[inline(always)]
    pub fn finish(mut self) -> &'a [u8] {
        self.put_short(0, 0);
        &self.bytes[..(self.written + usize::from(self.bits > 0)).next_multiple_of(4)]
    }
}

/// Unpacks raw bits. Past the end they are unspecified, which [`Self::words_read`] shows.
#[derive(Clone, Copy)]
pub struct RawReader<'a> {
    /// The raw bits and the rest of the chunk, which makes it at least 8 bytes.
    bytes: &'a [u8],
    position: usize,
}

impl<'a> RawReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// How many 32-bit words have been read, counting one that was read in part.
    pub fn words_read(&self) -> usize {
        self.position.div_ceil(32)
    }

    #[inline(always)]
    pub fn take<W: Word>(&mut self, bits: u32) -> W {
        let wide = if bits > 32 && W::BITS > 32 {
            self.take_short(32) | self.take_short(bits - 32) << 32
        } else {
            self.take_short(bits)
        };
        W::truncate(wide as i64)
    }

    #[inline(always)]
    fn take_short(&mut self, bits: u32) -> u64 {
        let (byte, skipped) = (self.position / 32 * 4, self.position % 32);
        self.position += bits as usize;
        let window = self.bytes.get(byte..).and_then(|rest| rest.first_chunk());
        window.map_or(0, |&window| u64::from_le_bytes(window)) >> skipped & ((1 << bits) - 1)
    }
}
