//! `round`: each value becomes the float with the most trailing zeros in its interval.

use lopc_format::Error;
use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::float::word_of_key;
use lopc_format::strict::interval::{Interval, missing};
use lopc_format::strict::layout::{Block, Layout};
use lopc_format::strict::rules::Rules;

use super::field::{Given, store};
use super::intervals::Intervals;
use super::memory::Target;
use super::scratch;
use crate::{Cpu, Real};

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
                intervals.words(isa, &place, &rules);
                let [words, keys, lows, highs] = intervals.parts(place.points() as usize);
                if pick != Pick::Roundest {
                    let ends = keys.iter().zip(if pick == Pick::Lowest { &*lows } else { &*highs });
                    for (word, (&key, &end)) in words.iter_mut().zip(ends) {
                        *word =
                            if key == missing() || key == end { *word } else { word_of_key(end) };
                    }
                    highs.copy_from_slice(lows);
                }
                vectorised!(isa, {
                    for (((word, &key), &low), &high) in
                        words.iter_mut().zip(&*keys).zip(&*lows).zip(&*highs)
                    {
                        let stays = (key == missing()) | (low == high);
                        *word = if stays { *word } else { Interval { low, high }.roundest() };
                    }
                    // SAFETY: the target has the header's shape, and each tile is rounded once.
                    unsafe {
                        store(target, &rounded, &rounded.place(number as u32), &whole, words)
                    };
                });
            }
            Ok(())
        })
    });
    results.into_iter().collect::<Result<(), Error>>().map(|()| bound)
}
