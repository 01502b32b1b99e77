//! What the 32 lanes of a warp compute together.

use crate::THREADS;
use crate::intrinsics::{Integer, Source, ballot, highest_bit, opaque, thread_index};
pub use crate::kernel::LANES;

/// The thread's number within its block.
#[inline(always)]
pub unsafe fn thread() -> u32 {
    let thread = thread_index();
    core::hint::assert_unchecked(thread < THREADS);
    thread
}

#[inline(always)]
pub unsafe fn lane() -> u32 {
    thread() % LANES
}

/// The warp's number within its block.
#[inline(always)]
pub unsafe fn index() -> u32 {
    thread() / LANES
}

/// The bits of a ballot that belong to the lanes below this one.
#[inline(always)]
pub unsafe fn below(votes: u32) -> u32 {
    votes & !(u32::MAX << lane())
}

/// The number of the highest lane in a ballot; unspecified for an empty one.
#[inline(always)]
pub unsafe fn highest(votes: u32) -> u32 {
    highest_bit(votes)
}

#[inline(always)]
pub unsafe fn any(vote: bool) -> bool {
    ballot(vote) != 0
}

/// Runs `action` on one lane and gives all lanes its result.
#[inline(always)]
pub unsafe fn once<T: Integer>(action: impl FnOnce() -> T) -> T {
    let result = if lane() == 0 { action() } else { T::default() };
    result.shuffle(Source::Lane(0))
}

/// Combines the values within each aligned group of `lanes` lanes, for all of them.
#[inline(always)]
pub unsafe fn reduce<T: Integer>(mut value: T, lanes: u32, combine: impl Fn(T, T) -> T) -> T {
    unroll!(lanes.ilog2() as usize, |step| {
        value = combine(value, value.shuffle(Source::Across(1 << step)));
    });
    value
}

#[inline(always)]
pub unsafe fn sum<T: Integer>(value: T) -> T {
    reduce(value, LANES, T::add)
}

/// An inclusive prefix sum over the lanes.
#[inline(always)]
pub unsafe fn running_sum<T: Integer>(mut value: T) -> T {
    let lane = lane();
    unroll!(5, |step| {
        let lower = value.shuffle(Source::Below(1 << step));
        value = if lane >= 1 << step { value.add(lower) } else { value };
    });
    value
}

/// The value of the highest lane.
#[inline(always)]
pub unsafe fn last<T: Integer>(value: T) -> T {
    value.shuffle(Source::Lane(LANES - 1))
}

/// An exclusive prefix sum over the lanes, and the total: where each lane's items go in a shared
/// list.
#[inline(always)]
pub unsafe fn places(count: u32) -> (u32, u32) {
    let end = running_sum(count);
    (end - count, last(end))
}

/// [`places`] for a loop that waits for little else. It holds five registers, and each step of the sum is
/// then a shuffle and one multiply-add.
pub struct Placer {
    /// 1 where the step finds a lane below. LLVM would turn a known 0 or 1 back into a choice.
    weights: [u32; 5],
}

impl Placer {
    #[inline(always)]
    pub unsafe fn new() -> Self {
        let mut weights = [0; 5];
        unroll!(5, |step| weights[step] = opaque((lane() >= 1 << step).into()));
        Self { weights }
    }

    #[inline(always)]
    pub unsafe fn places(&self, count: u32) -> (u32, u32) {
        let mut end = count;
        unroll!(5, |step| end += end.shuffle(Source::Below(1 << step)) * self.weights[step]);
        (end - count, last(end))
    }
}

/// The paper's BIT stage for 32 words: bit i of lane b's result is bit b of lane i's word.
///
/// Five exchanges do it, whatever the number of planes; ballots would take one for each plane.
#[inline(always)]
pub unsafe fn transpose(mut word: u32, lane: u32) -> u32 {
    unroll!(5, |step| {
        let distance = 1 << step;
        let low_halves = u32::MAX / ((1 << distance) + 1);
        let is_low = lane & distance == 0;
        let (kept, turn) =
            if is_low { (low_halves, distance) } else { (!low_halves, 32 - distance) };
        let other = word.shuffle(Source::Across(distance)).rotate_left(turn);
        word = other ^ (other ^ word) & kept;
    });
    word
}
