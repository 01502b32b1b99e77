//! Checks a decoded field against its original, whichever compressor made it.

mod options;
mod promise;
mod verifier;

use std::ops::Range;

use bytemuck::cast_slice;
use lopc_format::header::Shape;
use lopc_topology::{ByType, Report, rows};

pub use options::VerifyOptions;
pub use promise::Promise;
pub use verifier::Verifier;

use crate::value::with_type;
use crate::{DType, Error, Float, Result, device};

/// Measures the error, the changed comparisons and the false critical points of `decoded`.
/// `shape` is the original's.
///
/// ```
/// use lopc::{Bound, DecodeOptions, Options, VerifyOptions};
///
/// let (field, bound) = ([0.1f32, 0.4, 0.39, 0.9, 0.2, 0.21], Bound::Noa(0.1));
/// let stream = lopc::compress(&field, &[2, 3], &Options::new(bound))?;
/// let mut decoded = [0.0; 6];
/// lopc::decompress_into(&stream, &mut decoded, &DecodeOptions::new())?;
///
/// let promised = VerifyOptions::for_stream(&lopc::info(&stream)?);
/// let report = lopc::verify(&field, &decoded, &[2, 3], &promised)?;
/// assert_eq!(promised.broken(&report), []);
/// assert!(bound.holds(&report) && report.order_kept());
/// # Ok::<(), lopc::Error>(())
/// ```
pub fn verify<T: Float>(
    original: &[T],
    decoded: &[T],
    shape: &[usize],
    options: &VerifyOptions,
) -> Result<Report> {
    check_shape(shape, original.len(), "original")?;
    let lacks_ghosts = decoded.len() != original.len();
    let interior = options.interior(shape)?;
    if lacks_ghosts {
        check_shape(&interior, decoded.len(), "decoded")?;
    }
    let mut verifier = Verifier::with(shape, options, !lacks_ghosts)?;
    let whole: Vec<_> = shape.iter().map(|&length| 0..length).collect();
    if interior == shape {
        verifier.survey(original);
    } else {
        rows(shape, &verifier.interior(&whole)).for_each(|row| verifier.survey(&original[row]));
    }
    if lacks_ghosts {
        let cut = |values: &[T], shape: &[usize], part: &[Range<usize>]| {
            let mut copy = Vec::new();
            let points = part.iter().map(Range::len).product();
            copy.try_reserve_exact(points).map_err(verifier::out_of_memory)?;
            rows(shape, part).for_each(|row| copy.extend_from_slice(&values[row]));
            Ok::<_, Error>(copy)
        };
        verifier.compare(
            &whole,
            |part| cut(original, shape, part),
            |part| cut(decoded, &interior, part),
        )?;
    } else {
        verifier.add(T::DTYPE, &whole, [original, decoded].map(cast_slice))?;
    }
    Ok(verifier.finish())
}

/// The linear indices of a field's critical points, as TTK finds them, in rising order for each type.
/// Of the options, the missing values, the independent axes and the threads count.
///
/// ```
/// let found = lopc::critical_points(&[1.0, 3.0, 2.0, 0.0], &[4], &lopc::VerifyOptions::new())?;
/// assert_eq!((found.minimum, found.maximum), (vec![0, 3], vec![1]));
/// # Ok::<(), lopc::Error>(())
/// ```
pub fn critical_points<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &VerifyOptions,
) -> Result<ByType<Vec<usize>>> {
    check_shape(shape, values.len(), "given")?;
    find(T::DTYPE, cast_slice(values), shape, options)
}

fn find(
    dtype: DType,
    values: &[u8],
    shape: &[usize],
    options: &VerifyOptions,
) -> Result<ByType<Vec<usize>>> {
    let cpu = device::cpu(options.threads, values.len() / dtype.size())?;
    let checks = options.checks(shape)?;
    cpu.install(|| {
        with_type!(dtype, |T| lopc_topology::critical_points::<T>(
            cast_slice(values),
            shape,
            checks
        ))
    })
    .map_err(verifier::out_of_memory)
}

fn check_shape(shape: &[usize], values: usize, which: &str) -> Result<()> {
    match Shape::new(shape.iter().map(|&length| length as u64)) {
        Some(checked) if checked.points() == values as u64 => Ok(()),
        _ => Err(Error::invalid(format!(
            "the {values} {which} values do not make a field of shape {shape:?}; give the shape of these values"
        ))),
    }
}
