//! What a vector can do beyond arithmetic, and how a single lane does it.

use std::cell::Cell;

use lopc_format::strict::lanes::{Lanes, One};
use lopc_format::strict::levels::MAX_CELLS;

/// The lanes of the widest vector. Arrays are padded to a multiple of it.
pub const MAX_WIDTH: usize = 32;

/// An item for each cell of a level, and room for a last vector. Rows may overlap, and one may be
/// written while others are read.
pub type Row = [Cell<i32>; MAX_CELLS + MAX_WIDTH];

/// Lanes that are loaded from and stored to memory together.
pub trait Vector: Lanes {
    /// The number of lanes: a power of two.
    const WIDTH: usize;

    /// Runs `work` compiled for this vector's instruction set.
    fn run<R>(work: impl FnOnce() -> R) -> R;
    /// The items from `at` on.
    fn load(items: &[i32], at: usize) -> Self;
    /// The inverse of [`Self::load`].
    fn store(self, items: &mut [i32], at: usize);
    /// The four bytes at each offset, little-endian. An offset past the last four gives those.
    fn gather(bytes: &[u8], offsets: Self) -> Self;
    /// Each lane's sum with the lanes below it.
    fn running_sum(self) -> Self;
    /// The highest lane, in all lanes.
    fn last(self) -> Self;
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

    /// The lowest lane.
    #[inline(always)]
    fn first(self) -> i32 {
        let mut lanes = [0; MAX_WIDTH];
        self.store(&mut lanes, 0);
        lanes[0]
    }

    /// The wrapping sum of all lanes.
    #[inline(always)]
    fn sum(self) -> i32 {
        self.running_sum().last().first()
    }
}

impl Vector for One {
    const WIDTH: usize = 1;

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
    fn gather(bytes: &[u8], offsets: Self) -> Self {
        let at = (offsets.0 as u32 as usize).min(bytes.len() - 4);
        Self(i32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]))
    }
    #[inline(always)]
    fn running_sum(self) -> Self {
        self
    }
    #[inline(always)]
    fn last(self) -> Self {
        self
    }
    #[inline(always)]
    fn shift_down(self, count: Self) -> Self {
        Self((u64::from(self.0 as u32) >> (count.0 & 63)) as i32)
    }
}
