//! Memory that remembers which of its bytes were written, and moves data for a whole warp.

use crate::vector::{Indices, LANES, Row, ballot, each, members};

/// What unwritten memory holds, so that nothing can count on zeros.
pub const POISON: u32 = 0xa5a5_a5a5;
/// A mark has one bit for each written byte of its word, and above them the writer's epoch.
pub const WRITTEN: u32 = 0xf;
pub const EPOCH_SHIFT: u32 = 4;

/// Up to 16 bytes for each lane, a row for each word. One or two bytes are in the low bits.
pub type Payload = [Row; 4];

/// The part of a warp's access that falls into one variable or allocation.
pub struct Request {
    pub lanes: u32,
    /// In bytes, and aligned to `bytes`.
    pub offsets: [u32; LANES],
    pub bytes: usize,
    /// The first word of each lane.
    pub words: Indices,
}

impl Request {
    #[inline(always)]
    pub fn new(lanes: u32, offsets: [u32; LANES], bytes: usize) -> Self {
        Self { lanes, offsets, bytes, words: Indices::new(each(|lane| offsets[lane] / 4)) }
    }

    /// How many words each lane touches.
    #[inline(always)]
    pub fn parts(&self) -> usize {
        self.bytes.div_ceil(4)
    }

    /// The bytes that a lane touches in each of its words, a bit each.
    #[inline(always)]
    fn byte_mask(&self, lane: usize) -> u32 {
        ((1 << self.bytes.min(4)) - 1) << (self.offsets[lane] % 4)
    }

    #[inline(always)]
    pub fn load(&self, words: &[u32], payload: &mut Payload) {
        for (part, row) in payload.iter_mut().enumerate().take(self.parts()) {
            let values = self.words.gather(&words[part..], self.lanes);
            row.blend(each(|lane| values[lane] >> (self.offsets[lane] % 4 * 8)), self.lanes);
        }
    }

    #[inline(always)]
    pub fn store(&self, words: &mut [u32], payload: &Payload) {
        if self.bytes < 4 {
            for lane in members(self.lanes) {
                self.set(words, lane, payload[0][lane].into());
            }
        }
        for (part, row) in payload.iter().enumerate().take(self.bytes / 4) {
            self.words.scatter(&mut words[part..], row, self.lanes);
        }
    }

    /// One lane's value, of at most 8 bytes.
    #[inline(always)]
    pub fn get(&self, words: &[u32], lane: usize) -> u64 {
        let at = self.offsets[lane] as usize;
        match self.bytes {
            8 => u64::from(words[at / 4 + 1]) << 32 | u64::from(words[at / 4]),
            4 => words[at / 4].into(),
            bytes => (words[at / 4] >> (at % 4 * 8) & ((1 << (8 * bytes)) - 1)).into(),
        }
    }

    #[inline(always)]
    pub fn set(&self, words: &mut [u32], lane: usize, value: u64) {
        let at = self.offsets[lane] as usize;
        match self.bytes {
            1 => bytemuck::cast_slice_mut(words)[at] = value as u8,
            2 => bytemuck::cast_slice_mut(words)[at / 2] = value as u16,
            4 => words[at / 4] = value as u32,
            _ => (words[at / 4], words[at / 4 + 1]) = (value as u32, (value >> 32) as u32),
        }
    }
}

pub struct Cells {
    pub words: Vec<u32>,
    pub marks: Vec<u32>,
    /// No mark has a later epoch.
    pub last_epoch: u32,
}

impl Cells {
    pub fn new(bytes: u64) -> Self {
        let words = bytes.div_ceil(4) as usize;
        Self { words: vec![POISON; words], marks: vec![0; words], last_epoch: 0 }
    }

    /// An epoch above that of every mark so far, with room for a launch's epochs after it.
    pub fn next_epoch(&mut self) -> u32 {
        if self.last_epoch > u32::MAX >> (EPOCH_SHIFT + 1) {
            self.marks.iter_mut().for_each(|mark| *mark &= WRITTEN);
            self.last_epoch = 0;
        }
        self.last_epoch + 1
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        let end = offset + bytes.len();
        bytemuck::cast_slice_mut(&mut self.words)[offset..end].copy_from_slice(bytes);
        let first_whole = offset.next_multiple_of(4).min(end);
        let past_whole = (end / 4 * 4).max(first_whole);
        self.marks[first_whole / 4..past_whole / 4].fill(WRITTEN);
        (offset..first_whole).chain(past_whole..end).for_each(|byte| self.set_written(byte, true));
    }

    pub fn is_written(&self, byte: usize) -> bool {
        self.marks[byte / 4] >> (byte % 4) & 1 != 0
    }

    pub fn set_written(&mut self, byte: usize, written: bool) {
        let mark = &mut self.marks[byte / 4];
        *mark = *mark & !(1 << (byte % 4)) | u32::from(written) << (byte % 4);
    }

    /// The lanes that ask for an unwritten byte, and those that ask for one of `epoch` or later.
    #[inline(always)]
    pub fn survey(&self, request: &Request, epoch: u32) -> [u32; 2] {
        let (mut unwritten, mut recent) = (0, 0);
        for part in 0..request.parts() {
            let marks = request.words.gather(&self.marks[part..], request.lanes);
            unwritten |= ballot(|lane| !marks[lane] & request.byte_mask(lane) != 0);
            recent |= ballot(|lane| marks[lane] >> EPOCH_SHIFT >= epoch);
        }
        [unwritten & request.lanes, recent & request.lanes]
    }

    /// Blocks may share a word byte by byte, so part of a word gets no epoch.
    #[inline(always)]
    pub fn mark(&mut self, request: &Request, epoch: u32) {
        self.last_epoch = self.last_epoch.max(epoch);
        if request.bytes < 4 {
            for lane in members(request.lanes) {
                let mark = &mut self.marks[request.offsets[lane] as usize / 4];
                *mark = *mark & WRITTEN | request.byte_mask(lane);
            }
        }
        let marks = [epoch << EPOCH_SHIFT | WRITTEN; LANES];
        for part in 0..request.bytes / 4 {
            request.words.scatter(&mut self.marks[part..], &marks, request.lanes);
        }
    }
}
