//! What the `dense` codec promises beyond the guarantee: size, rewriting, and refusing crafted
//! directions.

mod common;
mod crafted;

use common::{Number, assert_guarantee, compress, decode, on_cpu, options, round_trip};
use lopc::{Codec, ErrorKind, Options};
use proptest::prelude::*;
use test_fields::{Bound, Case, hard_cases, noise, random_case, real_fields, seeded, waves};

fn case<T: Number>(name: &str, shape: &[usize], bound: Bound, values: &[f64]) -> Case<T> {
    let values = values.iter().map(|&value| T::near(value)).collect();
    Case { name: name.into(), shape: shape.into(), values, bound, fill: None }
}

/// Small fields are often packed as `fast`, so the tiles have to be asked for.
fn holds_in_tiles<T: Number>(case: &Case<T>) {
    let epsilon = lopc::info(&compress(case, &options(case, Codec::Fast))).unwrap().epsilon;
    for (case, rewritable) in [(case, false), (&case.with_bound(Bound::Abs(epsilon)), true)] {
        let options = options(case, Codec::Dense).rewritable(rewritable);
        let stream = lopc::bench::compress_in_tiles(&case.values, &case.shape, &options).unwrap();
        assert!(stream.len() <= lopc::max_compressed_size::<T>(&case.shape, &options).unwrap());
        assert_guarantee(case, &decode(&stream, &on_cpu()), "dense in tiles");
    }
}

#[test]
fn tiles_hold_the_guarantee_on_hard_cases() {
    hard_cases::<f32>().iter().for_each(holds_in_tiles);
    hard_cases::<f64>().iter().for_each(holds_in_tiles);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn tiles_hold_it_on_random_fields(single in random_case::<f32>(), double in random_case::<f64>()) {
        holds_in_tiles(&single);
        holds_in_tiles(&double);
    }
}

#[test]
fn tiles_hold_it_however_they_cut_the_field() {
    let shapes: [&[usize]; 10] = [
        &[70_001],
        &[2049, 33],
        &[2, 2, 70],
        &[33, 130, 34],
        &[2, 1100, 3],
        &[9, 5, 6, 7],
        &[65, 2, 2],
        &[3, 11_000],
        &[2, 3, 5500],
        &[20, 20, 75],
    ];
    for shape in shapes {
        let rough = |(point, wave)| {
            if point % 97 < 3 { f64::NAN } else { wave + (noise(point) % 99) as f64 / 2e3 }
        };
        let values: Vec<f64> = waves(shape).into_iter().enumerate().map(rough).collect();
        holds_in_tiles(&case::<f32>("rough waves", shape, Bound::Abs(0.03), &values));
        holds_in_tiles(&case::<f64>("rough waves", shape, Bound::Abs(1e-13), &values));
    }
}

/// A chain through most of a bin that straddles a power of two is where wide bins are tightest.
#[test]
fn the_bound_holds_on_chains_across_powers_of_two() {
    for (sign, step) in [(1.0, 1), (1.0, -1), (-1.0, 1), (-1.0, -1)] {
        for floats in [300.0, 517.0, 700.0, 1023.0] {
            let values = (-3000..3000).map(|at| f32::from_bits((0x4000_0000 + step * at) as u32));
            let values: Vec<f64> = values.map(|value| sign * f64::from(value)).collect();
            let bound = Bound::Abs(floats * f64::from(f32::EPSILON));
            holds_in_tiles(&case::<f32>("ramp across 2", &[6000], bound, &values));
        }
    }
}

#[test]
fn random_bits_fit_the_largest_size() {
    fn check<T: Number>() {
        let values = (0..60_000).map(|point| T::with_bits(noise(point))).collect();
        let name = "random bits".into();
        let case =
            Case { name, shape: vec![30, 40, 50], values, bound: Bound::Abs(1.0), fill: None };
        holds_in_tiles(&case);
    }
    check::<f32>();
    check::<f64>();
}

fn is_no_larger_than_fast<T: Number>(case: &Case<T>) {
    let [fast, dense] =
        [Codec::Fast, Codec::Dense].map(|codec| compress(case, &options(case, codec)));
    assert!(
        100 * dense.len() <= 101 * fast.len(),
        "{case:?}: {} against {}",
        dense.len(),
        fast.len()
    );
    assert_eq!(lopc::info(&dense).unwrap().codec, Codec::Dense);
}

#[test]
fn it_is_never_a_percent_larger_than_fast() {
    hard_cases::<f32>().iter().for_each(is_no_larger_than_fast);
    hard_cases::<f64>().iter().for_each(is_no_larger_than_fast);
    for shape in [&[40_000][..], &[130, 140], &[30, 40, 50], &[9000, 2], &[2, 9000], &[2, 2, 5000]]
    {
        let waves = waves(shape);
        let made = |value: &dyn Fn(usize) -> f64| (0..waves.len()).map(value).collect::<Vec<_>>();
        let fields = [
            ("constant", made(&|_| 3.25)),
            ("ramp", made(&|point| point as f64)),
            ("waves", waves.clone()),
            ("integers", made(&|point| (150.0 * waves[point]).round())),
            ("packed", made(&|point| (150.0 * waves[point]).round() * 0.0137 + 273.15)),
            ("terraces", made(&|point| (2.0 * waves[point]).round())),
            ("random integers", made(&|point| (noise(point) % 300) as f64)),
            ("spikes", made(&|point| f64::from(noise(point).is_multiple_of(500)))),
        ];
        for (name, values) in fields {
            for bound in [0.0, 1e-6, 1e-4, 1e-3, 1e-2, 1.0].map(Bound::Noa) {
                is_no_larger_than_fast(&case::<f32>(name, shape, bound, &values));
                is_no_larger_than_fast(&case::<f64>(name, shape, bound, &values));
            }
        }
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn real_fields_take_a_fraction_of_the_papers_bytes() {
    for (noa, least) in [(1e-2, 2.8f64), (1e-4, 1.8)] {
        let mut logs = Vec::new();
        for field in real_fields() {
            let bytes = if field.is_double {
                round_trip(&field.case::<f64>(Bound::Noa(noa)), Codec::Dense).len()
            } else {
                round_trip(&field.case::<f32>(Bound::Noa(noa)), Codec::Dense).len()
            };
            logs.extend(field.paper_bytes(noa).map(|paper| (paper as f64 / bytes as f64).ln()));
        }
        assert!(logs.iter().sum::<f64>() >= least.ln() * logs.len() as f64, "at {noa}: {logs:?}");
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn real_fields_packed_into_a_few_hundred_values_are_no_larger_than_fast() {
    for field in real_fields().filter(|field| field.fill.is_none()) {
        let range = |pick: fn(f64, f64) -> f64| field.values.iter().copied().reduce(pick).unwrap();
        let step = (range(f64::max) - range(f64::min)) / 300.0;
        let packed: Vec<f64> =
            field.values.iter().map(|value| (value / step).round() * step).collect();
        for noa in [1e-2, 1e-3, 1e-4] {
            is_no_larger_than_fast(&case::<f32>(
                &field.name,
                &field.shape,
                Bound::Noa(noa),
                &packed,
            ));
        }
    }
}

#[test]
fn rewriting_part_of_a_field_never_moves_the_rest_past_the_bound() {
    // Bins hold a few dozen floats here, so that changing chains move values all over them.
    let (shape, bound) = ([40, 50], 20.0 * f64::from(f32::EPSILON));
    let value = |draw: usize| 1.0 + (noise(draw) % 90) as f32 * f32::EPSILON;
    for seams in [&[][..], &[0, 1]] {
        let options =
            Options::new(lopc::Bound::Abs(bound)).codec(Codec::Dense).seams(seams).rewritable(true);
        let mut written: Vec<f32> = (0..2000).map(value).collect();
        let mut stored = written.clone();
        for round in 1..100 {
            stored = decode(&lopc::compress(&stored, &shape, &options).unwrap(), &on_cpu());
            let errors =
                stored.iter().zip(&written).map(|(&a, &b)| (f64::from(a) - f64::from(b)).abs());
            assert!(errors.fold(0.0, f64::max) <= bound, "round {round}");
            for point in (round % 2..2000).step_by(2).filter(|point| point % 7 != 0) {
                written[point] = value(2000 * round + point);
                stored[point] = written[point];
            }
        }
    }
}

#[test]
fn directions_that_form_a_cycle_are_an_error() {
    assert!(lopc::decompress(&crafted::ring(false), &on_cpu()).is_ok());
    let error = lopc::decompress(&crafted::ring(true), &on_cpu()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::DamagedStream);
    assert!(error.to_string().contains("cycle"), "{error}");
}
