//! From a tile's entries and literals to the caller's memory.

use lopc_format::Word;
use lopc_format::float::word_of_key;
use lopc_format::strict::point::{self, KIND_BITS, KIND_MASK, TWIN_SLOTS, twin_slot};
use lopc_format::strict::tile::Head;

use super::literals::{self, Marks, Twins};
use super::raster::{Raster, for_each_line, is_deep};
use crate::block::Exchange;
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, block, warp};

/// A tile's points in the caller's memory.
pub(super) struct Points<W> {
    pub first: Global<W>,
    pub lengths: [u32; 3],
    pub strides: [i64; 3],
    pub raster: Raster,
}

impl<W: Integer> Points<W> {
    #[inline(always)]
    fn address(&self, at: [u32; 3]) -> Global<W> {
        let along = |side: usize| i64::from(at[side]) * self.strides[side];
        self.first.moved(along(0) + along(1) + along(2))
    }

    #[inline(always)]
    unsafe fn store(&self, index: u32, word: W) {
        self.address(self.raster.coordinates(index)).store(word);
    }

    /// Deals the points to the block's threads. `visit` gets each one's index and address.
    #[inline(always)]
    pub unsafe fn for_each(&self, visit: impl Fn(u32, Global<W>)) {
        let [columns, rows, _] = self.lengths;
        let (step, stride) = if is_deep(self.lengths) {
            (columns * rows, self.strides[2])
        } else {
            (columns, self.strides[1])
        };
        for_each_line(self.lengths, |line| {
            let [x, y, z] = line.first;
            let (mut index, mut address) = ((z * rows + y) * columns + x, self.address(line.first));
            let end = index + line.points * step;
            while index < end {
                visit(index, address);
                (index, address) = (index + step, address.moved(stride));
            }
        });
    }
}

/// Stores the points that have no literal, and gives `defer` the index and the entry of each other one.
#[inline(always)]
pub(super) unsafe fn store_plain<F: Float>(
    entries: Shared<i32>,
    head: &Head<F>,
    out: &Points<F::Word>,
    defer: impl Fn(u32, i32),
) {
    out.for_each(|point, address| {
        let entry = entries.at(point).load();
        let mut word = word_of_key(head.lattice.key(entry >> KIND_BITS));
        if entry & KIND_MASK != point::ON_LATTICE {
            if head.has_literal(entry) {
                return defer(point, entry);
            }
            word = head.word(entry);
        }
        address.store(word);
    });
}

/// Returns whether the literals end in their last word. The twins' table is followed by room for as
/// many words again, and for the marks.
#[inline(always)]
pub(super) unsafe fn store_words<F: Float>(
    entries: Shared<i32>,
    twins: Twins,
    exchange: Shared<Exchange>,
    head: &Head<F>,
    out: &Points<F::Word>,
    literals: Global<u32>,
    words: u32,
) -> bool {
    let [x, y, z] = head.pyramid.lengths;
    let (positions, points) = (twins.0.at(TWIN_SLOTS as u32), x * y * z);
    let marks = Marks(positions.at(TWIN_SLOTS as u32));
    let entry_of = |point: u32| {
        if point < points { entries.at(point).load() } else { point::ON_LATTICE }
    };
    marks.clear();
    twins.clear();
    store_plain(entries, head, out, |point, entry| {
        marks.mark(point);
        twins.offer(point, entry);
    });
    sync_threads();
    let rounds = marks.rounds(points);
    let length = |entry: i32| head.literal(entry, head.lattice.key(entry >> KIND_BITS)).bits;
    // First each point's place among its warp's literals, in its twin's slot if it is one.
    let (mut bits, mut copies) = (0, 0u32);
    literals::for_each(rounds, |round| {
        let point = literals::point_of(round, points);
        let entry = entry_of(point);
        let is_copy = head.has_literal(entry) && twins.find(point, entry, entry_of).is_some();
        copies |= u32::from(is_copy) << round;
        bits += if head.has_literal(entry) & !is_copy { length(entry) } else { 0 };
    });
    let (mut position, total) =
        block::warp_places(if rounds != 0 { warp::sum(bits) } else { 0 }, exchange);
    let word_at = |entry: i32, position: u32, bits: u32| {
        head.word_with_literal(entry, Word::truncate(read(literals, words, position, bits) as i64))
    };
    literals::for_each(rounds, |round| {
        let (point, is_copy) = (literals::point_of(round, points), copies >> round & 1 != 0);
        let entry = entry_of(point);
        let is_own = head.has_literal(entry) & !is_copy;
        let bits = if is_own { length(entry) } else { 0 };
        let (before, all) = warp::places(bits);
        if is_own && twins.0.at(twin_slot(entry)).load() == !point {
            positions.at(twin_slot(entry)).store(position + before);
        }
        if is_own {
            out.store(point, word_at(entry, position + before, bits));
        }
        position += all;
    });
    sync_threads();
    literals::for_each(copies, |round| {
        let point = literals::point_of(round, points);
        let entry = entry_of(point);
        out.store(point, word_at(entry, positions.at(twin_slot(entry)).load(), length(entry)));
    });
    total.div_ceil(32) == words
}

/// Up to 64 bits from a position in so many words. Those past the end are zero.
#[inline(always)]
pub(super) unsafe fn read(words: Global<u32>, count: u32, position: u32, bits: u32) -> u64 {
    let (first, skipped) = (position / 32, position % 32);
    let word = |after: u32| {
        if (first + after < count) & (32 * after < skipped + bits) {
            u64::from(words.at(first + after).load())
        } else {
            0
        }
    };
    let window = (word(1) << 32 | word(0)) >> skipped | word(2) << 32 << (32 - skipped);
    if bits < 64 { window & ((1 << bits) - 1) } else { window }
}
