//! What a pass over a field's values shows: their range, and markers of missing points that nobody
//! declared.
//!
//! Values are held as *keys*, the integers that sort as the floats do, so that the range is exact
//! whatever floating-point mode the caller has set.

use lopc_cpu_ref::{Cpu, Real, range};
use lopc_format::bound::noa_epsilon;
use lopc_format::float::{key, word_of_key};
use lopc_format::{Float as _, Missing, Word};

use crate::device;
use crate::options::{Bound, Options};
use crate::value::{DType, Float, with_type};
use crate::warning::Warning;

/// No physical quantity is stored this large unless the whole field is.
const HUGE: f64 = 1e19;

/// Markers that files commonly use, without their sign.
const CUSTOMARY: [f32; 12] = [
    99.99,
    999.0,
    999.9,
    999.99,
    9999.0,
    9999.9,
    99_999.0,
    999_999.0,
    9_999_999.0,
    32_767.0,
    32_768.0,
    65_535.0,
];

/// Points looked at to see whether an extreme value is a common one.
const SAMPLES: usize = 1024;

/// The most markers that are found at each end of the range. Each costs a pass over the values.
const MARKERS_AT_AN_END: usize = 3;

/// The range `[least, greatest]` of no values.
const EMPTY: [i64; 2] = [i64::MAX, i64::MIN];

/// The range of a field's valid values and its likely markers, gathered one part at a time.
///
/// ```
/// use lopc::{Bound, DType, Options, Survey};
///
/// let mut survey = Survey::new(DType::F32, &Options::new(Bound::Noa(0.25)).fill(-999.0));
/// survey.add(&[1.0f32, -999.0, 2.0]);
/// survey.add(&[f32::NAN, 5.0]);
/// assert_eq!((survey.range(), survey.epsilon()), (Some((1.0, 5.0)), Some(1.0)));
/// survey.add(&[1e35f32]);
/// assert_eq!(survey.suspected_fills(), [1e35]);
/// ```
#[derive(Clone, Debug)]
pub struct Survey {
    dtype: DType,
    options: Options,
    findings: Findings,
}

/// All that a [`Survey`] remembers of the values, as keys. Workers can send it to each other.
#[derive(Clone, Debug)]
pub struct Findings {
    /// The range of the valid values that are no candidates.
    pub ordinary: [i64; 2],
    /// Extreme values that would be markers if the ordinary ones lay far from them.
    pub candidates: Vec<i64>,
}

impl Survey {
    /// For a field of this type, with the bound, the missing values and the threads of `options`.
    pub fn new(dtype: DType, options: &Options) -> Self {
        let findings = Findings { ordinary: EMPTY, candidates: Vec::new() };
        Self { dtype, options: options.clone(), findings }
    }

    /// Takes in a part of the field. Parts may come in any order, and may overlap.
    ///
    /// # Panics
    ///
    /// If `T` is not the type that the survey was made for.
    pub fn add<T: Float>(&mut self, values: &[T]) {
        assert_eq!(T::DTYPE, self.dtype, "a survey takes values of one type");
        self.add_bytes(bytemuck::cast_slice(values));
    }

    /// Not generic, so that its loops are compiled with this crate's optimisation.
    fn add_bytes(&mut self, values: &[u8]) {
        // A wrong environment variable is reported by the call that compresses.
        let cpu = device::cpu(self.options.threads, values.len() / self.dtype.size())
            .unwrap_or_else(|_| Cpu::new(lopc_cpu_ref::Isa::best(), None, 0));
        self.merge(&with_type!(self.dtype, |T| {
            find::<T>(&cpu, bytemuck::cast_slice(values), &self.options)
        }));
    }

    /// The least and the greatest valid value, if there is any.
    pub fn range(&self) -> Option<(f64, f64)> {
        let [least, greatest] = self.key_range()?;
        Some((number(self.dtype, least), number(self.dtype, greatest)))
    }

    /// The absolute bound that the options' bound comes to on these values, exactly as
    /// [`crate::compress`] rounds it. It is infinite for [`Bound::Rel`].
    pub fn epsilon(&self) -> Option<f64> {
        let given = self.options.strict.key_range(self.dtype).ok().flatten();
        let [least, greatest] = given.or(self.key_range()).unwrap_or_default();
        match self.options.bound {
            Bound::Abs(bound) => Some(bound),
            Bound::Rel(_) => Some(f64::INFINITY),
            Bound::Noa(share) => Some(with_type!(self.dtype, |T| {
                noa_epsilon::<T>(share, Word::truncate(least), Word::truncate(greatest))
            })),
        }
    }

    /// The values that look like markers of missing points and were not declared, such as 1e35 or
    /// −9999: extreme, and far from all others. The largest in magnitude comes first. This can be
    /// wrong either way.
    pub fn suspected_fills(&self) -> Vec<f64> {
        let number = |key| number(self.dtype, key);
        let mut candidates: Vec<f64> =
            self.findings.candidates.iter().copied().map(number).collect();
        candidates.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
        let (mut low, mut high) = match self.findings.ordinary {
            EMPTY => candidates.pop().map_or((0.0, 0.0), |smallest| (smallest, smallest)),
            [low, high] => (number(low), number(high)),
        };
        // A candidate near the ordinary values is one of them, which may bring the next one near.
        let distance = |value: &f64| (value - high).max(low - value);
        let mut nearest_first = candidates.clone();
        nearest_first.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        for value in nearest_first.iter().chain(&nearest_first).copied() {
            if !stands_apart(value, low, high) {
                (low, high) = (low.min(value), high.max(value));
            }
        }
        candidates.retain(|&value| stands_apart(value, low, high));
        candidates.into_iter().map(|value| shortest(self.dtype, value)).collect()
    }

    /// What a field of this shape, with the values seen so far, deserves to be warned of.
    pub fn warnings(&self, shape: &[usize]) -> Vec<Warning> {
        self.fill_warning()
            .into_iter()
            .chain(Warning::of_shape(shape, &self.options.strict.independent))
            .collect()
    }

    pub(crate) fn fill_warning(&self) -> Option<Warning> {
        let (values, stretch_bound) =
            (self.suspected_fills(), matches!(self.options.bound, Bound::Noa(_)));
        (!values.is_empty()).then_some(Warning::SuspectedFills { values, stretch_bound })
    }

    pub(crate) fn key_range(&self) -> Option<[i64; 2]> {
        let Findings { ordinary, candidates } = &self.findings;
        let range = candidates.iter().fold(*ordinary, |range, &key| union(range, [key; 2]));
        (range != EMPTY).then_some(range)
    }

    #[doc(hidden)]
    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// Takes in what another survey of the same field found.
    #[doc(hidden)]
    pub fn merge(&mut self, other: &Findings) {
        let Findings { ordinary, candidates } = &mut self.findings;
        *ordinary = union(*ordinary, other.ordinary);
        candidates.extend(&other.candidates);
        // What is extreme in one part may be ordinary in the field.
        candidates.retain(|key| !(ordinary[0]..=ordinary[1]).contains(key));
        candidates.sort_unstable();
        candidates.dedup();
    }
}

/// A value that looks like a marker for missing points, such as 1e35 or −9999: extreme, and far
/// from all others. [`Survey::suspected_fills`] finds several.
///
/// Left undeclared, it stretches the range and with it a [`Bound::Noa`] until the real data is lost
/// within the bound. This takes a pass over the values, and can be wrong either way.
pub fn suspected_fill<T: Float>(values: &[T]) -> Option<f64> {
    let mut survey = Survey::new(T::DTYPE, &Options::new(Bound::Abs(0.0)).threads(1));
    survey.add(values);
    survey.suspected_fills().first().copied()
}

/// Peels likely markers off both ends of the range, until ordinary values are left.
fn find<T: Float + Real>(cpu: &Cpu, values: &[T], options: &Options) -> Findings {
    let key_of = |value: f64| key(nearest::<T>(value).to_word());
    let fill = options.fill.filter(|fill| !fill.is_nan()).map(nearest::<T>);
    let missing = Missing::<T>::new(fill.map(T::to_word), 1.0);
    let more_fills: Vec<_> = options.strict.more_fills.iter().copied().map(key_of).collect();
    let within = |ends: [i64; 2]| match more_fills.is_empty() {
        true => widen(range::key_range_within(cpu, values, &missing, ends.map(Word::truncate))),
        false => range_within(cpu, values, ends, |word| {
            missing.contains(word) || more_fills.contains(&key(word))
        }),
    };
    let mut ordinary = match options.strict.valid_range {
        Some((least, greatest)) => within([least, greatest].map(|end| key_of(end).to_i64())),
        None if more_fills.is_empty() => widen(range::key_range(cpu, values, &missing)),
        None => within([T::Word::MIN.to_i64(), T::Word::MAX.to_i64()]),
    };
    let (mut candidates, mut may_peel) = (Vec::new(), [true; 2]);
    let mut peeled = [f64::INFINITY; 2];
    for _ in 0..MARKERS_AT_AN_END {
        if ordinary == EMPTY {
            break;
        }
        let mut inside = ordinary;
        for (end, inwards) in [(0, 1), (1, -1)] {
            let extreme = ordinary[end];
            let size = number(T::DTYPE, extreme).abs();
            // Huge values close together are data.
            let is_marker = is_usual_marker(size) && (size < HUGE || size <= peeled[end] / 2.0);
            peeled[end] = size;
            if may_peel[end] && extreme != 0 && (is_marker || is_common(values, extreme)) {
                candidates.push(extreme);
                inside[end] += inwards;
            }
            // Peeling on past a value that is merely common would eat a field of few levels.
            may_peel[end] &= is_marker;
        }
        if inside == ordinary {
            break;
        }
        ordinary = within(inside);
    }
    Findings { ordinary, candidates }
}

/// [`range::key_range_within`] for any test of what is missing, and so without vectors.
fn range_within<T: Real>(
    cpu: &Cpu,
    values: &[T],
    [from, to]: [i64; 2],
    is_missing: impl Fn(T::Word) -> bool + Sync,
) -> [i64; 2] {
    let (from, to): (T::Word, T::Word) = (Word::truncate(from), Word::truncate(to));
    let ranges = cpu.map(values.chunks(cpu.task_length(values.len(), 1024)), |part| {
        let (mut low, mut high) = (T::Word::MAX, T::Word::MIN);
        for word in part.iter().map(|value| value.to_word()) {
            let counts = !is_missing(word) & (from <= key(word)) & (key(word) <= to);
            low = low.min(if counts { key(word) } else { T::Word::MAX });
            high = high.max(if counts { key(word) } else { T::Word::MIN });
        }
        widen((low, high))
    });
    ranges.into_iter().fold(EMPTY, union)
}

fn is_common<T: Real>(values: &[T], wanted: i64) -> bool {
    let samples = values.iter().step_by((values.len() / SAMPLES) | 1);
    samples.filter(|sample| key(sample.to_word()).to_i64() == wanted).count() >= 3
}

pub(crate) fn is_usual_marker(value: f64) -> bool {
    value.abs() >= HUGE || CUSTOMARY.contains(&(value.abs() as f32))
}

/// Whether a value is a marker by its digits alone: a customary one, or a huge one that is round or
/// NetCDF's default.
pub(crate) fn is_plainly_a_marker(value: f64) -> bool {
    let digits = format!("{:e}", value.abs() as f32);
    let is_round = !digits.contains('.') || digits == "9.96921e36";
    is_usual_marker(value) && (value.abs() < HUGE || is_round)
}

/// Whether a candidate is too far from the ordinary values, `low` to `high`, to be one of them.
fn stands_apart(value: f64, low: f64, high: f64) -> bool {
    let (gap, spread) = ((value - high).max(low - value), high - low);
    if value.abs() >= HUGE {
        gap > 1e3 * spread && value.abs() > 1e3 * low.abs().max(high.abs())
    } else if is_usual_marker(value) {
        gap > 0.5 * spread
    } else {
        // A field of two such values is a mask.
        spread > 0.0 && gap > 10.0 * spread
    }
}

fn widen<W: Word>((least, greatest): (W, W)) -> [i64; 2] {
    if least > greatest { EMPTY } else { [least.to_i64(), greatest.to_i64()] }
}

fn union(a: [i64; 2], b: [i64; 2]) -> [i64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

pub(crate) fn number(dtype: DType, key: i64) -> f64 {
    match dtype {
        DType::F32 => f32::from_word(word_of_key(key as i32)).into(),
        DType::F64 => f64::from_word(word_of_key(key)),
    }
}

fn nearest<T: Float>(value: f64) -> T {
    match T::DTYPE {
        DType::F32 => bytemuck::pod_read_unaligned(&(value as f32).to_ne_bytes()),
        DType::F64 => bytemuck::pod_read_unaligned(&value.to_ne_bytes()),
    }
}

/// As the user would type it: 1e35, and not the digits that an f32 has when widened.
pub(crate) fn shortest(dtype: DType, value: f64) -> f64 {
    let typed = (value as f32).to_string().parse().ok();
    typed
        .filter(|&typed: &f64| dtype == DType::F32 && typed as f32 == value as f32)
        .unwrap_or(value)
}
