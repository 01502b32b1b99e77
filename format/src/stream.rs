//! The container: a header, an index, and chunks that can be checked and decoded apart.

use crate::Error;
use crate::checksum::checksum;
use crate::header::Header;

/// An index entry: the chunk's length in bytes, a multiple of 4, and then its checksum.
pub const INDEX_ENTRY_BYTES: usize = 8;

/// A chunk is not what was written.
pub const WRONG_CHECKSUM: Error = Error::Damaged("a chunk's checksum is wrong");
/// The index does not describe the bytes after it.
pub const WRONG_INDEX: Error = Error::Damaged("its index does not match its length");
/// A chunk has the right checksum, but no compressor wrote it.
pub const MALFORMED_CHUNK: Error = Error::Damaged("a chunk is malformed");
/// No order of the points agrees with the directions of the edges. A real field always has one.
pub const CYCLE: Error = Error::Damaged("the directions of its edges form a cycle");

/// One chunk's entry in the index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Entry {
    /// The chunk's length.
    pub bytes: u32,
    /// Its checksum, seeded with its number.
    pub checksum: u32,
}

impl Entry {
    /// For the chunk with this number and content.
    #[inline(always)]
    pub fn of(number: u32, chunk: &[u8]) -> Self {
        Self { bytes: chunk.len() as u32, checksum: checksum(number, chunk) }
    }

    /// As it stands in the index.
    pub fn to_bytes(self) -> [u8; INDEX_ENTRY_BYTES] {
        (u64::from(self.checksum) << 32 | u64::from(self.bytes)).to_le_bytes()
    }

    /// The inverse of [`Self::to_bytes`].
    pub fn from_bytes(bytes: [u8; INDEX_ENTRY_BYTES]) -> Self {
        let both = u64::from_le_bytes(bytes);
        Self { bytes: both as u32, checksum: (both >> 32) as u32 }
    }
}

/// Where the first chunk begins.
pub fn chunks_offset(header: &Header) -> u64 {
    header.bytes() as u64 + u64::from(header.chunks) * INDEX_ENTRY_BYTES as u64
}

/// The header with its number of chunks, and with the length that the stream has before the first.
pub fn begin(header: &Header) -> Result<Header, Error> {
    let header = Header { chunks: header.body.part().chunks(&header.outline())?, ..*header };
    Ok(Header { stream_bytes: chunks_offset(&header), ..header })
}

/// The length of the longest stream in one piece that can begin with this header.
pub fn max_stream_bytes(header: &Header) -> Result<u64, Error> {
    Ok(begin(header)?.stream_bytes + header.body.part().max_payload_bytes(&header.outline())?)
}

/// Checks that the stream has room for an index with a chunk for all points. That bounds what it can
/// decode to.
pub fn check_index(header: &Header) -> Result<(), Error> {
    let payload = header.stream_bytes.checked_sub(chunks_offset(header));
    let is_sound = header.slabs.is_none()
        && payload.is_some_and(|bytes| bytes == 0 || header.chunks != 0)
        && header.chunks == header.body.part().chunks(&header.outline())?;
    is_sound.then_some(()).ok_or(WRONG_INDEX)
}

/// Checks that a stream of `length` bytes is as long as its header says.
pub fn check_length(header: &Header, length: u64) -> Result<(), Error> {
    if header.stream_bytes == length {
        Ok(())
    } else {
        Err(Error::WrongLength { expected: header.stream_bytes, actual: length })
    }
}

/// An index whose chunks exactly fill the rest of its stream.
pub struct Index<'a>(&'a [[u8; INDEX_ENTRY_BYTES]]);

impl<'a> Index<'a> {
    /// `front` is the stream up to [`chunks_offset`].
    pub fn read(header: &Header, front: &'a [u8]) -> Result<Self, Error> {
        let index = Self(front[header.bytes()..].as_chunks().0);
        let mut total = front.len() as u64;
        for entry in index.entries() {
            if !entry.bytes.is_multiple_of(4) {
                return Err(WRONG_INDEX);
            }
            total += u64::from(entry.bytes);
        }
        (total == header.stream_bytes).then_some(index).ok_or(WRONG_INDEX)
    }

    /// One for each chunk, in order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + use<'a> {
        self.0.iter().map(|&entry| Entry::from_bytes(entry))
    }
}

/// A stream of chunks whose header and index are sound.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    /// The header.
    pub header: Header,
    index: &'a [[u8; INDEX_ENTRY_BYTES]],
    payload: &'a [u8],
}

impl<'a> Stream<'a> {
    /// Checks all but the chunks' contents. Not for a stream of slabs.
    pub fn read(bytes: &'a [u8]) -> Result<Self, Error> {
        let header = Header::read(bytes)?;
        check_length(&header, bytes.len() as u64)?;
        check_index(&header)?;
        let (front, payload) = bytes.split_at(chunks_offset(&header) as usize);
        Ok(Self { header, index: Index::read(&header, front)?.0, payload })
    }

    /// The chunks in order.
    pub fn chunks(&self) -> Chunks<'a> {
        Chunks { number: 0, index: self.index, payload: self.payload }
    }
}

/// The chunks of a [`Stream`] from some point on. Cheap to clone.
#[derive(Clone)]
pub struct Chunks<'a> {
    number: u32,
    index: &'a [[u8; INDEX_ENTRY_BYTES]],
    payload: &'a [u8],
}

impl<'a> Iterator for Chunks<'a> {
    type Item = Chunk<'a>;

    #[inline]
    fn next(&mut self) -> Option<Chunk<'a>> {
        let entry = Entry::from_bytes(*self.index.split_off_first()?);
        let bytes = self.payload.split_off(..entry.bytes as usize)?;
        self.number += 1;
        Some(Chunk { number: self.number - 1, checksum: entry.checksum, bytes })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.index.len(), Some(self.index.len()))
    }
}

impl ExactSizeIterator for Chunks<'_> {}

/// A chunk that has not been checked yet.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    number: u32,
    checksum: u32,
    bytes: &'a [u8],
}

impl<'a> Chunk<'a> {
    /// A chunk that was read apart from its stream.
    pub fn new(number: u32, entry: Entry, bytes: &'a [u8]) -> Self {
        Self { number, checksum: entry.checksum, bytes }
    }

    /// Its place among the stream's chunks.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// The content, if its checksum is right.
    #[inline(always)]
    pub fn open(&self) -> Result<&'a [u8], Error> {
        if checksum(self.number, self.bytes) == self.checksum {
            Ok(self.bytes)
        } else {
            Err(WRONG_CHECKSUM)
        }
    }
}
