//! The guarantee as a check, for all test files.
#![allow(dead_code)]

use std::io::Cursor;
use std::ops::Range;

use lopc::slabs::{Writer, runs};
use lopc::{Bound, Codec, DecodeOptions, Device, Float, Options, VerifyOptions};
use test_fields::{Case, Sample};

pub const CODECS: &[Codec] = &[Codec::Fast, Codec::Dense];

pub trait Number: Float + Sample + lopc_topology::Value {}
impl<T: Float + Sample + lopc_topology::Value> Number for T {}

pub fn options<T>(case: &Case<T>, codec: Codec) -> Options {
    let options = Options::new(match case.bound {
        test_fields::Bound::Abs(bound) => Bound::Abs(bound),
        test_fields::Bound::Noa(bound) => Bound::Noa(bound),
    });
    case.fill.into_iter().fold(options, Options::fill).codec(codec).device(Device::Cpu)
}

pub fn on_cpu() -> DecodeOptions {
    DecodeOptions::new().device(Device::Cpu)
}

pub fn compress<T: Number>(case: &Case<T>, options: &Options) -> Vec<u8> {
    lopc::compress(&case.values, &case.shape, options)
        .unwrap_or_else(|error| panic!("{case:?}: {error}"))
}

/// `None` if the field cannot be cut so small.
pub fn in_slabs<T: Number>(case: &Case<T>, options: &Options, max_points: u64) -> Option<Vec<u8>> {
    let writer = Writer::in_slabs(&case.shape, options, max_points).ok()?;
    let mut source = |region: &[Range<usize>]| {
        Ok(runs(&case.shape, region).flatten().map(|at| case.values[at]).collect())
    };
    let mut stream = Cursor::new(Vec::new());
    writer.write(&mut source, &mut stream).unwrap_or_else(|error| panic!("{case:?}: {error}"));
    Some(stream.into_inner())
}

pub fn decode<T: Number>(stream: &[u8], options: &DecodeOptions) -> Vec<T> {
    lopc::decompress(stream, options).unwrap().values.into_vec().unwrap()
}

pub fn bits<T: Number>(values: &[T]) -> Vec<u64> {
    values.iter().map(|value| value.bits()).collect()
}

/// Compresses and decodes on the CPU, checks the guarantee, and returns the stream.
pub fn round_trip<T: Number>(case: &Case<T>, codec: Codec) -> Vec<u8> {
    let options = options(case, codec);
    let stream = compress(case, &options);
    assert!(
        stream.len() <= lopc::max_compressed_size::<T>(&case.shape, &options).unwrap(),
        "{case:?}"
    );
    let field = lopc::decompress(&stream, &on_cpu())
        .unwrap_or_else(|error| panic!("{codec} {case:?}: {error}"));
    assert_eq!(field.shape, case.shape);
    assert_guarantee(case, &field.values.into_vec().unwrap(), &codec.to_string());
    stream
}

/// Bound, order, missing values, range and no surprises, judged by code that the compressor does not use.
pub fn assert_guarantee<T: Number>(case: &Case<T>, decoded: &[T], by: &str) {
    assert_guarantee_with(case, decoded, by, false);
}

/// Seams and exact extremes keep subnormal numbers, and nothing else fits between two of those. With
/// `has_exact_points`, a subnormal value may therefore decode to another.
pub fn assert_guarantee_with<T: Number>(
    case: &Case<T>,
    decoded: &[T],
    by: &str,
    has_exact_points: bool,
) {
    let verify_options = case.fill.into_iter().fold(VerifyOptions::new(), VerifyOptions::fill);
    let report = lopc::verify(&case.values, decoded, &case.shape, &verify_options).unwrap();
    let (is_within, given, epsilon) = match case.bound {
        test_fields::Bound::Abs(bound) => (report.within_abs(bound), bound, bound),
        test_fields::Bound::Noa(bound) => {
            let (min, max) = report.value_range().unwrap_or_default();
            (report.within_noa(bound), bound, bound * (max - min))
        }
    };
    let moved = report.false_positives + report.false_negatives + report.false_types;
    assert!(is_within, "{by}: {case:?} errs by {:e}", report.max_error);
    assert_eq!((report.order_flips, moved, report.missing_mismatches), (0, 0, 0), "{by}: {case:?}");
    assert!(given != 0.0 || bits(&case.values) == bits(decoded), "{by}: {case:?} is not lossless");

    let fill = case.fill.map(|fill| T::near(fill).into());
    let pairs = case.values.iter().zip(decoded).map(|(&old, &new)| (old.into(), new.into()));
    let valid: Vec<(f64, f64)> =
        pairs.filter(|&(old, _): &(f64, f64)| old.is_finite() && Some(old) != fill).collect();
    let originals = || valid.iter().map(|&(old, _)| old);
    let (least, greatest) =
        (originals().fold(f64::MAX, f64::min), originals().fold(f64::MIN, f64::max));
    let is_in_range = |(_, new): &(f64, f64)| (least..=greatest).contains(new);
    assert!(valid.iter().all(is_in_range), "{by}: {case:?} leaves its range");
    let loses_zero = |&(old, new): &(f64, f64)| old == 0.0 && new != 0.0;
    assert!(least < 0.0 || !valid.iter().any(loses_zero), "{by}: {case:?} loses a zero");

    // Where the bound or the range leaves no normal floats to keep the order on, subnormal ones do.
    let is_ample = |room: f64| room > 1e3 * T::MIN_POSITIVE;
    if is_ample(epsilon) && is_ample(greatest.max(-least)) {
        let is_subnormal = |value: f64| value != 0.0 && value.abs() < T::MIN_POSITIVE;
        // No value crosses a fill of zero, so each side has only the room up to its own end of the range.
        let is_confined =
            |old: f64| fill == Some(0.0) && !is_ample(if old < 0.0 { -least } else { greatest });
        let is_new_subnormal = |&(old, new): &(f64, f64)| {
            is_subnormal(new)
                && new != old
                && !(has_exact_points && is_subnormal(old))
                && !is_confined(old)
        };
        assert!(
            !valid.iter().any(is_new_subnormal),
            "{by}: {case:?} decodes to a subnormal number"
        );
    }
}

/// Zero and the two least and two greatest other values come back bit for bit, and all others stay
/// strictly between the inner two of those and off zero.
pub fn assert_exact_extremes<T: Number>(case: &Case<T>, decoded: &[T], by: &str) {
    let fill = case.fill.map(|fill| T::near(fill).into());
    let is_valid = |value: &f64| value.is_finite() && Some(*value) != fill;
    let values = case.values.iter().map(|&value| value.into()).filter(is_valid);
    let mut others: Vec<f64> = values.filter(|&value| value != 0.0).collect();
    others.sort_unstable_by(f64::total_cmp);
    others.dedup();
    let inner = others.get(1).copied().unwrap_or(f64::MAX)
        ..others.iter().rev().nth(1).copied().unwrap_or(f64::MIN);
    let is_inner = |value: f64| inner.start < value && value < inner.end && value != 0.0;
    for (point, (&old, &new)) in case.values.iter().zip(decoded).enumerate() {
        let is_right = if is_valid(&old.into()) && is_inner(old.into()) {
            is_inner(new.into())
        } else {
            old.bits() == new.bits()
        };
        assert!(is_right, "{by}: point {point} of {case:?} goes from {old:?} to {new:?}");
    }
}
