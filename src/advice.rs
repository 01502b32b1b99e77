//! Compressing, with a look out for the mistakes that give no error.

use lopc_format::header::Header;

use crate::compress::{compress, compress_into, header_of_values};
use crate::error::Result;
use crate::options::{Bound, Options};
use crate::strict::round::{as_strict, round_into};
use crate::survey::{Survey, is_plainly_a_marker, number, shortest};
use crate::value::{DType, Float};
use crate::warning::Warning;

/// [`compress`], and the warnings that this field and these options deserve.
///
/// It looks for undeclared markers under [`Bound::Noa`], where that costs next to nothing, and when
/// a fill is declared, which may have been mistyped.
///
/// ```
/// use lopc::{Bound, Options};
///
/// let field = [0.0, 0.3, 0.7, 1.0, 9.969209968386869e36];
/// let options = Options::new(Bound::Noa(1e-3)).fill(9.96921e36);
/// let (_, warnings) = lopc::compress_with_warnings(&field, &[5], &options)?;
/// assert!(warnings[0].to_string().contains("9.969209968386869e36 looks like a fill"));
/// # Ok::<(), lopc::Error>(())
/// ```
pub fn compress_with_warnings<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<(Vec<u8>, Vec<Warning>)> {
    let (options, warnings) = look_over(values, shape, options)?;
    Ok((compress(values, shape, &options)?, warnings))
}

/// [`compress_into`], and the warnings of [`compress_with_warnings`].
pub fn compress_into_with_warnings<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    out: &mut [u8],
) -> Result<(usize, Vec<Warning>)> {
    let (options, warnings) = look_over(values, shape, options)?;
    Ok((compress_into(values, shape, &options, out)?, warnings))
}

/// [`round_into`], and the warnings of [`compress_with_warnings`].
pub fn round_with_warnings<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    out: &mut [T],
) -> Result<Vec<Warning>> {
    let (options, warnings) = look_over(values, shape, &as_strict(options)?)?;
    round_into(values, shape, &options, out)?;
    Ok(warnings)
}

/// The warnings for a field whose values the host has not seen, from its shape and its stream.
///
/// Only the ends of the range are known, and only with `fast` and `dense`, so this finds fewer markers
/// than a [`Survey`] does.
pub fn warnings_from_stream(
    stream: &[u8],
    shape: &[usize],
    options: &Options,
) -> Result<Vec<Warning>> {
    let header = Header::read(stream)?;
    let (dtype, stretch_bound) =
        (DType::of(header.value_type), matches!(options.bound, Bound::Noa(_)));
    let ends = header.body.extremes().map(|extremes| extremes.range());
    let ends =
        ends.filter(|[least, greatest]| stretch_bound && least < greatest).into_iter().flatten();
    let markers = ends.map(|key| number(dtype, key)).filter(|&end| is_plainly_a_marker(end));
    let values: Vec<_> = markers.map(|end| shortest(dtype, end)).collect();
    let fills = (!values.is_empty()).then_some(Warning::SuspectedFills { values, stretch_bound });
    Ok(fills.into_iter().chain(Warning::of_shape(shape, &options.strict.independent)).collect())
}

/// The warnings, and options that spare the codec a second search for the range.
fn look_over<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<(Options, Vec<Warning>)> {
    header_of_values(values, shape, options)?;
    let mut survey = Survey::new(T::DTYPE, options);
    if matches!(options.bound, Bound::Noa(_)) || options.fill.is_some_and(f64::is_finite) {
        survey.add(values);
    }
    let options = Options { key_range: survey.key_range(), ..options.clone() };
    Ok((options, survey.warnings(shape)))
}
