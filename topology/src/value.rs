//! The float types, their missing values and their range.

/// `f32` or `f64`.
pub trait Value: Copy + Into<f64> + Sync {
    /// Below this size lie the subnormal numbers, which flush-to-zero code reads as 0.
    const LEAST_NORMAL: f64;
    /// The bit pattern, which tells NaNs apart.
    fn bit_pattern(self) -> u64;
    /// The value of this type that is nearest to `value`.
    fn nearest(value: f64) -> Self;
}

impl Value for f32 {
    const LEAST_NORMAL: f64 = f32::MIN_POSITIVE as f64;
    fn bit_pattern(self) -> u64 {
        self.to_bits().into()
    }
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Value for f64 {
    const LEAST_NORMAL: f64 = f64::MIN_POSITIVE;
    fn bit_pattern(self) -> u64 {
        self.to_bits()
    }
    fn nearest(value: f64) -> Self {
        value
    }
}

/// Which values are missing besides NaN and ±∞. The numbers are rounded to the field's type.
#[derive(Clone, Debug, Default)]
pub struct Missing {
    /// Values that mark missing points.
    pub markers: Vec<f64>,
    /// The least and the greatest value that is not missing.
    pub valid_range: Option<(f64, f64)>,
}

impl From<Option<f64>> for Missing {
    fn from(fill: Option<f64>) -> Self {
        Self { markers: fill.into_iter().collect(), valid_range: None }
    }
}

impl Missing {
    pub(crate) fn sieve<T: Value>(&self) -> Sieve {
        let stored = |value: f64| T::nearest(value).into();
        let (min, max) = self.valid_range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        Sieve {
            markers: self.markers.iter().map(|&marker| stored(marker)).collect(),
            min: f64::MIN.max(stored(min)),
            max: f64::MAX.min(stored(max)),
        }
    }
}

/// [`Missing`] for one type of value.
pub(crate) struct Sieve {
    markers: Vec<f64>,
    min: f64,
    max: f64,
}

impl Sieve {
    /// Widens a value exactly and turns every missing one into NaN, which no comparison accepts.
    #[inline]
    pub fn pass(&self, value: impl Into<f64>) -> f64 {
        let value = value.into();
        let is_marker = self.markers.contains(&value);
        if (self.min <= value) & (value <= self.max) & !is_marker { value } else { f64::NAN }
    }
}

/// The least and the greatest valid value of a field. The default holds no value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueRange {
    min: f64,
    max: f64,
}

impl Default for ValueRange {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl ValueRange {
    /// Widens the range to hold the valid ones of `values`.
    #[must_use]
    pub fn including<T: Value>(self, values: &[T], fill: Option<f64>) -> Self {
        self.including_valid(values, &fill.into())
    }

    /// As [`Self::including`], with several markers or a valid range.
    #[must_use]
    pub fn including_valid<T: Value>(mut self, values: &[T], missing: &Missing) -> Self {
        let sieve = missing.sieve::<T>();
        values.iter().for_each(|&value| self.include(sieve.pass(value)));
        self
    }

    /// A NaN changes nothing.
    #[inline]
    pub(crate) fn include(&mut self, value: f64) {
        self.merge(Self { min: value, max: value });
    }

    #[inline]
    pub(crate) fn merge(&mut self, other: Self) {
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
    }

    #[inline]
    pub(crate) fn contains(self, value: f64) -> bool {
        (self.min <= value) & (value <= self.max)
    }

    #[inline]
    pub(crate) fn ends_at(self, value: f64) -> bool {
        (self.min == value) | (value == self.max)
    }

    /// The minimum and the maximum, unless there is no valid value.
    pub fn ends(self) -> Option<(f64, f64)> {
        (self.min <= self.max).then_some((self.min, self.max))
    }
}

/// Maps the original's range to [0, 1], where squares neither overflow nor vanish.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitScale {
    /// One half if the range overflows, else 1.
    shrink: f64,
    min: f64,
    width: f64,
}

impl UnitScale {
    pub fn new(range: ValueRange) -> Self {
        let (min, max) = range.ends().unwrap_or_default();
        let shrink = if (max - min).is_finite() { 1.0 } else { 0.5 };
        // A constant field has no range of its own; its size stands in.
        let width = if min < max { max * shrink - min * shrink } else { min.abs().max(1.0) };
        Self { shrink, min: min * shrink, width }
    }

    pub fn apply(self, value: f64) -> f64 {
        (value * self.shrink - self.min) / self.width
    }

    /// `a - b` as a fraction of the range.
    pub fn difference(self, a: f64, b: f64) -> f64 {
        (a * self.shrink - b * self.shrink) / self.width
    }
}
