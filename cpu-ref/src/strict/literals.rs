//! The points that lie between lattice points, and the words that are foreign to a tile.

use lopc_format::strict::point::{self, KIND_BITS, KIND_MASK, TWIN_SLOTS, twin_slot};
use lopc_format::strict::tile::Head;
use lopc_format::{Float, Word};

use super::bits::{self, Writer};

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

/// Visits the points that have a literal or a twin, and quickly passes over runs without any.
#[inline(always)]
pub fn for_each<F: Float>(head: &Head<F>, entries: &[i32], mut visit: impl FnMut(usize)) {
    for (start, run) in (0..).step_by(u32::BITS as usize).zip(entries.chunks(u32::BITS as usize)) {
        let mut marks = 0u32;
        for (at, &entry) in run.iter().enumerate() {
            marks |= u32::from(head.has_literal(entry)) << at;
        }
        while marks != 0 {
            visit(start + marks.trailing_zeros() as usize);
            marks &= marks - 1;
        }
    }
}

/// Writes the literals of these points and returns their length. An exact point that differs from its
/// twin becomes foreign.
#[inline(always)]
pub fn write<F: Float>(
    head: &Head<F>,
    points: &[u16],
    targets: &mut [i32],
    keys: &[F::Word],
    word: impl Fn(usize) -> F::Word,
    out: &mut [u8],
) -> usize {
    let (mut twins, mut writer) = (Twins([0; TWIN_SLOTS]), Writer::new(out));
    for point in points.iter().map(|&point| usize::from(point)) {
        match twins.find(point, |point| targets[point]) {
            Some(twin) if keys[twin] == keys[point] => continue,
            Some(_) => targets[point] = point::FOREIGN,
            None => {}
        }
        let entry = targets[point];
        let literal = head.literal(
            entry,
            if entry & KIND_MASK == point::FOREIGN { word(point) } else { keys[point] },
        );
        let (value, lower) = (literal.value.to_u64(), literal.bits.min(32));
        writer.put(value & u64::from(u32::MAX), lower);
        if F::Word::BITS > 32 {
            writer.put(value >> 32, literal.bits - lower);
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
    let (mut twins, mut position) = (Twins([0; TWIN_SLOTS]), 0);
    for_each(
        head,
        entries,
        #[inline(always)]
        |point| {
            let entry = entries[point];
            words[point] = if let Some(twin) = twins.find(point, |point| entries[point]) {
                words[twin]
            } else {
                let length = head.literal(entry, head.lattice.key(entry >> KIND_BITS)).bits;
                let literal = bits::read(literals, position, length);
                position += length as usize;
                head.word_with_literal(entry, Word::truncate(literal as i64))
            };
        },
    );
    position.div_ceil(32) * 4 == literals.len()
}
