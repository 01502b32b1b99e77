//! The points that lie between lattice points, and the words that are foreign to a tile.

use lopc_format::float::word_of_key;
use lopc_format::strict::interval::{Interval, missing};
use lopc_format::strict::point::{self, KIND_BITS, KIND_MASK, TWIN_SLOTS, twin_slot};
use lopc_format::strict::tile::{Head, Literal};
use lopc_format::{Float, Word};

use super::bits::{self, Buffer, Writer};

/// For each slot, the first exact point that has it, plus 1.
struct Twins([u16; TWIN_SLOTS]);

impl Twins {
    /// The earlier point that this one is a copy of, if any. Points must come in order.
    #[inline(always)]
    fn find(&mut self, point: usize, entry: impl Fn(usize) -> i32) -> Option<usize> {
        if entry(point) & KIND_MASK != point::EXACT {
            return None;
        }
        let slot = &mut self.0[twin_slot(entry(point)) as usize];
        let twin = usize::from(*slot).checked_sub(1);
        *slot = twin.unwrap_or(point) as u16 + 1;
        twin.filter(|&twin| entry(twin) == entry(point))
    }
}

/// Points whose literals are worked out together, in loops that the compiler vectorises.
const BATCH: usize = 64;

/// Finds the points that have a literal or a twin, a batch at a time.
struct Batches {
    /// The points found, of which the first `count` are still to be handed out.
    points: [usize; 2 * BATCH],
    count: usize,
    searched: usize,
}

impl Batches {
    #[inline(always)]
    fn new() -> Self {
        Self { points: [0; 2 * BATCH], count: 0, searched: 0 }
    }

    /// The next batch, and how many of its points count.
    #[inline(always)]
    fn next<F: Float>(
        &mut self,
        head: &Head<F>,
        entries: &[i32],
    ) -> Option<([usize; BATCH], usize)> {
        while self.count < BATCH && self.searched < entries.len() {
            let (run, mut marks) =
                (&entries[self.searched..entries.len().min(self.searched + 32)], 0u32);
            for (at, &entry) in run.iter().enumerate() {
                marks |= u32::from(head.has_literal(entry)) << at;
            }
            while marks != 0 {
                self.points[self.count % (2 * BATCH)] =
                    self.searched + marks.trailing_zeros() as usize;
                (self.count, marks) = (self.count + 1, marks & (marks - 1));
            }
            self.searched += run.len();
        }
        let (batch, count) = (*self.points.first_chunk()?, self.count.min(BATCH));
        self.points.copy_within(BATCH.., 0);
        self.count -= count;
        (count != 0).then_some((batch, count))
    }
}

#[inline(always)]
fn fetch<T: Copy + Default>(items: &[T], points: &[usize]) -> [T; BATCH] {
    let mut fetched = [T::default(); BATCH];
    for (item, &point) in fetched.iter_mut().zip(points) {
        *item = items[point];
    }
    fetched
}

/// Writes a tile's literals and returns their length. An exact point becomes fine if its interval allows,
/// and foreign if it differs from its twin. The parts are those of `Intervals`.
#[inline(always)]
pub fn write<F: Float>(
    head: &Head<F>,
    entries: &mut [i32],
    [words, keys, lows, highs]: [&[F::Word]; 4],
    out: &mut Buffer,
) -> usize {
    let (mut twins, mut writer, mut batches) =
        (Twins([0; TWIN_SLOTS]), Writer::new(out), Batches::new());
    while let Some((points, count)) = batches.next(head, entries) {
        let points = &points[..count];
        let (mut relaxed, own_keys) = (fetch(entries, points), fetch(keys, points));
        let (lows, highs) = (fetch(lows, points), fetch(highs, points));
        let (mut lengths, mut values) = ([0; BATCH], [F::Word::ZERO; BATCH]);
        for at in 0..count.next_multiple_of(16).min(BATCH) {
            let (entry, interval) = (relaxed[at], Interval { low: lows[at], high: highs[at] });
            let fine = head.relax(entry & !KIND_MASK | point::EXACT, own_keys[at], interval);
            relaxed[at] = if entry & KIND_MASK == point::EXACT { fine } else { entry };
            Literal { bits: lengths[at], value: values[at] } =
                head.literal(relaxed[at], own_keys[at]);
        }
        for (at, &point) in points.iter().enumerate() {
            entries[point] = relaxed[at];
            let (key, mut literal) =
                (own_keys[at], Literal { bits: lengths[at], value: values[at] });
            match twins.find(point, |point| entries[point]) {
                Some(twin) if keys[twin] == key => continue,
                Some(_) => entries[point] = point::FOREIGN,
                None => {}
            }
            if entries[point] & KIND_MASK == point::FOREIGN {
                let is_verbatim = key == missing() || key == F::Word::ZERO;
                literal = head.literal(
                    point::FOREIGN,
                    if is_verbatim { words[point] } else { word_of_key(key) },
                );
            }
            let (value, lower) = (literal.value.to_u64(), literal.bits.min(32));
            writer.put(value & u64::from(u32::MAX), lower);
            if F::Word::BITS > 32 {
                writer.put(value >> 32, literal.bits - lower);
            }
        }
    }
    writer.finish()
}

/// Sets the words of the points that have literals or twins. False if the literals do not end in their
/// last 32-bit word.
#[inline(always)]
pub fn read<F: Float>(
    head: &Head<F>,
    entries: &[i32],
    literals: &[u8],
    words: &mut [F::Word],
) -> bool {
    let (mut twins, mut position, mut batches) = (Twins([0; TWIN_SLOTS]), 0, Batches::new());
    while let Some((points, count)) = batches.next(head, entries) {
        let (points, vectors) = (&points[..count], count.next_multiple_of(16).min(BATCH));
        let (own_entries, mut lengths) = (fetch(entries, points), [0; BATCH]);
        for (length, &entry) in lengths[..vectors].iter_mut().zip(&own_entries) {
            *length = head.literal(entry, head.lattice.key(entry >> KIND_BITS)).bits;
        }
        let (mut found, mut sources) = ([F::Word::ZERO; BATCH], [0; BATCH]);
        for (at, &point) in points.iter().enumerate() {
            sources[at] = twins.find(point, |point| entries[point]).unwrap_or(point);
            found[at] = bits::read(literals, position, lengths[at]);
            position += if sources[at] == point { lengths[at] as usize } else { 0 };
        }
        for (word, &entry) in found[..vectors].iter_mut().zip(&own_entries) {
            *word = head.word_with_literal(entry, *word);
        }
        for (at, &point) in points.iter().enumerate() {
            words[point] = found[at];
            words[point] = words[sources[at]];
        }
    }
    position.div_ceil(32) * 4 == literals.len()
}
