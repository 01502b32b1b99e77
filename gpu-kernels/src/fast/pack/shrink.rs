//! RZE: from segments to the bytes of a chunk, staged in shared memory.

use lopc_format::fast::pack::prelude_bytes;
use lopc_format::{Word, count};

use super::planes::{Group, Planes};
use super::{ROWS, Rows, SEGMENT_BYTES, Workspace};
use crate::intrinsics::{Integer, ballot, sync_threads};
use crate::memory::Shared;
use crate::{THREADS, block, warp};

/// Bit i is set if byte i is not zero.
#[inline(always)]
fn non_zero_bytes(word: u32) -> u32 {
    let high_bits = (((word & 0x7F7F_7F7F) + 0x7F7F_7F7F) | word) & 0x8080_8080;
    high_bits.wrapping_mul(0x0020_4081) >> 28
}

/// Bit i is set if byte i differs from the one before it, the first from the last of `previous`.
#[inline(always)]
fn changed_bytes(bytes: u64, previous: u64) -> u32 {
    let changes = bytes ^ (bytes << 8 | previous >> 56);
    non_zero_bytes(changes as u32) | non_zero_bytes((changes >> 32) as u32) << 4
}

/// Stores the bytes of `word` that the low four bits of `marks` name, and moves `place` past them.
#[inline(always)]
unsafe fn put_marked(place: &mut Shared<u8>, word: u32, marks: u32) {
    unroll!(4, |byte| if marks >> byte & 1 != 0 {
        place.store((word >> (8 * byte)) as u8);
        *place = place.at(1);
    });
}

/// Stores this thread's part of bitmap 1.
#[inline(always)]
pub unsafe fn mark(group: &Group, words: &Rows<u32>, space: &Workspace) {
    if let Some(segment) = group.segment() {
        let mut marks = 0;
        unroll!(ROWS, |row| marks |= u64::from(non_zero_bytes(words[row])) << (4 * row));
        space.marks(segment).store(marks);
    }
}

/// Counts of non-zero plane bytes, and of kept bytes of bitmaps 1 and 2, in one word to scan.
#[derive(Clone, Copy, Default)]
struct Counts(u64);

impl Counts {
    #[inline(always)]
    fn new(plane: u32, first: u32, second: u32) -> Self {
        Self(u64::from(plane) << 32 | u64::from(first << 16 | second))
    }
    #[inline(always)]
    fn plane(self) -> u32 {
        (self.0 >> 32) as u32
    }
    #[inline(always)]
    fn first(self) -> u32 {
        self.0 as u32 >> 16
    }
    #[inline(always)]
    fn second(self) -> u32 {
        self.0 as u32 & 0xFFFF
    }
}

/// What a thread knows of the segment that it scans in one round.
#[derive(Clone, Copy, Default)]
struct Scanned {
    /// The segment's byte of bitmap 2.
    second: u32,
    /// Whether that byte is kept.
    is_changed: bool,
    /// What the segments before it keep.
    before: Counts,
}

/// Where the parts of a chunk lie.
pub struct Layout {
    /// The chunk's length.
    pub bytes: u32,
    is_raw: bool,
    /// Where the bytes of the planes begin.
    planes_start: u32,
    segments: u32,
    total: Counts,
    rounds: [Scanned; 3],
}

impl Layout {
    /// Scans the marks of all segments, and stores each one's place.
    #[inline(always)]
    pub unsafe fn measure<W: Word>(planes: &Planes<W>, space: &Workspace) -> Self {
        let segments = planes.segments();
        let (mut rounds, mut total) = ([Scanned::default(); 3], 0);
        unroll!(Planes::<W>::GROUPS, |round| if round as u32 * THREADS < segments {
            let segment = round as u32 * THREADS + block::thread();
            let (scanned, mut own) = (&mut rounds[round], Counts(0));
            if segment < segments {
                let back =
                    |steps| if segment >= steps { space.marks(segment - steps).load() } else { 0 };
                let (marks, previous) = (back(0), back(1));
                scanned.second = changed_bytes(marks, previous);
                scanned.is_changed = scanned.second != changed_bytes(previous, back(2));
                own = Counts::new(
                    count::ones(marks),
                    scanned.second.count_ones(),
                    scanned.is_changed.into(),
                );
            }
            let (before, sum) = block::places(own.0, space.exchange);
            (scanned.before, total) = (Counts(total + before), total + sum);
            if segment < segments {
                space.place(segment).store(scanned.before.plane());
            }
        });
        let (total, prelude) = (Counts(total), prelude_bytes(W::BYTES) as u32);
        let planes_start = prelude + planes.count() + total.second() + total.first();
        let (shrunk, raw) = (
            (planes_start + total.plane()).next_multiple_of(4),
            prelude + segments * SEGMENT_BYTES,
        );
        let is_raw = shrunk >= raw;
        let (bytes, planes_start) = if is_raw { (raw, prelude) } else { (shrunk, planes_start) };
        Self { bytes, is_raw, planes_start, segments, total, rounds }
    }

    /// Stages the prelude and the bitmaps.
    #[inline(always)]
    pub unsafe fn stage_front<W: Word + Integer>(
        &self,
        first_bin: W,
        planes: &Planes<W>,
        space: &Workspace,
    ) {
        if block::thread() == 0 {
            let words = space.staging.cast::<W>();
            words.store(first_bin);
            words.at(1).store(planes.deltas);
            words.at(2).cast().store(planes.subbins);
        }
        let third = space.staging.at(prelude_bytes(W::BYTES) as u32);
        let second = third.at(planes.count());
        let first = second.at(self.total.second());
        unroll!(Planes::<W>::GROUPS, |round| if !self.is_raw
            && round as u32 * THREADS < self.segments
        {
            let (segment, scanned) =
                (round as u32 * THREADS + block::thread(), &self.rounds[round]);
            let changed = ballot(scanned.is_changed);
            if segment < self.segments {
                if segment.is_multiple_of(8) {
                    third.at(segment / 8).store((changed >> warp::lane()) as u8);
                }
                if scanned.is_changed {
                    second.at(scanned.before.second()).store(scanned.second as u8);
                }
                let (mut place, marks) =
                    (first.at(scanned.before.first()), space.marks(segment).load());
                put_marked(&mut place, marks as u32, scanned.second);
                put_marked(&mut place, (marks >> 32) as u32, scanned.second >> 4);
            }
        });
    }

    /// Stages a group's bytes, and the padding after the last, given that so many words have left
    /// the staging area. Returns where they end in the chunk.
    #[inline(always)]
    pub unsafe fn stage_planes(
        &self,
        group: &Group,
        words: &Rows<u32>,
        written: u32,
        space: &Workspace,
    ) -> u32 {
        let start = space.staging.at(self.planes_start.wrapping_sub(4 * written));
        if let Some(segment) = group.segment() {
            if self.is_raw {
                let place = start.at(segment * SEGMENT_BYTES).cast();
                unroll!(ROWS, |row| place.at(row as u32).store(words[row]));
            } else {
                let (mut place, marks) =
                    (start.at(space.place(segment).load()), space.marks(segment).load());
                unroll!(ROWS, |row| put_marked(
                    &mut place,
                    words[row],
                    (marks >> (4 * row)) as u32
                ));
            }
        }
        if self.is_raw {
            self.planes_start + group.end_segment() * SEGMENT_BYTES
        } else if group.end_segment() < self.segments {
            self.planes_start + space.place(group.end_segment()).load()
        } else {
            let padding = self.total.plane() + block::thread();
            if self.planes_start + padding < self.bytes {
                start.at(padding).store(0);
            }
            self.bytes
        }
    }
}

/// The stream is written in whole words, so up to three of the `staged` bytes are left over. This
/// moves them to the front of the staging area, for the next group to follow.
#[inline(always)]
pub unsafe fn keep_partial_word(staged: u32, space: &Workspace) {
    let (byte, is_mine) = (block::thread(), block::thread() < staged % 4);
    let kept = if is_mine { space.staging.at(staged / 4 * 4 + byte).load() } else { 0 };
    sync_threads();
    if is_mine {
        space.staging.at(byte).store(kept);
    }
}
