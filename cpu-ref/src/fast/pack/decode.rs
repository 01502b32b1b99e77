//! A chunk to values.

use lopc_format::fast::pack::{MISSING_PLANE, PLANE_BYTES, from_negabinary, prelude_bytes};
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::{Error, Missing, Word};

use super::rze;
use super::scratch::{LEAD, Scratch, two_columns};
use crate::fast::reconstruct::Rules;
use crate::simd::{Column, Plane};
use crate::{Isa, Real};

/// Fills `values` from a chunk whose checksum is right.
pub fn decode<T: Real>(
    isa: Isa,
    scratch: &mut Scratch<T>,
    rules: &Rules<T>,
    missing: &Missing<T>,
    chunk: &[u8],
    values: &mut [T],
) -> Result<(), Error> {
    let width = T::Word::BYTES;
    let (prelude, body) = chunk.split_at_checked(prelude_bytes(width)).ok_or(MALFORMED_CHUNK)?;
    let [first_bin, delta_mask, subbin_mask] =
        [&prelude[..width], &prelude[width..2 * width], &prelude[2 * width..]]
            .map(|field| field.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)));
    let count = (delta_mask.count_ones() + subbin_mask.count_ones()) as usize;
    let planes =
        rze::decode(isa, &mut scratch.rze, body, &mut scratch.planes[..count * PLANE_BYTES])?;
    let (delta_planes, planes) = planes.as_chunks().0.split_at(delta_mask.count_ones() as usize);
    let subbin_mask = subbin_mask & !(1 << MISSING_PLANE);
    let (subbin_planes, toggles) = planes.split_at(subbin_mask.count_ones() as usize);

    let columns = two_columns(&mut scratch.columns);
    let bins = &mut scratch.bins[LEAD..];
    let is_missing = toggles.first().map(accumulate_toggles);
    join_words(isa, delta_planes, delta_mask, columns, bins, from_negabinary);
    if let Some(is_missing) = &is_missing {
        isa.join_column(std::slice::from_ref(is_missing), 1, &mut columns[0]);
        vectorised!(isa, {
            // Vectorised.
            for (delta, &is_missing) in bins.iter_mut().zip(&columns[0]) {
                *delta = *delta & !all_or_none::<T::Word>(is_missing);
            }
        });
    }
    isa.prefix_sum(Word::truncate(first_bin as i64), bins);

    let bins = &bins[..values.len()];
    if subbin_mask >> 8 == 0 {
        isa.join_column(subbin_planes, subbin_mask as u8, &mut columns[0]);
        let subbins = columns[0].iter().map(|&subbin| Word::truncate(subbin.into()));
        rules.reconstruct(isa, bins, (subbins, subbin_mask), values);
    } else {
        join_words(isa, subbin_planes, subbin_mask, columns, &mut scratch.words, |subbin| subbin);
        rules.reconstruct(isa, bins, (scratch.words.iter().copied(), subbin_mask), values);
    }

    if let Some(is_missing) = &is_missing {
        join_words(isa, delta_planes, delta_mask, columns, &mut scratch.words, |word| word);
        isa.join_column(std::slice::from_ref(is_missing), 1, &mut columns[0]);
        vectorised!(isa, {
            let (missing, words) = (*missing, &scratch.words[..]);
            // Vectorised.
            for ((value, &word), &is_missing) in values.iter_mut().zip(words).zip(&columns[0]) {
                let mask: T::Word = all_or_none(is_missing);
                *value = T::from_word(missing.toggle(word) & mask | value.to_word() & !mask);
            }
        });
    }
    Ok(())
}

/// A bit as a mask. Blends with it vectorise, where an `if` would become a branch.
#[inline(always)]
fn all_or_none<W: Word>(bit: u8) -> W {
    W::truncate(-i64::from(bit))
}

/// Turns the toggles, which mark where runs of missing points begin and end, into a bit for each
/// missing point: a prefix xor.
fn accumulate_toggles(toggles: &Plane) -> Plane {
    let mut is_missing = [0; PLANE_BYTES];
    let mut before = 0;
    for (out, toggles) in is_missing.as_chunks_mut().0.iter_mut().zip(toggles.as_chunks().0) {
        let bits = (0..6)
            .fold(u64::from_le_bytes(*toggles), |bits, step| bits ^ bits << (1 << step))
            ^ before;
        *out = bits.to_le_bytes();
        before = (bits as i64 >> 63) as u64;
    }
    is_missing
}

/// The inverse of BIT, 16 planes at a time. `finish` is applied to each whole word.
fn join_words<W: Word>(
    isa: Isa,
    mut planes: &[Plane],
    mask: u64,
    columns: &mut [Column; 2],
    words: &mut [W],
    finish: impl Fn(W) -> W,
) {
    if mask >> 8 == 0 {
        isa.join_column(planes, mask as u8, &mut columns[0]);
        return vectorised!(isa, {
            // Vectorised.
            for (word, &low) in words.iter_mut().zip(&columns[0]) {
                *word = finish(W::truncate(low.into()));
            }
        });
    }
    let last = mask.ilog2() / 16;
    for pair in 0..=last {
        for (column, present) in columns.iter_mut().zip((mask >> (16 * pair)).to_le_bytes()) {
            let (these, rest) = planes.split_at(present.count_ones() as usize);
            isa.join_column(these, present, column);
            planes = rest;
        }
        let [low, high] = &*columns;
        vectorised!(isa, {
            let points = words.iter_mut().zip(low.iter().zip(high));
            let both =
                |low: &u8, high: &u8| W::truncate((u16::from(*high) << 8 | u16::from(*low)).into());
            if last == 0 {
                // Vectorised.
                for (word, (low, high)) in points {
                    *word = finish(both(low, high));
                }
            } else {
                let kept = if pair == 0 { W::ZERO } else { !W::ZERO };
                let shift = W::truncate(16 * i64::from(pair));
                // Vectorised.
                for (word, (low, high)) in points {
                    let joined = *word & kept | both(low, high).shift_left(shift);
                    *word = if pair == last { finish(joined) } else { joined };
                }
            }
        });
    }
}
