//! What the encoder must know of a tile's values before it chooses a lattice.

use bytemuck::Pod;
use lopc_format::Word;
use lopc_format::float::word_of_key;
use lopc_format::strict::interval::{Interval, ValidRange, missing};
use lopc_format::strict::lattice::Census;
use lopc_format::strict::layout::Place;
use lopc_format::strict::point;
use lopc_format::strict::rules::Rules;

use super::intervals::Intervals;
use crate::{Isa, Real};

pub struct Survey<W> {
    /// Of the valid keys.
    pub range: Interval<W>,
    pub census: Census,
    pub verbatim: Verbatim<W>,
}

/// The words that travel as they are: missing values, and −0 where it must come back.
#[derive(Clone, Copy)]
pub struct Verbatim<W> {
    count: u32,
    range: Interval<W>,
    /// The word of −0 if that is one, and otherwise one that no point has.
    negative_zero: W,
}

impl<W: Word + Pod> Survey<W> {
    /// Of a tile that is loaded. If any word is verbatim, it leaves the tile's words in `intervals`.
    pub fn of<T: Real<Word = W>>(
        isa: Isa,
        intervals: &mut Intervals<W>,
        place: &Place,
        rules: &Rules,
    ) -> Self {
        let points = place.points() as usize;
        let keys = &intervals.keys[..points];
        let (range, census, has_missing) = vectorised!(isa, {
            let (mut range, mut census, mut least) = (ValidRange::EMPTY, Census::EMPTY, W::MAX);
            for &key in keys {
                range = range.with(key);
                census = census.join(Census::of::<T>(if key == missing() { W::ZERO } else { key }));
                least = least.min(key);
            }
            (range.interval(), census, least == missing())
        });
        let may_have_negative_zero =
            rules.keeps_negative_zero != 0 && census.count as usize != points;
        let negative_zero = if may_have_negative_zero { W::MIN } else { missing() };
        let mut verbatim = Verbatim { count: 0, range: Interval::EMPTY, negative_zero };
        if has_missing || may_have_negative_zero {
            intervals.words(isa, place, rules);
            let [words, keys, ..] = intervals.parts(points);
            verbatim = vectorised!(isa, verbatim.with(words, keys));
        }
        Self { range, census, verbatim }
    }

    /// The word of all points, if they have the same.
    pub fn constant(&self, points: usize) -> Option<W> {
        let Verbatim { count, range, .. } = self.verbatim;
        if count == 0 {
            (self.range.low == self.range.high).then(|| word_of_key(self.range.low))
        } else {
            (count as usize == points && range.low == range.high).then_some(range.high)
        }
    }
}

impl<W: Word> Verbatim<W> {
    /// The one that costs no literal, if there are any.
    #[inline(always)]
    pub fn marker(&self) -> Option<W> {
        (self.count != 0).then_some(self.range.high)
    }

    /// Gives them their kinds as entries, and returns the set of those that have literals.
    #[inline(always)]
    pub fn mark(self, words: &[W], keys: &[W], entries: &mut [i32]) -> i32 {
        let Some(marker) = self.marker() else { return 0 };
        for ((entry, &word), &key) in entries.iter_mut().zip(words).zip(keys) {
            let kind = if word == marker { point::MARKER } else { point::FOREIGN };
            *entry = if self.holds(word, key) { kind } else { *entry };
        }
        i32::from(self.range.low != marker) << point::FOREIGN
    }

    #[inline(always)]
    fn with(mut self, words: &[W], keys: &[W]) -> Self {
        for (&word, &key) in words.iter().zip(keys) {
            // Masks, since the compiler would turn a choice into a branch.
            let others = W::truncate(i64::from(self.holds(word, key)) - 1);
            self.range = self.range.join(Interval {
                low: word & !others | W::MAX & others,
                high: word & !others | W::MIN & others,
            });
            self.count += u32::from(self.holds(word, key));
        }
        self
    }

    #[inline(always)]
    fn holds(&self, word: W, key: W) -> bool {
        (key == missing()) | (word == self.negative_zero)
    }
}

/// The second least and the second greatest of the valid keys other than zero.
pub fn second_extremes<W: Word>(isa: Isa, keys: &[W]) -> Interval<W> {
    let within = |outer: Interval<W>| {
        vectorised!(isa, {
            let mut range = Interval::EMPTY;
            for &key in keys {
                range = range.join(outer.enclosed(key));
            }
            range
        })
    };
    within(within(Interval { low: missing(), high: W::MAX }))
}
