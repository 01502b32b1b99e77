//! The values that a store's chunk keeps exactly: zero, and its two least and two greatest others.

/// The two least and the two greatest distinct values other than zero, among those seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extremes {
    /// The least and the next of the values, and of their negatives; ∞ until there is one.
    ends: [[f64; 2]; 2],
}

impl Default for Extremes {
    fn default() -> Self {
        Self { ends: [[f64::INFINITY; 2]; 2] }
    }
}

impl Extremes {
    /// Zeros and NaN change nothing.
    pub fn include(&mut self, value: f64) {
        for ([least, next], value) in self.ends.iter_mut().zip([value, -value]) {
            if value < *next && value != *least && value != 0.0 {
                (*least, *next) = (value.min(*least), value.max(*least));
            }
        }
    }

    /// Whether a valid point changed although it is such a value, or decoded onto or past one.
    pub fn is_broken_by(&self, original: f64, decoded: f64) -> bool {
        let [[_, second_least], [_, second_greatest]] = self.ends;
        let is_outer =
            |value: f64| value == 0.0 || value <= second_least || -value <= second_greatest;
        !original.is_nan()
            && original.to_bits() != decoded.to_bits()
            && (is_outer(original) || is_outer(decoded))
    }
}
