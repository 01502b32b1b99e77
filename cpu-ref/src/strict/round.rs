//! `round`: each value becomes the float with the most trailing zeros in its interval.

use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::float::word_of_key;
use lopc_format::strict::interval::{Interval, missing};
use lopc_format::strict::layout::{Block, Layout, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::{Error, Word};

use super::field::{Given, store};
use super::intervals::Intervals;
use super::memory::Target;
use super::scratch;
use crate::{Cpu, Isa, Real};

/// Which float of its interval a point becomes.
#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    /// The one with the most trailing zeros.
    Roundest,
    /// An end, for tests that judge the intervals themselves.
    Lowest,
    /// The other end.
    Highest,
}

impl Pick {
    /// The words of a tile whose intervals are known.
    fn apply<'a, T: Real>(
        self,
        isa: Isa,
        intervals: &'a mut Intervals<T::Word>,
        place: &Place,
        rules: &Rules,
    ) -> &'a [T::Word] {
        let points = place.points() as usize;
        let [_, keys, lows, highs] = intervals.parts(points);
        // A key does not tell the word of a missing value, or the sign of a zero.
        let is_silent = |key: T::Word| (key == missing()) | (key == T::Word::ZERO);
        let has_silent = if self == Self::Roundest {
            vectorised!(isa, {
                let mut silent = 0;
                for ((&key, low), &high) in keys.iter().zip(lows).zip(&*highs) {
                    *low = Interval { low: *low, high }.roundest::<T>(key);
                    silent += u32::from(is_silent(key));
                }
                silent != 0
            })
        } else {
            for (low, &high) in lows.iter_mut().zip(&*highs) {
                *low = word_of_key(if self == Self::Lowest { *low } else { high });
            }
            true
        };
        if has_silent {
            intervals.words(isa, place, rules);
        }
        let [words, keys, rounded, _] = intervals.parts(points);
        if has_silent {
            vectorised!(
                isa,
                for ((rounded, &key), &word) in rounded.iter_mut().zip(&*keys).zip(&*words) {
                    *rounded = if is_silent(key) { word } else { *rounded };
                }
            );
        }
        rounded
    }
}

/// Rounds a block's interior into memory of that shape, and returns ε. The result does not depend on
/// the tiles, so it is the same for a field and for its blocks if they are given its range.
pub fn round(cpu: &Cpu, given: &Given, pick: Pick, target: Target) -> Result<f64, Error> {
    with_real!(given.header.value_type, |T| run::<T>(cpu, given, pick, &target))
}

fn run<T: Real>(cpu: &Cpu, given: &Given, pick: Pick, target: &Target) -> Result<f64, Error> {
    let (header, layout, rules) =
        (given.header, given.layout(), Rules::new::<T>(given.header, given.parameters));
    let range = given.range::<T>(cpu, &layout, &rules);
    let is_noa = header.bound_kind == BoundKind::Noa;
    let bound =
        if is_noa { noa_epsilon::<T>(header.bound, range.low, range.high) } else { header.bound };
    let (tolerance, isa) = (rules.tolerance::<T>(bound), cpu.isa);
    let rounded =
        Layout::new(header, given.parameters, &Block::whole(header.shape), &target.strides);
    let whole = rounded.sides().map(|side| 0..side.length as usize);
    let tiles = given.parameters.tiling.count(header.shape.lengths()) as usize;
    let length = cpu.task_length(tiles, 1);
    let results = cpu.map((0..tiles).step_by(length), |first| {
        scratch::with(Intervals::<T::Word>::new, |intervals| {
            for number in first..tiles.min(first + length) {
                let place = layout.place(number as u32);
                intervals.load(isa, &given.source, &layout.sides(), &place, &rules);
                intervals.narrow(isa, place.points() as usize, &rules, &tolerance, range);
                let words = pick.apply::<T>(isa, intervals, &place, &rules);
                let place = rounded.place(number as u32);
                // SAFETY: the target has the header's shape, and each tile is rounded once.
                vectorised!(isa, unsafe { store(target, &rounded, &place, &whole, words) });
            }
            Ok(())
        })
    });
    results.into_iter().collect::<Result<(), Error>>().map(|()| bound)
}
