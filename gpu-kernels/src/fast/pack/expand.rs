//! The inverse of RZE: from the bytes of a chunk, which may be anything, to segments.

use lopc_format::fast::pack::prelude_bytes;
use lopc_format::{Word, count};

use super::planes::{Group, Planes};
use super::{ROWS, Rows, SEGMENT_BYTES, Workspace};
use crate::container::Chunk;
use crate::intrinsics::{Integer, sync_threads};
use crate::{THREADS, block};

/// A chunk whose bitmaps agree with its length.
pub struct Body<W> {
    pub first_bin: W,
    pub planes: Planes<W>,
    is_raw: bool,
    /// Where the bytes of the planes begin.
    planes_start: u32,
    /// The first word of the chunk that is in the staging area.
    staged_from: u32,
}

/// Stages the words from `start` on, as many as fit. Most chunks fit whole.
#[inline(always)]
pub unsafe fn stage(chunk: &mut Chunk, start: u32, space: &Workspace) {
    sync_threads();
    chunk.read(start, (chunk.bytes / 4).min(start + space.staging_words), space.staging.cast());
    sync_threads();
}

impl<W: Word + Integer> Body<W> {
    /// Reads the prelude, and stores each segment's marks and place. `None` if it is malformed.
    #[inline(always)]
    pub unsafe fn open(chunk: &mut Chunk, space: &Workspace) -> Option<Self> {
        let prelude = prelude_bytes(W::BYTES) as u32;
        let body_bytes = chunk.bytes.checked_sub(prelude)?;
        stage(chunk, 0, space);
        let words = space.staging.cast::<W>();
        let planes = Planes { deltas: words.at(1).load(), subbins: words.at(2).cast().load() };
        let raw_bytes = planes.segments() * SEGMENT_BYTES;
        let is_raw = body_bytes == raw_bytes;
        let mut body =
            Self { first_bin: words.load(), planes, is_raw, planes_start: prelude, staged_from: 0 };
        if is_raw {
            return Some(body);
        }
        let end = body.expand_bitmaps(chunk.bytes, space);
        (body_bytes < raw_bytes && end.next_multiple_of(4) == chunk.bytes).then_some(body)
    }

    /// Expands bitmaps 3 and 2 into each segment's part of bitmap 1, and finds where its non-zero
    /// bytes lie. Returns the offset at which the last of them ends.
    #[inline(always)]
    unsafe fn expand_bitmaps(&mut self, chunk_bytes: u32, space: &Workspace) -> u32 {
        // Bitmaps that overrun the chunk read as zero here, and are caught by the length.
        let byte =
            |at: u32| if at < chunk_bytes { u32::from(space.staging.at(at).load()) } else { 0 };
        let (third, count) = (self.planes_start, self.planes.count());
        let own = if block::thread() < count { byte(third + block::thread()) } else { 0 };
        let second = third + count;
        let first = second + block::reduce(own.count_ones(), space.exchange, u32::add);
        let (mut seconds, mut firsts, mut non_zero) = (0, 0, 0);
        let mut round_start = 0;
        while round_start < self.planes.segments() {
            let segment = round_start + block::thread();
            let exists = segment < self.planes.segments();
            let is_changed =
                if exists { byte(third + segment / 8) >> (segment % 8) & 1 } else { 0 };
            let kept = scan(is_changed, &mut seconds, space) + is_changed;
            let changes = if exists && kept != 0 { byte(second + kept - 1) } else { 0 };

            let mut kept = scan(changes.count_ones(), &mut firsts, space);
            let mut current = if exists && kept != 0 { byte(first + kept - 1) } else { 0 };
            let mut marks = 0;
            unroll!(8, |index| {
                if changes >> index & 1 != 0 {
                    (current, kept) = (byte(first + kept), kept + 1);
                }
                marks |= u64::from(current) << (8 * index);
            });

            let place = scan(count::ones(marks), &mut non_zero, space);
            if exists {
                space.marks(segment).store(marks);
                space.place(segment).store(place);
            }
            round_start += THREADS;
        }
        sync_threads();
        self.planes_start = first + firsts;
        self.planes_start + non_zero
    }

    /// The words of this thread's segment in a group. Groups must be taken in order.
    #[inline(always)]
    pub unsafe fn segment(
        &mut self,
        group: &Group,
        chunk: &mut Chunk,
        space: &Workspace,
    ) -> Rows<u32> {
        let (is_raw, planes_start) = (self.is_raw, self.planes_start);
        let start = |segment: u32| {
            planes_start
                + if is_raw { segment * SEGMENT_BYTES } else { space.place(segment).load() }
        };
        let is_last = group.end_segment() == self.planes.segments();
        if if is_last { chunk.bytes } else { start(group.end_segment()) } > 4 * chunk.summed {
            self.staged_from = start(group.first_segment()) / 4;
            stage(chunk, self.staged_from, space);
        }
        let mut words = [0; ROWS];
        if let Some(segment) = group.segment() {
            let mut place = space.staging.at(start(segment) - 4 * self.staged_from);
            if is_raw {
                unroll!(ROWS, |row| words[row] = place.cast().at(row as u32).load());
            } else {
                let marks = space.marks(segment).load();
                unroll!(ROWS, |row| {
                    let marks = (marks >> (4 * row)) as u32;
                    unroll!(4, |byte| if marks >> byte & 1 != 0 {
                        words[row] |= u32::from(place.load()) << (8 * byte);
                        place = place.at(1);
                    });
                });
            }
        }
        words
    }
}

/// The sum of the counts before this thread's, in this round and earlier ones.
#[inline(always)]
unsafe fn scan(count: u32, total: &mut u32, space: &Workspace) -> u32 {
    let (before, sum) = block::places(count, space.exchange);
    *total += sum;
    *total - sum + before
}
