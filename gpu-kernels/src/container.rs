//! The header, the index and the checksums, for any codec whose blocks each own a chunk.

use lopc_format::checksum::{HEADER_SEED, term};
use lopc_format::header::{extra_offset, offset};
use lopc_format::stream::INDEX_ENTRY_BYTES;

use crate::block::{self, Exchange};
use crate::control::{Control, Damage};
use crate::intrinsics::Integer;
use crate::memory::Shared;
use crate::{Global, THREADS, look_back, warp};

/// A stream in device memory. As a kernel of one block, it writes the header once all else is done.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Container {
    /// The stream's first word.
    pub stream: Global<u32>,
    /// The bytes that may be written, or the length of a stream that is read, index included.
    pub bytes: u64,
    /// A zeroed word for each chunk, through which blocks add up the chunks' lengths; see
    /// `look_back`.
    pub sums: Global<u64>,
    /// The call's control words.
    pub control: Global<Control>,
    /// The header's length.
    pub header_bytes: u32,
    /// The number of chunks.
    pub chunks: u32,
}

kernels!(Container; write_header: Exchange => run);

#[inline(always)]
unsafe fn run(container: &Container, exchange: Shared<Exchange>) {
    let (position, control) = (block::thread(), container.control);
    let checksum_position = offset::CHECKSUM as u32 / 4;
    let is_mine = position < container.header_bytes / 4;
    let word = if is_mine { control.header::<u32>(0).at(position).load() } else { 0 };
    let is_summed = is_mine && position != checksum_position;
    let own = if is_summed { term(HEADER_SEED, position, word) } else { 0 };
    let checksum = block::reduce(own, exchange, u32::add);
    if is_mine && control.stream_bytes().load() <= container.bytes {
        container.stream.at(position).store(if is_summed { word } else { checksum });
    }
}

impl Container {
    /// With the lengths that the header in the control words states, unless that has been refused.
    #[inline(always)]
    pub(crate) unsafe fn as_stated(&self) -> Option<Self> {
        let byte =
            |at: usize| self.control.header::<u32>(at / 4 * 4).load() >> (8 * (at % 4)) & 0xFF;
        let header_bytes =
            extra_offset(byte(offset::RANK) as usize) as u32 + 4 * byte(offset::EXTRA_WORDS);
        let stated = Self { bytes: self.control.stream_bytes().load(), header_bytes, ..*self };
        (field!(self.control, Control, refusal).load() == 0).then_some(stated)
    }

    /// The number of the chunk that this block is to work on.
    #[inline(always)]
    pub(crate) unsafe fn take_chunk(&self, exchange: Shared<Exchange>) -> u32 {
        let taken = field!(self.control, Control, taken_chunks);
        block::broadcast(if block::thread() == 0 { taken.fetch_add(1) } else { 0 }, exchange)
    }

    /// Publishes a chunk's length, which later chunks need for their offsets. The sooner, the less
    /// they wait.
    #[inline(always)]
    pub(crate) unsafe fn announce(&self, number: u32, bytes: u32) {
        if block::thread() == 0 {
            look_back::announce(self.sums, number, bytes);
        }
    }

    /// Finds the place of a chunk that was announced; `None` if the stream has no room for it.
    #[inline(always)]
    pub(crate) unsafe fn place(
        &self,
        number: u32,
        bytes: u32,
        exchange: Shared<Exchange>,
    ) -> Option<Chunk> {
        let start = self.start(number, bytes, exchange);
        let end = start + u64::from(bytes);
        if number + 1 == self.chunks && block::thread() == 0 {
            self.control.stream_bytes().store(end);
        }
        (end <= self.bytes).then_some(self.chunk(number, start, bytes))
    }

    /// Writes the index entry of a chunk whose words have all been written.
    #[inline(always)]
    pub(crate) unsafe fn seal(&self, chunk: &Chunk, exchange: Shared<Exchange>) {
        let checksum = block::reduce(chunk.terms, exchange, u32::add);
        let half = block::thread();
        if half < 2 {
            self.entry(chunk.number).at(half).store(if half == 0 { chunk.bytes } else { checksum });
        }
    }

    /// Finds a chunk by the index; `None`, and a report, if it does not lie within the stream.
    #[inline(always)]
    pub(crate) unsafe fn open(&self, number: u32, exchange: Shared<Exchange>) -> Option<Chunk> {
        let own = if block::thread() == 0 { self.entry(number).load() } else { 0 };
        self.announce(number, own);
        let bytes = block::broadcast(own, exchange);
        let start = self.start(number, bytes, exchange);
        let end = start + u64::from(bytes);
        let fits = if number + 1 == self.chunks { end == self.bytes } else { end <= self.bytes };
        let is_sound = fits && (start | end).is_multiple_of(4);
        if !is_sound && block::thread() == 0 {
            self.control.report(Damage::Index);
        }
        is_sound.then_some(self.chunk(number, start, bytes))
    }

    /// Reports what is wrong with a chunk whose words have all been read, if anything.
    #[inline(always)]
    pub(crate) unsafe fn check(
        &self,
        chunk: &Chunk,
        is_well_formed: bool,
        exchange: Shared<Exchange>,
    ) {
        let checksum = block::reduce(chunk.terms, exchange, u32::add);
        if block::thread() == 0 {
            if checksum != self.entry(chunk.number).at(1).load() {
                self.control.report(Damage::Checksum);
            } else if !is_well_formed {
                self.control.report(Damage::Malformed);
            }
        }
    }

    #[inline(always)]
    unsafe fn start(&self, number: u32, bytes: u32, exchange: Shared<Exchange>) -> u64 {
        let before =
            if warp::index() == 0 { look_back::resolve(self.sums, number, bytes) } else { 0 };
        self.entry_offset(self.chunks) + block::broadcast(before, exchange)
    }

    #[inline(always)]
    pub(crate) fn entry_offset(&self, number: u32) -> u64 {
        u64::from(self.header_bytes) + u64::from(number) * INDEX_ENTRY_BYTES as u64
    }

    #[inline(always)]
    pub(crate) fn entry(&self, number: u32) -> Global<u32> {
        self.stream.plus_bytes(self.entry_offset(number))
    }

    #[inline(always)]
    fn chunk(&self, number: u32, start: u64, bytes: u32) -> Chunk {
        Chunk { words: self.stream.plus_bytes(start), number, bytes, terms: 0, summed: 0 }
    }
}

/// Reads or writes one chunk of the stream, and sums its checksum on the way. The words must
/// therefore pass in order and without gaps.
pub(crate) struct Chunk {
    pub words: Global<u32>,
    number: u32,
    pub bytes: u32,
    /// This thread's share of the checksum.
    terms: u32,
    /// The words that have passed.
    pub summed: u32,
}

impl Chunk {
    /// Writes the words that follow those written so far, up to `end`. `source` counts from the first
    /// of them.
    #[inline(always)]
    pub unsafe fn write(&mut self, end: u32, source: impl Fn(u32) -> u32) {
        let mut index = self.first_index(self.summed);
        while self.summed + index < end {
            let (position, word) = (self.summed + index, source(index));
            self.words.at(position).store(word);
            self.terms = self.terms.wrapping_add(term(self.number, position, word));
            index += THREADS;
        }
        self.summed = end;
    }

    /// Reads the words from `start`, which is not past those read so far, up to `end`.
    #[inline(always)]
    pub unsafe fn read(&mut self, start: u32, end: u32, target: Shared<u32>) {
        const LOADS: usize = 4;
        let mut first = start + self.first_index(start);
        while first < end {
            let mut words = [0; LOADS];
            let position = |load: usize| first + load as u32 * THREADS;
            unroll!(LOADS, |load| if position(load) < end {
                words[load] = self.words.at(position(load)).load();
            });
            unroll!(LOADS, |load| if position(load) < end {
                target.at(position(load) - start).store(words[load]);
                let term = term(self.number, position(load), words[load]);
                self.terms =
                    self.terms.wrapping_add(if position(load) < self.summed { 0 } else { term });
            });
            first = position(LOADS);
        }
        self.summed = self.summed.max(end);
    }

    /// Which word after `start` this thread takes first. Chunks start anywhere, so the threads are
    /// rotated until each warp's 32 words are one aligned 128-byte line.
    #[inline(always)]
    unsafe fn first_index(&self, start: u32) -> u32 {
        let skew = self.words.at(start).address() as u32 / 4 % warp::LANES;
        block::thread().wrapping_sub(skew) % THREADS
    }
}
