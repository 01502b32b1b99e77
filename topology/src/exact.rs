//! The largest absolute and relative error, and their comparison with a bound, without rounding.

use num_bigint::{BigInt, BigUint, Sign};

/// Every finite f64 is a whole multiple of 2^-1074.
const FRACTION_BITS: u32 = 1074;

/// The two values that are farthest apart among the pairs seen, so that their distance stays exact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LargestError {
    high: f64,
    low: f64,
}

impl LargestError {
    /// Takes in a pair of finite values; a pair with a NaN changes nothing.
    #[inline]
    pub fn include(&mut self, a: f64, b: f64) {
        if (a - b).abs() >= self.rounded() && a != b {
            self.merge(Self { high: a.max(b), low: a.min(b) });
        }
    }

    pub fn merge(&mut self, other: Self) {
        if other.rank() > self.rank() {
            *self = other;
        }
    }

    pub fn rounded(self) -> f64 {
        self.high - self.low
    }

    /// Sorts as the exact distance does: whether it overflows, its rounded value, what rounding lost.
    fn rank(self) -> (bool, f64, f64) {
        let overflows = self.rounded().is_infinite();
        // Values whose distance overflows are both far too large to lose a bit when halved.
        let scale = if overflows { 0.5 } else { 1.0 };
        let (a, b) = (self.high * scale, -self.low * scale);
        let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
        // Dekker's error-free sum.
        let sum = large + small;
        (overflows, sum, small - (sum - large))
    }

    /// Whether the error is at most `factor * (max - min)`. A factor that is no bound holds nothing.
    pub fn at_most(self, factor: f64, min: f64, max: f64) -> bool {
        let error = fixed_point(self.high) - fixed_point(self.low);
        (0.0..f64::INFINITY).contains(&factor)
            && error << FRACTION_BITS <= fixed_point(factor) * (fixed_point(max) - fixed_point(min))
    }
}

/// The pair whose error is the largest share of its original's magnitude, among those seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LargestShare {
    original: f64,
    decoded: f64,
    /// The share, a subtraction and a division away from the truth.
    rounded: f64,
}

impl LargestShare {
    /// Shares that differ by more than this factor compare rightly when rounded.
    const DOUBT: f64 = 1.0 + 8.0 * f64::EPSILON;

    /// Takes in a pair of finite values.
    #[inline]
    pub fn include(&mut self, original: f64, decoded: f64) {
        if original != decoded {
            let error = original - decoded;
            let share = if error.is_finite() { error / original } else { 1.0 - decoded / original };
            self.merge(Self { original, decoded, rounded: share.abs() });
        }
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        if other.rounded * Self::DOUBT >= self.rounded
            && (other.rounded > self.rounded * Self::DOUBT || other.exceeds(self))
        {
            *self = other;
        }
    }

    fn exceeds(&self, other: &Self) -> bool {
        // The common ties need no long numbers: the same pair, and two values that were zeroed.
        let is_tie = self == other || self.decoded == 0.0 && other.decoded == 0.0;
        // A zero that changed has a share that nothing exceeds.
        if is_tie || other.original == 0.0 {
            return false;
        }
        let (ours, theirs) = (self.fraction(), other.fraction());
        ours.0 * theirs.1 > theirs.0 * ours.1
    }

    /// The error and the magnitude.
    fn fraction(&self) -> (BigUint, BigUint) {
        let original = fixed_point(self.original);
        ((&original - fixed_point(self.decoded)).into_parts().1, original.into_parts().1)
    }

    pub fn rounded(self) -> f64 {
        self.rounded
    }

    /// Whether the error is at most `share` of the magnitude. A share that is no bound holds nothing.
    pub fn at_most(self, share: f64) -> bool {
        let (error, magnitude) = self.fraction();
        (0.0..f64::INFINITY).contains(&share)
            && error << FRACTION_BITS <= fixed_point(share).magnitude() * magnitude
    }
}

/// A finite value times 2^1074.
fn fixed_point(value: f64) -> BigInt {
    let bits = value.abs().to_bits();
    let (exponent, fraction) = (bits >> 52, bits & ((1 << 52) - 1));
    let (mantissa, shift) =
        if exponent == 0 { (fraction, 0) } else { (fraction | 1 << 52, exponent - 1) };
    BigInt::from_biguint(if value < 0.0 { Sign::Minus } else { Sign::Plus }, mantissa.into())
        << shift
}
