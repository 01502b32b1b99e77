//! Values and subbins to a chunk.

use lopc_format::fast::pack::{MISSING_PLANE, max_chunk_bytes, to_negabinary};
use lopc_format::{Error, Missing, Word};

use super::rze;
use super::scratch::{LEAD, Scratch, two_columns};
use crate::fast::quantize::{self, Binning};
use crate::simd::{Column, Plane};
use crate::solve::Part;
use crate::{Isa, Real, memory};

/// Appends the chunk of these values, without its padding. Tells whether any is
/// missing. There is at least one value.
pub fn encode<T: Real>(
    isa: Isa,
    scratch: &mut Scratch<T>,
    binning: &Binning<T>,
    values: &[T],
    subbins: Part,
    out: &mut Vec<u8>,
) -> Result<bool, Error> {
    let missing = &binning.missing;
    let bins = &mut scratch.bins[LEAD - 1..LEAD + values.len()];
    let deltas = &mut scratch.words[..values.len()];
    let any_missing = quantize::bins(isa, binning, values, &mut bins[1..]);
    bins[0] = if missing.contains(values[0].to_word()) { T::Word::ZERO } else { bins[1] };
    let [column, toggles] = two_columns(&mut scratch.columns);
    if any_missing {
        find_toggles(isa, missing, values, toggles);
        deltas_around_missing(isa, missing, values, bins, deltas, toggles);
    } else {
        vectorised!(isa, {
            // Vectorised.
            for ((delta, bin), previous) in deltas.iter_mut().zip(&bins[1..]).zip(&*bins) {
                *delta = to_negabinary(bin.minus(*previous));
            }
        });
    }

    column[values.len()..].fill(0);
    let mut planes = Planes { isa, column, planes: scratch.planes.as_chunks_mut().0, count: 0 };
    let delta_mask = planes.push(deltas, |&delta| delta);
    let mut subbin_mask = match subbins {
        Part::Zero => 0,
        Part::Bytes(subbins) => planes.push(subbins, |&subbin| subbin as i8).to_u64(),
        Part::Shorts(subbins) => planes.push(subbins, |&subbin| subbin as i16).to_u64(),
        Part::Wide(nodes) => planes.push(nodes, |node| node.value() as i32).to_u64(),
    };
    if any_missing {
        planes.column = toggles;
        planes.push_column(1);
        subbin_mask |= 1 << MISSING_PLANE;
    }

    memory::reserve(out, max_chunk_bytes(T::Word::BYTES))?;
    out.extend_from_slice(&bins[0].to_u64().to_le_bytes()[..T::Word::BYTES]);
    out.extend_from_slice(&delta_mask.to_u64().to_le_bytes()[..T::Word::BYTES]);
    out.extend_from_slice(&(subbin_mask as u32).to_le_bytes());
    rze::encode(isa, &mut scratch.rze, planes.planes[..planes.count].as_flattened(), out);
    Ok(any_missing)
}

/// The deltas of a chunk that has missing points. A valid point's delta is from the last valid
/// point before it, and a missing point stores its bits. `bins[0]` is the bin before the first
/// point.
fn deltas_around_missing<T: Real>(
    isa: Isa,
    missing: &Missing<T>,
    values: &[T],
    bins: &[T::Word],
    deltas: &mut [T::Word],
    toggles: &Column,
) {
    vectorised!(isa, {
        let missing = *missing;
        // Vectorised.
        for (((delta, bin), previous), value) in
            deltas.iter_mut().zip(&bins[1..]).zip(bins).zip(values)
        {
            let (word, step) = (value.to_word(), to_negabinary(bin.minus(*previous)));
            *delta = if missing.contains(word) { missing.toggle(word) } else { step };
        }
        // The first valid point after a gap got its delta from a missing point. Mend those.
        let mut before_gap = None;
        for (first, &eight) in (0..).step_by(8).zip(toggles.as_chunks().0) {
            let mut eight = u64::from_le_bytes(eight);
            while eight != 0 {
                let point = first + eight.trailing_zeros() as usize / 8;
                match before_gap.take() {
                    None => before_gap = Some(bins[point]),
                    Some(previous) => {
                        deltas[point] = to_negabinary(bins[point + 1].minus(previous))
                    }
                }
                eight &= eight - 1;
            }
        }
    });
}

/// Marks where missing and valid points take turns.
fn find_toggles<T: Real>(isa: Isa, missing: &Missing<T>, values: &[T], toggles: &mut Column) {
    vectorised!(isa, {
        let missing = *missing;
        let is_missing = |value: &T| missing.contains(value.to_word());
        toggles[0] = is_missing(&values[0]).into();
        // Vectorised.
        for ((slot, value), previous) in toggles[1..].iter_mut().zip(&values[1..]).zip(values) {
            *slot = (is_missing(value) != is_missing(previous)).into();
        }
        toggles[values.len()..].fill(0);
    });
}

/// The BIT stage: collects the planes that are not all zero.
struct Planes<'a> {
    isa: Isa,
    /// Zero past the chunk's last point.
    column: &'a mut Column,
    planes: &'a mut [Plane],
    count: usize,
}

impl Planes<'_> {
    /// Adds the planes of the items' words and returns their mask.
    fn push<I, W: Word>(&mut self, items: &[I], word: impl Fn(&I) -> W) -> W {
        vectorised!(self.isa, {
            let mut mask = W::ZERO;
            // Vectorised.
            for item in items {
                mask = mask | word(item);
            }
            for (byte, wanted) in mask.to_u64().to_le_bytes().into_iter().enumerate() {
                if wanted != 0 {
                    let shift = W::truncate(8 * byte as i64);
                    // Vectorised.
                    for (slot, item) in self.column.iter_mut().zip(items) {
                        *slot = word(item).shift_right(shift).to_i64() as u8;
                    }
                    self.push_column(wanted);
                }
            }
            mask
        })
    }

    fn push_column(&mut self, wanted: u8) {
        let planes = &mut self.planes[self.count..][..wanted.count_ones() as usize];
        self.isa.split_column(self.column, wanted, planes);
        self.count += planes.len();
    }
}
