//! What a vector can do beyond arithmetic, and how a single lane does it.

use std::cell::Cell;

use lopc_format::Word;
use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::MAX_CELLS;

use super::words::{Array, Words};

/// The lanes of the widest vector. Arrays are padded to a multiple of it.
pub const MAX_WIDTH: usize = 16;

/// An item for each cell of a level, and room for a last vector. Rows may overlap, and one may be
/// written while others are read.
pub type Row = [Cell<i32>; MAX_CELLS + MAX_WIDTH];

/// Lanes that are loaded from and stored to memory together.
pub trait Vector: Lanes {
    /// The number of lanes: a power of two.
    const WIDTH: usize;
    /// The instruction set's vector of keys.
    type Words<W: Word>: Words<Word = W>;

    /// Runs `work` compiled for this vector's instruction set.
    fn run<R>(work: impl FnOnce() -> R) -> R;
    /// The items from `at` on.
    fn load(items: &[i32], at: usize) -> Self;
    /// The inverse of [`Self::load`].
    fn store(self, items: &mut [i32], at: usize);
    /// The item at each place. A place outside gives the last.
    fn gather(items: &[i32], places: Self) -> Self;
    /// Each lane's sum with the lanes below it.
    fn running_sum(self) -> Self;
    /// The highest lane.
    fn last(self) -> i32;
    /// For each lane, the one whose number it has in `lanes`, modulo the width.
    fn permute(self, lanes: Self) -> Self;
    /// Shifts zeros in from the left. A count of 32 gives 0.
    fn shift_down(self, count: Self) -> Self;

    /// [`Self::load`] for a cell's number, which needs no check.
    #[inline(always)]
    fn read(row: &Row, at: usize) -> Self {
        // SAFETY: a `Cell<i32>` is an `i32`, the row has room for any vector from there, and nothing
        // writes it meanwhile.
        Self::load(
            unsafe {
                std::slice::from_raw_parts(
                    row.as_ptr().cast::<i32>().add(at % MAX_CELLS),
                    Self::WIDTH,
                )
            },
            0,
        )
    }

    /// The inverse of [`Self::read`].
    #[inline(always)]
    fn write(self, row: &Row, at: usize) {
        // SAFETY: as above, and a `Cell` may be written through a shared reference.
        self.store(
            unsafe {
                std::slice::from_raw_parts_mut(
                    row.as_ptr().cast::<i32>().cast_mut().add(at % MAX_CELLS),
                    Self::WIDTH,
                )
            },
            0,
        );
    }

    /// `first`, `first + 1` and so on.
    #[inline(always)]
    fn counting(first: usize) -> Self {
        Self::load(&std::array::from_fn::<_, MAX_WIDTH, _>(|lane| lane as i32), 0) + first as i32
    }

    /// Deals a stream of bits to the lanes in turn, from `position` on, and moves that. Each lane has a
    /// length of up to 32, and gets the 32 bits from where its own begin. They mean nothing within two
    /// vectors of the end of `words`.
    #[inline(always)]
    fn deal(lengths: Self, words: &[i32], position: &mut usize) -> Self {
        let (ends, first) =
            (lengths.running_sum(), (*position / 32).min(words.len() - Self::WIDTH - 1));
        let starts = ends - lengths + (*position % 32) as i32;
        *position += ends.last() as usize;
        let (word, skipped) = (starts >> 5, starts & 31);
        let words = &words[first..][..Self::WIDTH + 1];
        let (lower, upper) = (Self::load(words, 0), Self::load(words, 1));
        lower.permute(word).shift_down(skipped) | upper.permute(word) << 1 << (skipped ^ 31)
    }
}

/// The greatest place that [`Vector::gather`] may read.
#[inline(always)]
pub fn last_place(items: &[i32]) -> i32 {
    i32::try_from(items.len().wrapping_sub(1)).expect("a table is small and not empty")
}

impl Vector for One {
    const WIDTH: usize = 1;
    type Words<W: Word> = Array<W>;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline(always)]
    fn load(items: &[i32], at: usize) -> Self {
        Self(items[at])
    }
    #[inline(always)]
    fn store(self, items: &mut [i32], at: usize) {
        items[at] = self.0;
    }
    #[inline(always)]
    fn gather(items: &[i32], places: Self) -> Self {
        Self(items[(places.0 as u32).min(last_place(items) as u32) as usize])
    }
    #[inline(always)]
    fn running_sum(self) -> Self {
        self
    }
    #[inline(always)]
    fn last(self) -> i32 {
        self.0
    }
    #[inline(always)]
    fn permute(self, _: Self) -> Self {
        self
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self((u64::from(self.0 as u32) >> (count.0 & 63)) as i32)
    }
}
