//! Bins and chains to words. Most fields have far fewer bins than points, and then each bin's floats
//! are worked out once, for a table.

use lopc_format::dense::{Landing, Quantizer};
use lopc_format::{Error, Span, Word};

use crate::neighbourhood::RUN_POINTS;
use crate::{Cpu, Isa, Real, memory};

/// With fewer points to a bin, a table saves nothing.
const POINTS_PER_ENTRY: usize = 16;

/// The largest table, which still fits the second-level cache.
const MOST_ENTRIES: usize = 1 << 15;

/// Points whose entries are fetched before any is used.
const BATCH: usize = 256;

/// A bin that does not hold zero, as magnitudes: its end nearer to zero, how far its centre and its
/// other end are from there, and the sign bit of its floats. Four words are copied in one step.
type Entry<W> = [W; 4];

/// Turns a field's bins and chains into values.
pub struct Landings<T: Real> {
    quantizer: Quantizer<T>,
    /// For the bins from the field's least to its greatest; or none.
    entries: Vec<Entry<T::Word>>,
    least: T::Word,
    /// The tabulated bin that holds zero, which no entry can describe.
    zero_bin: Option<T::Word>,
}

/// A run of at most [`RUN_POINTS`] points, ready to land.
#[derive(Clone, Copy)]
pub struct Chains<'a, W> {
    pub bins: &'a [W],
    pub rises: &'a [W],
    pub falls: &'a [W],
}

impl<'a, W: Word> Chains<'a, W> {
    #[inline(always)]
    fn points(self) -> impl Iterator<Item = ((&'a W, &'a W), &'a W)> {
        self.bins.iter().zip(self.rises).zip(self.falls)
    }
}

impl<T: Real> Landings<T> {
    pub fn new(cpu: &Cpu, quantizer: Quantizer<T>, field: &[T::Word]) -> Result<Self, Error> {
        let (least, greatest) = range::<T>(cpu, field);
        let mut landings = Self { quantizer, entries: Vec::new(), least, zero_bin: None };
        let most = MOST_ENTRIES.min(field.len() / POINTS_PER_ENTRY) as u64;
        if least > greatest || greatest.minus(least).to_u64() >= most {
            return Ok(landings);
        }
        let count = greatest.minus(least).to_u64() as usize + 1;
        let mut entries = memory::zeroed(count)?;
        vectorised!(cpu.isa, {
            let (local, mut bin) = (quantizer, least);
            for slot in &mut entries {
                (*slot, bin) = (entry(local.span(bin)), bin.plus(T::Word::ONE));
            }
        });
        landings.entries = entries;
        match landings.bins_where(|&[inner, ..]| inner == T::Word::ZERO)?[..] {
            [] => {}
            [bin] => landings.zero_bin = Some(bin),
            // Only a crafted header has two.
            _ => landings.entries.clear(),
        }
        Ok(landings)
    }

    /// The tabulated bins that have floats. Among them are all that a sound field holds.
    pub fn tabulated(&self) -> Result<Option<Vec<T::Word>>, Error> {
        let bins = self.bins_where(|&entry| entry != empty())?;
        Ok((!self.entries.is_empty()).then_some(bins))
    }

    fn bins_where(
        &self,
        is_wanted: impl Fn(&Entry<T::Word>) -> bool,
    ) -> Result<Vec<T::Word>, Error> {
        let mut bins = Vec::new();
        memory::reserve(&mut bins, self.entries.len())?;
        let wanted = (0..).zip(&self.entries).filter(|(_, entry)| is_wanted(entry));
        bins.extend(wanted.map(|(number, _)| self.least.plus(Word::truncate(number))));
        Ok(bins)
    }

    /// Fills `words`, and tells whether all points that are not missing lie in their bins.
    pub fn land(&self, isa: Isa, chains: Chains<T::Word>, words: &mut [T::Word]) -> bool {
        if self.entries.is_empty() {
            return self.land_each(isa, chains, words);
        }
        let (is_sound, has_zero_bin) = vectorised!(isa, {
            let (table, least, zero) = (&self.entries[..], self.least, T::Word::ZERO);
            let zero_bin = self.zero_bin.unwrap_or(Quantizer::<T>::MISSING);
            let (mut unsound, mut in_zero_bin) = (zero, zero);
            for (start, words) in (0..).step_by(BATCH).zip(words.chunks_mut(BATCH)) {
                let mut entries = [[zero; 4]; BATCH];
                for (entry, bin) in entries.iter_mut().zip(&chains.bins[start..]) {
                    // Only a missing point is outside the table.
                    *entry = *table.get(bin.minus(least).to_u64() as usize).unwrap_or(&table[0]);
                }
                let points = chains.bins[start..]
                    .iter()
                    .zip(&chains.rises[start..])
                    .zip(&chains.falls[start..]);
                // Vectorised.
                for ((word, &entry), ((&bin, &rise), &fall)) in
                    words.iter_mut().zip(&entries).zip(points)
                {
                    let is_in_bin;
                    (*word, is_in_bin) = value(entry, rise, fall);
                    let is_exempt = (bin == zero_bin) | (bin == Quantizer::<T>::MISSING);
                    unsound = unsound.plus(Word::truncate((!is_in_bin & !is_exempt).into()));
                    in_zero_bin = in_zero_bin.plus(Word::truncate((bin == zero_bin).into()));
                }
            }
            (unsound == zero, in_zero_bin != zero)
        });
        match self.zero_bin.filter(|_| has_zero_bin) {
            Some(bin) => is_sound & self.land_one_bin(isa, bin, chains, words),
            None => is_sound,
        }
    }

    /// [`Self::land`] without a table.
    fn land_each(&self, isa: Isa, chains: Chains<T::Word>, words: &mut [T::Word]) -> bool {
        vectorised!(isa, {
            let (quantizer, mut is_sound) = (self.quantizer, true);
            // Vectorised.
            for (word, ((&bin, &rise), &fall)) in words.iter_mut().zip(chains.points()) {
                let is_in_bin;
                (*word, is_in_bin) = Landing::new(&quantizer, bin).value(rise, fall);
                is_sound &= is_in_bin | (bin == Quantizer::<T>::MISSING);
            }
            is_sound
        })
    }

    /// [`Self::land`] for the points in one bin.
    fn land_one_bin(
        &self,
        isa: Isa,
        wanted: T::Word,
        chains: Chains<T::Word>,
        words: &mut [T::Word],
    ) -> bool {
        vectorised!(isa, {
            // A copy, which no store can change.
            let (only, mut unsound) = (wanted, T::Word::ZERO);
            let landing = Landing::new(&self.quantizer, only);
            // Vectorised.
            for (word, ((&bin, &rise), &fall)) in words.iter_mut().zip(chains.points()) {
                let (landed, is_in_bin) = landing.value(rise, fall);
                let chosen = T::Word::truncate(-i64::from(bin == only));
                *word = landed & chosen | *word & !chosen;
                unsound = unsound.plus(Word::truncate((!is_in_bin & (bin == only)).into()));
            }
            unsound == T::Word::ZERO
        })
    }
}

/// For the bin that holds zero the nearer end is 0, and the rest means nothing.
#[inline(always)]
fn entry<W: Word>(Span { bottom, centre, top }: Span<W>) -> Entry<W> {
    let (zero, width) = (W::ZERO, top.minus(bottom));
    if bottom > top {
        empty()
    } else if top < zero {
        [zero.minus(top), top.minus(centre), width, W::MIN]
    } else {
        [bottom.max(zero), centre.minus(bottom), width, zero]
    }
}

/// For a bin with no float: no chain fits its width of −1.
#[inline(always)]
fn empty<W: Word>() -> Entry<W> {
    [W::ONE, W::ZERO, !W::ZERO, W::ZERO]
}

/// [`Landing::value`] in fewer steps, for a bin that does not hold zero.
#[inline(always)]
fn value<W: Word>([inner, gap, width, sign]: Entry<W>, rise: W, fall: W) -> (W, bool) {
    let (needed, pull) = if sign == W::ZERO { (rise, fall) } else { (fall, rise) };
    // A chain with the top bit is too long for any such bin. Others can be compared with a sign.
    let is_in_bin = (rise | fall >= W::ZERO) & (rise.max(fall) <= width);
    (inner.plus(needed.max(gap.minus(pull))) | sign, is_in_bin)
}

/// The least and the greatest bin. The first is greater if all points are missing.
fn range<T: Real>(cpu: &Cpu, bins: &[T::Word]) -> (T::Word, T::Word) {
    let none = (T::Word::MAX, Quantizer::<T>::MISSING);
    let parts = cpu.map(bins.chunks(cpu.task_length(bins.len(), RUN_POINTS)), |part| {
        vectorised!(cpu.isa, {
            let (mut least, mut greatest) = none;
            // Vectorised.
            for &bin in part {
                least = least.min(if bin == Quantizer::<T>::MISSING { T::Word::MAX } else { bin });
                greatest = greatest.max(bin);
            }
            (least, greatest)
        })
    });
    parts.into_iter().fold(none, |a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[cfg(test)]
mod tests {
    use lopc_format::Missing;
    use lopc_format::extremes::{Extremes, TopTwo};
    use lopc_format::float::key;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_table_lands_points_as_the_format_does(
            ends in [-9f32..9.0, -9f32..9.0, -9f32..9.0, -9f32..9.0],
            [is_exact, has_zero, has_seams, has_fill]: [bool; 4],
            offset in prop_oneof![Just(0f32), Just(9.0), Just(-1e6)],
            chains in chain_pairs(),
        ) {
            let mut keys = ends.map(|end| key(((end + offset).to_bits()) as i32));
            keys.sort_unstable();
            let two = |a: i32, b: i32| TopTwo::NONE.with(a).with(b);
            let extremes = match is_exact {
                true => Extremes::exact(two(-keys[0], -keys[1]), two(keys[2], keys[3]), has_zero),
                false => Extremes::of_range(keys[0], keys[3]),
            };
            let missing = Missing::new(has_fill.then_some((offset + 0.4).to_bits() as i32), 0.5);
            let quantizer = Quantizer::<f32>::new(0.5, false, has_seams, &missing, &extremes);
            let middle = quantizer.bin(offset.to_bits() as i32);
            let bins = middle - 14..middle + 14;
            let field: Vec<i32> = bins.clone().cycle().take(RUN_POINTS).collect();
            for isa in Isa::available() {
                let landings = Landings::new(&Cpu::new(isa, None, 0), quantizer, &field).unwrap();
                prop_assert!(landings.tabulated().unwrap().is_some());
                for (bin, [rise, fall]) in bins.clone().flat_map(|bin| chains.map(|both| (bin, both))) {
                    // Long enough for the vector loops.
                    let (bins, rises, falls) = (&[bin; 70], &[rise; 70], &[fall; 70]);
                    let mut words = [0; 70];
                    let is_sound = landings.land(isa, Chains { bins, rises, falls }, &mut words);
                    let (word, is_in_bin) = Landing::new(&quantizer, bin).value(rise, fall);
                    prop_assert_eq!(is_sound.then_some(words), is_in_bin.then_some([word; 70]), "bin {}", bin);
                }
            }
        }
    }

    /// Pairs of a rise and a fall, of all orders of magnitude.
    fn chain_pairs() -> impl Strategy<Value = [[i32; 2]; 6]> {
        let chain = (any::<u32>(), 0..40u32)
            .prop_map(|(bits, shift)| bits.checked_shr(shift).unwrap_or(0) as i32);
        proptest::array::uniform6(proptest::array::uniform2(chain))
    }
}
