//! How the values of an array lie in its file.

use std::fmt;

use anyhow::{Result, ensure};
use clap::ValueEnum;

/// The type of a file's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Dtype {
    /// Single precision
    #[value(alias = "float32")]
    F32,
    /// Double precision
    #[value(alias = "float64")]
    F64,
}

impl Dtype {
    /// The size of a value.
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

impl fmt::Display for Dtype {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "f{}", 8 * self.bytes())
    }
}

/// The order of the bytes within a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum ByteOrder {
    /// Least significant byte first, as on x86 and Arm
    #[default]
    Little,
    /// Most significant byte first
    Big,
}

impl ByteOrder {
    /// This machine's.
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };
}

/// Where the values of an array lie in its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The length of each axis, as NumPy reports it.
    pub shape: Vec<usize>,
    /// The type of the values.
    pub dtype: Dtype,
    /// Their byte order.
    pub byte_order: ByteOrder,
    /// Whether the first axis is the fastest in the file.
    pub fortran_order: bool,
    /// The bytes before the first value.
    pub offset: u64,
}

impl Layout {
    /// Values in C order from the first byte on.
    pub fn raw(shape: &[usize], dtype: Dtype, byte_order: ByteOrder) -> Self {
        Self { shape: shape.to_vec(), dtype, byte_order, fortran_order: false, offset: 0 }
    }

    /// The number of values.
    pub fn points(&self) -> usize {
        self.shape.iter().product()
    }

    /// The size of all values.
    pub fn bytes(&self) -> u64 {
        self.points() as u64 * self.dtype.bytes() as u64
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "shape {}, {}", shape_text(&self.shape), self.dtype)
    }
}

/// A shape as Python writes a tuple.
pub fn shape_text(shape: &[usize]) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", lengths.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// The size of an array. No product of its axes overflows afterwards, even if one of them is empty.
pub(super) fn checked_bytes(shape: &[usize], dtype: Dtype) -> Result<u64> {
    let bytes =
        shape.iter().try_fold(dtype.bytes(), |product, &length| product.checked_mul(length.max(1)));
    ensure!(bytes.is_some(), "no file can hold the shape {}: check its lengths", shape_text(shape));
    Ok(shape.iter().product::<usize>() as u64 * dtype.bytes() as u64)
}
