//! The type and the shape of a field.

use crate::limits::{MAX_RANK, MAX_SLABBED_POINTS};

/// The type of the values; the id is its size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum ValueType {
    /// IEEE 754 binary32.
    F32 = 4,
    /// IEEE 754 binary64.
    F64 = 8,
}

impl ValueType {
    /// The size of a value.
    pub const fn bytes(self) -> usize {
        self as usize
    }
}

/// Axis lengths as the user gave them, slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    lengths: [u64; MAX_RANK],
    rank: usize,
}

impl Shape {
    /// `None` past [`MAX_RANK`] axes, or if the axes that are not empty multiply to more than
    /// [`MAX_SLABBED_POINTS`].
    pub fn new(axes: impl IntoIterator<Item = u64>) -> Option<Self> {
        let mut shape = Self { lengths: [0; MAX_RANK], rank: 0 };
        let mut product = 1u64;
        for length in axes {
            *shape.lengths.get_mut(shape.rank)? = length;
            shape.rank += 1;
            product = product.checked_mul(length.max(1))?;
        }
        (product <= MAX_SLABBED_POINTS).then_some(shape)
    }

    /// The length of each axis.
    pub fn lengths(&self) -> &[u64] {
        &self.lengths[..self.rank]
    }

    /// The number of axes.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.lengths().iter().product()
    }
}
