//! The fields that tests and benchmarks share: hard cases, random ones and real ones.

mod golden;
mod hard;
mod random;
mod real;

pub use golden::{Golden, golden_streams};
pub use hard::hard_cases;
pub use random::{random_case, random_chunk, seeded};
pub use real::{Field, has_real_fields, real_fields};

/// A bound as a user states it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// Absolute.
    Abs(f64),
    /// A share of the range.
    Noa(f64),
}

/// A field and how to compress it.
#[derive(Clone)]
pub struct Case<T> {
    /// What to call it when it fails.
    pub name: String,
    /// Slowest axis first.
    pub shape: Vec<usize>,
    /// In C order.
    pub values: Vec<T>,
    /// The bound.
    pub bound: Bound,
    /// The declared fill.
    pub fill: Option<f64>,
}

impl<T: Clone> Case<T> {
    /// The same field under another bound.
    pub fn with_bound(&self, bound: Bound) -> Self {
        Self { bound, ..self.clone() }
    }
}

impl<T> std::fmt::Debug for Case<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { name, shape, bound, fill, .. } = self;
        write!(
            formatter,
            "{name} {} {shape:?} at {bound:?}, fill {fill:?}",
            std::any::type_name::<T>()
        )
    }
}

/// `f32` or `f64`.
pub trait Sample: Copy + Into<f64> + std::fmt::Debug + 'static {
    /// The greatest finite value.
    const MAX: f64;
    /// The least positive normal value.
    const MIN_POSITIVE: f64;

    /// The nearest value.
    fn near(number: f64) -> Self;
    /// The bit pattern.
    fn bits(self) -> u64;
    /// The value with the low bits of this pattern.
    fn with_bits(bits: u64) -> Self;

    /// The value that many floats further from zero.
    fn stepped(self, floats: i64) -> Self {
        Self::with_bits(self.bits().wrapping_add_signed(floats))
    }
}

macro_rules! sample {
    ($float:ident) => {
        impl Sample for $float {
            const MAX: f64 = $float::MAX as f64;
            const MIN_POSITIVE: f64 = $float::MIN_POSITIVE as f64;

            fn near(number: f64) -> Self {
                number as Self
            }
            fn bits(self) -> u64 {
                self.to_bits().into()
            }
            fn with_bits(bits: u64) -> Self {
                Self::from_bits(bits as _)
            }
        }
    };
}
sample!(f32);
sample!(f64);

/// 64 well-mixed bits for each index.
pub fn noise(index: usize) -> u64 {
    let round = |bits: u64| (bits ^ bits >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = round(round(round(index as u64 + 1)));
    bits ^ bits >> 32
}

/// Smooth waves within ±1.
pub fn waves(shape: &[usize]) -> Vec<f64> {
    let wave = |mut point: usize| {
        let mut sum = 0.0;
        for (axis, length) in shape.iter().rev().enumerate() {
            sum += ((point % length) as f64 * (0.11 + 0.04 * axis as f64) + sum).sin();
            point /= length;
        }
        sum / shape.len().max(1) as f64
    };
    (0..shape.iter().product()).map(wave).collect()
}
