//! The extremes of the valid values, and from them the ε of a NOA bound.

use lopc_format::Word;
use lopc_format::bound::noa_epsilon;
use lopc_format::extremes::{Extremes, TopTwo};
use lopc_format::float::key;

use crate::block::{self, Exchange};
use crate::control::{Control, Field};
use crate::intrinsics::{Integer, block_count, block_index, fence};
use crate::memory::Shared;
use crate::stated::Stated;
use crate::{Float, Global, THREADS};

/// Loads that a thread has in flight.
const LOADS: usize = 8;

/// Writes what it finds into the header. Any number of blocks up to [`Range::most_blocks`].
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Range {
    /// The field, not empty.
    pub field: Field,
    /// The call's control words.
    pub control: Global<Control>,
    /// Whether ε follows from the range.
    pub is_noa: bool,
    /// Whether the header has room for extremes.
    pub has_extremes: bool,
    /// Whether those are exact.
    pub is_exact: bool,
}

impl Range {
    /// The blocks that would each take one turn, as far as 16 bits can count them.
    pub fn most_blocks(&self) -> u32 {
        self.field.points.div_ceil(THREADS * LOADS as u32).min(u16::MAX.into())
    }
}

kernels!(Range; range_f32: Exchange => range::<f32>, range_f64: Exchange => range::<f64>);

#[inline(always)]
unsafe fn range<F: Float>(args: &Range, exchange: Shared<Exchange>) {
    let &Range { field, control, is_exact, .. } = args;
    let (negated, keys, has_zero) =
        if is_exact { scan::<F, true>(&field) } else { scan::<F, false>(&field) };
    let (negated, keys) = (of_block(negated, exchange), of_block(keys, exchange));
    let has_zero = block::reduce(u32::from(has_zero), exchange, Ord::max);
    if block::thread() != 0 {
        return;
    }
    let upper = field!(control, Control, greatest_keys).items();
    let lower = field!(control, Control, greatest_negated_keys).items();
    let counts = field!(control, Control, ranged_blocks);
    publish(keys, upper);
    publish(negated, lower);
    fence();
    let own = 1 | has_zero << 16;
    let counts = counts.fetch_add(own).wrapping_add(own);
    if counts & 0xFFFF != block_count() {
        return;
    }
    fence();
    let (negated, keys) = (of_field::<F::Word>(lower), of_field::<F::Word>(upper));
    let extremes = if is_exact {
        Extremes::exact(negated, keys, counts >> 16 != 0)
    } else if keys.first == F::Word::MIN {
        Extremes::default()
    } else {
        Extremes::of_range(F::Word::ZERO.minus(negated.first), keys.first)
    };
    if args.has_extremes {
        Stated::<F>::store_extremes(control, &extremes);
    }
    if args.is_noa {
        let [least, greatest] = extremes.range();
        control.set_epsilon(noa_epsilon::<F>(
            field.bound,
            Word::truncate(least),
            Word::truncate(greatest),
        ));
    }
}

/// This thread's leaders among the negated keys and among the keys. If `EXACT`, zero is kept apart,
/// and otherwise there are no seconds.
#[inline(always)]
unsafe fn scan<F: Float, const EXACT: bool>(
    field: &Field,
) -> (TopTwo<F::Word>, TopTwo<F::Word>, bool) {
    let missing = field.missing::<F>().proper();
    let (mut negated, mut keys, mut has_zero) =
        (TopTwo::<F::Word>::NONE, TopTwo::<F::Word>::NONE, false);
    let mut first = block_index() * THREADS * LOADS as u32 + block::thread();
    while first < field.points {
        let mut words = [F::Word::ZERO; LOADS];
        unroll!(LOADS, |load| {
            // Seeing the last value again changes nothing.
            let point = (first + load as u32 * THREADS).min(field.points - 1);
            words[load] = field.words::<F>().at(point).load();
        });
        unroll!(LOADS, |load| if !missing.contains(words[load]) {
            let (key, flipped) = (key(words[load]), F::Word::ZERO.minus(key(words[load])));
            if !EXACT {
                (negated.first, keys.first) = (negated.first.max(flipped), keys.first.max(key));
            } else if key == F::Word::ZERO {
                has_zero = true;
            } else {
                (negated, keys) = (negated.with(flipped), keys.with(key));
            }
        });
        first += block_count() * THREADS * LOADS as u32;
    }
    (negated, keys, has_zero)
}

#[inline(always)]
unsafe fn of_block<W: Word + Integer>(own: TopTwo<W>, exchange: Shared<Exchange>) -> TopTwo<W> {
    let first = block::reduce(own.first, exchange, Ord::max);
    let next = if own.first == first { own.second } else { own.first };
    TopTwo { first, second: block::reduce(next, exchange, Ord::max) }
}

/// Merges a block's leaders into the field's. Of two different firsts, the beaten one is a second.
#[inline(always)]
unsafe fn publish<W: Word>(own: TopTwo<W>, leaders: Global<u64>) {
    let (first, second) = ((own.first ^ W::MIN).to_u64(), (own.second ^ W::MIN).to_u64());
    let before = leaders.fetch_max(first);
    leaders.at(1).raise_to(if before == first { second } else { second.max(before.min(first)) });
}

#[inline(always)]
unsafe fn of_field<W: Word>(leaders: Global<u64>) -> TopTwo<W> {
    let load = |place: u32| W::truncate(leaders.at(place).load_relaxed() as i64) ^ W::MIN;
    TopTwo { first: load(0), second: load(1) }
}
