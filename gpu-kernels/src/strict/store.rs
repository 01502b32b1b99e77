//! From a tile's entries and literals to the caller's memory.

use lopc_format::Word;
use lopc_format::strict::lanes::Divisor;
use lopc_format::strict::point::{self, KIND_BITS, TWIN_SLOTS, twin_slot};
use lopc_format::strict::tile::Head;

use super::literals::{self, Twins};
use super::raster::{coordinates, sweep};
use crate::block::Exchange;
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, block, warp};

/// A tile's points in the caller's memory.
pub(super) struct Points<W> {
    pub first: Global<W>,
    pub lengths: [u32; 3],
    pub strides: [i64; 3],
    pub rows: [Divisor; 2],
}

impl<W: Integer> Points<W> {
    #[inline(always)]
    pub unsafe fn store(&self, index: u32, word: W) {
        let at = coordinates(self.rows, index);
        let along = |side: usize| i64::from(at[side]) * self.strides[side];
        self.first.moved(along(0) + along(1) + along(2)).store(word);
    }

    /// Stores the word of each point, which `word_at` gives by its index.
    #[inline(always)]
    pub unsafe fn store_all(&self, word_at: impl Fn(u32) -> W) {
        let [along_x, along_y, along_z] = self.strides;
        sweep(
            self.lengths,
            |x| self.first.moved(i64::from(x) * along_x),
            |column, index, [y, z]| {
                column.moved(i64::from(y) * along_y + i64::from(z) * along_z).store(word_at(index));
            },
        );
    }
}

/// Returns whether the literals end in their last word. As many words again follow the twins' table.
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
    let (positions, points, mut rounds) = (twins.0.at(TWIN_SLOTS as u32), x * y * z, 0);
    let entry_of = |point: u32| {
        if point < points { entries.at(point).load() } else { point::ON_LATTICE }
    };
    twins.clear();
    for round in 0..literals::rounds(points) {
        let point = literals::point_of(round, points);
        let entry = entry_of(point);
        if warp::any(head.has_literal(entry)) {
            rounds |= 1 << round;
            if head.has_literal(entry) {
                twins.offer(point, entry);
            }
        } else if point < points {
            out.store(point, head.word(entry));
        }
    }
    sync_threads();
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
        if (point < points) & !is_copy {
            out.store(
                point,
                if is_own { word_at(entry, position + before, bits) } else { head.word(entry) },
            );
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
