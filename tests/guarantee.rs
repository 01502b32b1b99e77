//! The guarantee holds for every codec on hard, random and real fields.

mod common;

use common::{CODECS, Number, bits, compress, decode, on_cpu, options, round_trip};
use lopc::Codec;
use proptest::prelude::*;
use test_fields::{Bound, Case, hard_cases, random_case, real_fields, seeded, waves};

fn holds<T: Number>(case: &Case<T>) {
    for &codec in CODECS {
        round_trip(case, codec);
    }
}

#[test]
fn holds_on_hard_cases() {
    hard_cases::<f32>().iter().for_each(holds);
    hard_cases::<f64>().iter().for_each(holds);
}

#[test]
fn fast_holds_with_a_fill_among_the_subnormals() {
    for fill in [1e-45, -1e-45, 1e-40, f32::MIN_POSITIVE, -f32::MIN_POSITIVE] {
        for scale in [1e-38, 1e-3] {
            let mut values: Vec<_> =
                waves(&[30, 40]).into_iter().map(|wave| (wave * scale) as f32).collect();
            values[100..300].fill(fill);
            let (name, fill) = ("a tiny fill".into(), Some(fill.into()));
            round_trip(
                &Case { name, shape: vec![30, 40], values, bound: Bound::Abs(0.1), fill },
                Codec::Fast,
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn holds_on_random_fields(single in random_case::<f32>(), double in random_case::<f64>()) {
        holds(&single);
        holds(&double);
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn holds_on_real_fields_at_seven_bounds() {
    for field in real_fields() {
        for bound in [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6].map(Bound::Noa) {
            if field.is_double {
                holds(&field.case::<f64>(bound))
            } else {
                holds(&field.case::<f32>(bound))
            }
        }
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn fast_streams_have_the_papers_subbins_and_size() {
    fn check<T: Number>(case: &Case<T>) -> usize {
        let options = options(case, Codec::Fast);
        let reference =
            lopc::bench::compress_with_reference_solver(&case.values, &case.shape, &options);
        let stream = compress(case, &options);
        assert!(stream == reference.unwrap(), "{case:?}");
        stream.len()
    }
    for field in real_fields() {
        for noa in [1e-2, 1e-4] {
            let bound = Bound::Noa(noa);
            let bytes = if field.is_double {
                check(&field.case::<f64>(bound))
            } else {
                check(&field.case::<f32>(bound))
            };
            if let (Some(paper), None) = (field.paper_bytes(noa), field.fill) {
                assert!(
                    100 * bytes <= 103 * paper,
                    "{} at {noa}: {bytes} against {paper}",
                    field.name
                );
            }
        }
    }
}

#[test]
fn a_field_of_one_value_has_a_tiny_stream() {
    fn check<T: Number>(case: &Case<T>) {
        let has_one_value = ["constant", "all"].iter().any(|start| case.name.starts_with(start));
        // Under a bound of 0 each zero keeps its sign, which takes room.
        if has_one_value || case.name == "mixed zeros" && case.bound != Bound::Abs(0.0) {
            for &codec in CODECS {
                assert!(round_trip(case, codec).len() < 200, "{codec}: {case:?}");
            }
        }
    }
    hard_cases::<f32>().iter().for_each(check);
    hard_cases::<f64>().iter().for_each(check);
}

#[test]
fn thread_counts_agree_also_when_callers_run_at_once() {
    let check = |shape: &[usize], noa: f64| {
        let values: Vec<f32> =
            waves(shape).into_iter().map(|wave| (4.0 * wave).exp() as f32).collect();
        let case = Case {
            name: "waves".into(),
            shape: shape.into(),
            values,
            bound: Bound::Noa(noa),
            fill: None,
        };
        for &codec in CODECS {
            let stream = round_trip(&case, codec);
            let decoded = bits::<f32>(&decode(&stream, &on_cpu()));
            for threads in [1, 2, 3, 7, 16] {
                assert!(
                    compress(&case, &options(&case, codec).threads(threads)) == stream,
                    "{case:?}"
                );
                assert!(
                    bits::<f32>(&decode(&stream, &on_cpu().threads(threads))) == decoded,
                    "{case:?}"
                );
            }
        }
    };
    std::thread::scope(|scope| {
        for (shape, noa) in [(&[90, 60, 70][..], 1e-2), (&[700, 300], 0.5), (&[150_000], 1e-3)] {
            scope.spawn(move || check(shape, noa));
        }
    });
}
