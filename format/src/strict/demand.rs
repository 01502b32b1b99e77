//! How the encoder finds a correction's token in a table, with one look-up.

use super::lanes::Lanes;

/// All that the encoder looks at to choose a point's token.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The correction's sort.
    pub sort: i32,
    /// Its depth; 31 for all that are deep or have none.
    pub depth: i32,
    /// The highest bit of twice its size, counted from the anchor; `None` if the size is 0.
    pub class: Option<i32>,
}

impl Demand {
    /// The first class stands for all lower ones too, and the last for all higher ones.
    pub(super) const LOWEST_CLASS: i32 = -4;
    pub(super) const HIGHEST_CLASS: i32 = 5;
    /// Depths from this one on are all alike.
    const DEEP: i32 = 10;
    /// The depths, and after them the other sorts.
    const ROWS: i32 = 16;

    /// How many there are.
    pub const COUNT: usize = (Self::ROWS * (Self::HIGHEST_CLASS - Self::LOWEST_CLASS + 2)) as usize;

    /// What [`Self::number_of`] needs in place of a correction's sort and depth.
    #[inline(always)]
    pub fn row_of<L: Lanes>(sort: L, depth: L) -> L {
        depth.min(Self::DEEP) + sort
    }

    /// The zeros that a correction in this row is known to end in.
    #[inline(always)]
    pub fn zeros<L: Lanes>(row: L, stride: L) -> L {
        L::pick(row.below(Self::DEEP), stride - row, 0)
    }

    /// The number of a correction's demand.
    #[inline(always)]
    pub fn number_of<L: Lanes>(row: L, size: L, anchor: L) -> L {
        let column = size.top_bit() - anchor + (2 - Self::LOWEST_CLASS);
        let column = column.clamp(1, Self::HIGHEST_CLASS - Self::LOWEST_CLASS + 1).min(size << 4);
        column << 4 | row
    }

    /// The demand with this number.
    pub fn numbered(number: i32) -> Self {
        let (column, row) = (number / Self::ROWS, number % Self::ROWS);
        Self {
            sort: (row - Self::DEEP).max(0),
            depth: if row < Self::DEEP { row } else { 31 },
            class: (column != 0).then_some(column - 1 + Self::LOWEST_CLASS),
        }
    }
}
