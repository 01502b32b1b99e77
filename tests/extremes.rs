//! No value leaves the field's range, and exact extremes come back and stay clear of all others.
//! Neither that nor narrowed bins let a rewritten value drift.

mod common;

use common::{
    CODECS, Number, assert_exact_extremes, assert_guarantee, assert_guarantee_with, compress,
    decode, on_cpu, options, round_trip,
};
use lopc::{Codec, Options};
use lopc_cpu_ref::container::Output;
use lopc_cpu_ref::{Cpu, Isa};
use lopc_format::extremes::Extremes;
use lopc_format::header::{Body, Header, Version};
use proptest::prelude::*;
use test_fields::{Bound, Case, hard_cases, noise, random_chunk, real_fields, seeded, waves};

const BINNED: [Codec; 2] = [Codec::Fast, Codec::Dense];

fn made<T: Number>(shape: &[usize], bound: f64, value: impl Fn(f64) -> f64) -> Case<T> {
    let values = waves(shape).into_iter().map(|wave| T::near(value(wave))).collect();
    Case { name: "waves".into(), shape: shape.into(), values, bound: Bound::Abs(bound), fill: None }
}

/// Each codec as it is, and `dense` as stores use it, which is never packed as `fast`.
fn ways<T: Number>(case: &Case<T>) -> Vec<Options> {
    let mut ways = BINNED.map(|codec| options(case, codec)).to_vec();
    if matches!(case.bound, Bound::Abs(_)) {
        let narrow = ways[1].clone().rewritable(true);
        ways.extend(case.shape.len().checked_sub(1).map(|last| narrow.clone().seams(&[last])));
        ways.push(narrow);
    }
    ways
}

fn holds<T: Number>(case: &Case<T>) {
    for options in ways(case) {
        for is_exact in [false, true] {
            let options = options.clone().exact_extremes(is_exact);
            let (stream, by) = (compress(case, &options), format!("{options:?}"));
            assert!(stream.len() <= lopc::max_compressed_size::<T>(&case.shape, &options).unwrap());
            let (info, decoded) = (lopc::info(&stream).unwrap(), decode(&stream, &on_cpu()));
            assert_eq!((info.format_version, info.exact_extremes), (2, is_exact));
            assert_guarantee_with(case, &decoded, &by, is_exact || !info.seams.is_empty());
            if is_exact {
                assert_exact_extremes(case, &decoded, &by);
            }
        }
    }
}

#[test]
fn hold_on_hard_cases() {
    hard_cases::<f32>().iter().for_each(holds);
    hard_cases::<f64>().iter().for_each(holds);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn hold_on_random_chunks(single in random_chunk::<f32>(), double in random_chunk::<f64>()) {
        holds(&single);
        holds(&double);
    }
}

#[test]
fn hold_where_threads_find_them_apart() {
    // The least two values lie in one thread's part, and the greatest two in different ones.
    let mut case = made::<f32>(&[300, 400], 0.01, |wave| wave);
    (case.values[5], case.values[6], case.values[7], case.values[119_000]) =
        (-7.0, -7.001, 7.0, 7.001);
    for options in ways(&case) {
        let [one, three] = [1, 3]
            .map(|threads| compress(&case, &options.clone().exact_extremes(true).threads(threads)));
        assert!(one == three);
        assert_exact_extremes(&case, &decode(&one, &on_cpu()), "threads");
    }
}

#[test]
fn a_range_that_ends_at_zero_does_not_push_the_order_into_the_subnormals() {
    for end in [0.0, 1e-42, -1e-42, 2e-38, -2e-38] {
        for sign in [1.0, -1.0] {
            let case = made::<f32>(&[40, 50], 0.5, |wave| sign * (wave / 100.0).min(end));
            for &codec in CODECS {
                round_trip(&case, codec);
            }
            let narrow = compress(&case, &options(&case, Codec::Dense).rewritable(true));
            assert_guarantee(&case, &decode(&narrow, &on_cpu()), "narrow bins");
        }
    }
}

#[test]
fn zeros_that_pad_a_chunk_and_a_marker_do_not_hide_its_least_value() {
    let mut case = made::<f32>(&[48, 48], 0.01, |wave| (271.35 + wave).max(271.35));
    for (point, value) in case.values.iter_mut().enumerate() {
        if point / 48 >= 40 || point % 48 >= 40 {
            *value = 0.0;
        } else if point % 37 == 0 {
            *value = -99.0;
        }
    }
    for options in ways(&case) {
        let decoded: Vec<f32> = decode(&compress(&case, &options.exact_extremes(true)), &on_cpu());
        let is_right =
            |(&old, &new): (&f32, &f32)| if old <= 271.35 { new == old } else { new > 271.35 };
        assert!(case.values.iter().zip(&decoded).all(is_right));
    }
}

/// The stream that the first release wrote, for an ABS bound.
fn in_version_1<T: Number>(case: &Case<T>, options: &Options) -> Vec<u8> {
    let mut header =
        Header { version: Version::V1, ..Header::read(&compress(case, options)).unwrap() };
    *header.body.extremes_mut().unwrap() = if size_of::<T>() == 4 {
        Extremes::unlimited::<f32>()
    } else {
        Extremes::unlimited::<f64>()
    };
    let (cpu, values, mut stream) =
        (Cpu::new(Isa::best(), None, 0), bytemuck::cast_slice(&case.values), Vec::new());
    lopc_cpu_ref::compress(&cpu, &header, values, None, Output::Growing(&mut stream)).unwrap();
    stream
}

#[test]
fn rewriting_with_changing_extremes_keeps_the_bound_of_the_first_original() {
    // In the second, a bin holds a few dozen floats, so that chains move values all over it.
    for (bound, middle, height) in [(0.05, 0.0, 1.0), (2e-6, 1.0, 2e-5)] {
        let first = made::<f32>(&[30, 40], bound, |wave| middle + height * wave);
        let dense = options(&first, Codec::Dense).rewritable(true);
        for options in [options(&first, Codec::Fast), dense.clone().seams(&[0]), dense] {
            let old = in_version_1(&first, &options);
            assert_eq!(lopc::info(&old).unwrap().format_version, 1);
            let mut case = Case {
                values: decode(&old, &on_cpu()),
                name: "rewritten".into(),
                shape: first.shape.clone(),
                ..first
            };
            for round in 0..40 {
                // The last row is written anew: as a copy of another, as zeros, or with markers.
                let row = noise(round) as usize % 29 * 40;
                case.values.copy_within(row..row + 40, 29 * 40);
                case.values[29 * 40..][..2].fill([0.0, -99.0, 1e20, middle as f32][round % 4]);
                case.values = decode(
                    &compress(&case, &options.clone().exact_extremes(round % 5 != 4)),
                    &on_cpu(),
                );
                let mut kept = first.values.iter().zip(&case.values).take(29 * 40);
                assert!(
                    kept.all(|(&old, &new)| (f64::from(old) - f64::from(new)).abs() <= bound),
                    "{options:?}"
                );
            }
        }
    }
}

fn narrowing(stream: &[u8]) -> u8 {
    let Body::Fast(parameters) = Header::read(stream).unwrap().body else { panic!("not `fast`") };
    parameters.narrowing
}

#[test]
fn fast_narrows_its_bins_on_long_slopes_and_not_on_noise() {
    let mut case = made::<f32>(&[150, 200], 8.0, |wave| wave);
    let fast = options(&case, Codec::Fast);
    let stream = round_trip(&case, Codec::Fast);
    assert!(narrowing(&stream) >= 3 && stream.len() < in_version_1(&case, &fast).len());
    assert_eq!(lopc::info(&stream).unwrap().epsilon, 8.0);
    holds(&case);
    case.values = (0..30_000).map(|point| (noise(point) % 1000) as f32 / 1000.0).collect();
    assert_eq!(narrowing(&compress(&case, &fast)), 0);
}

#[test]
fn rewriting_with_changing_widths_keeps_the_bound_of_the_first_original() {
    // The first quarter is a falling ramp. The rest is written anew, as a slope or as noise.
    let mut case = made::<f32>(&[40_000], 1.0, |_| 0.0);
    let ramp: Vec<_> = (0..10_000).map(|point| 50.0 - point as f32 / 100.0).collect();
    case.values[..10_000].copy_from_slice(&ramp);
    let mut widths = std::collections::BTreeSet::new();
    for round in 0..24 {
        let value = |point| match round % 4 {
            0 => (noise(point) % 1000) as f32,
            turn => point as f32 / (1 << (2 * turn)) as f32,
        };
        (10_000..40_000).for_each(|point| case.values[point] = value(point));
        let stream = compress(&case, &options(&case, Codec::Fast));
        widths.insert(narrowing(&stream));
        case.values = decode(&stream, &on_cpu());
        assert!(ramp.iter().zip(&case.values).all(|(old, new)| (old - new).abs() <= 1.0));
    }
    assert!(widths.contains(&0) && widths.len() >= 3, "{widths:?}");
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn narrowing_grows_no_real_field_by_more_than_two_percent() {
    fn check<T: Number>(mut case: Case<T>) {
        let stream = compress(&case, &options(&case, Codec::Fast));
        case.bound = Bound::Abs(lopc::info(&stream).unwrap().epsilon);
        let before = in_version_1(&case, &options(&case, Codec::Fast));
        assert!(
            100 * stream.len() <= 102 * before.len(),
            "{case:?}: {} from {}",
            stream.len(),
            before.len()
        );
    }
    for field in real_fields() {
        // Each power of two from about 0.1 to 1e-4.
        for bound in (3..14).map(|log| Bound::Noa(0.5f64.powi(log))) {
            if field.is_double {
                check(field.case::<f64>(bound))
            } else {
                check(field.case::<f32>(bound))
            }
        }
    }
}

#[test]
fn the_range_costs_two_values_a_stream() {
    // Too tight a bound for `fast` to narrow its bins.
    let case = made::<f32>(&[20, 30, 40], 0.001, |wave| wave);
    for options in BINNED.map(|codec| options(&case, codec)) {
        assert_eq!(compress(&case, &options).len(), in_version_1(&case, &options).len() + 8);
    }
}
