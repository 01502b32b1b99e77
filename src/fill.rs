//! Spots a fill value that was not declared.

use lopc_cpu_ref::{Cpu, Real, range};
use lopc_format::float::word_of_key;
use lopc_format::{Missing, Word};

use crate::value::with_type;
use crate::{Bound, DType, Float, Options, Result, compress, device};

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

/// A value that looks like a marker for missing points, such as 1e35 or −9999: the least or the
/// greatest, and far from all others.
///
/// Left undeclared, it stretches the range and with it a [`crate::Bound::Noa`] until the real data
/// is lost within the bound. This takes a pass over the values, and can be wrong either way.
pub fn suspected_fill<T: Float>(values: &[T]) -> Option<f64> {
    survey(T::DTYPE, bytemuck::cast_slice(values), 1).1
}

/// [`crate::compress`], and [`suspected_fill`] where one would do harm, with one pass for both.
pub fn compress_and_suspect<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<(Vec<u8>, Option<f64>)> {
    let (key_range, suspect) = match options.bound {
        Bound::Noa(_) if options.fill.is_none_or(|fill| !fill.is_finite()) => {
            survey(T::DTYPE, bytemuck::cast_slice(values), options.threads)
        }
        _ => (None, None),
    };
    Ok((compress(values, shape, &Options { key_range, ..options.clone() })?, suspect))
}

/// The range and the suspect. Not generic, so that its loops are compiled with this crate's
/// optimisation.
fn survey(dtype: DType, values: &[u8], threads: usize) -> (Option<[i64; 2]>, Option<f64>) {
    let Ok(cpu) = &device::cpu(threads, values.len() / dtype.size()) else { return (None, None) };
    with_type!(dtype, |T| {
        let values: &[T] = bytemuck::cast_slice(values);
        let (min, max) = range::key_range(cpu, values, &Missing::new(None, 1.0));
        (Some([min.to_i64(), max.to_i64()]), suspect(cpu, values, min, max))
    })
}

fn suspect<T: Float + Real>(cpu: &Cpu, values: &[T], min: T::Word, max: T::Word) -> Option<f64> {
    if min >= max {
        return None;
    }
    let number = |key: T::Word| -> f64 { T::from_word(word_of_key(key)).into() };
    [max, min].into_iter().find_map(|extreme| {
        let (value, word) = (number(extreme), word_of_key(extreme));
        let is_marker = value.abs() >= HUGE || CUSTOMARY.contains(&(value.abs() as f32));
        let samples = values.iter().step_by((values.len() / SAMPLES) | 1);
        if extreme == T::Word::ZERO
            || !is_marker && samples.filter(|sample| sample.to_word() == word).count() < 3
        {
            return None;
        }
        let (low, high) = range::key_range(cpu, values, &Missing::new(Some(word), 1.0));
        let (low, high) = (number(low), number(high));
        let (gap, spread) = ((value - high).max(low - value), high - low);
        // A field of two values is a mask, unless one of them is a marker.
        let stands_apart = if value.abs() >= HUGE {
            gap > 1e3 * spread && value.abs() > 1e3 * low.abs().max(high.abs())
        } else if is_marker {
            gap > 0.5 * spread
        } else {
            spread > 0.0 && gap > 10.0 * spread
        };
        stands_apart.then(|| shortest::<T>(value))
    })
}

/// As the user would type it: 1e35, and not the digits that an f32 has when widened.
fn shortest<T: Float>(value: f64) -> f64 {
    let typed = (value as f32).to_string().parse().ok();
    typed
        .filter(|&typed: &f64| T::DTYPE == DType::F32 && typed as f32 == value as f32)
        .unwrap_or(value)
}
