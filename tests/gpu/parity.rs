//! The GPU writes the CPU's bytes and decodes its values, on a card or else on the emulator.

use std::cell::RefCell;

use lopc::Codec;
use lopc_format::fast::NARROWING_SHIFT;
use lopc_format::header::offset;
use lopc_gpu_check::{Bench, CODECS, Number, assert_same, made, on_cpu, options};
use proptest::test_runner::TestRunner;
use ptx_emulator_control::set_seed;
use test_fields::Bound::{Abs, Noa};
use test_fields::{
    Case, Sample, hard_cases, noise, random_case, random_chunk, real_fields, seeded,
};

/// Each case gets another order of blocks and warps.
fn agree<T: Number>(bench: &mut Bench, cases: impl IntoIterator<Item = Case<T>>) {
    for (number, case) in cases.into_iter().enumerate() {
        set_seed(noise(number + case.values.len()));
        for &codec in CODECS {
            bench.assert_parity(&case, codec);
        }
    }
}

#[test]
fn devices_agree_on_hard_cases_in_single_precision() {
    agree(&mut Bench::default(), hard_cases::<f32>());
}

#[test]
fn devices_agree_on_hard_cases_in_double_precision() {
    agree(&mut Bench::default(), hard_cases::<f64>());
}

#[test]
fn devices_agree_on_random_fields() {
    let bench = RefCell::new(Bench::default());
    let cases = (random_case::<f32>(), random_case::<f64>());
    let outcome = TestRunner::new(seeded(100)).run(&cases, |(single, double)| {
        agree(&mut bench.borrow_mut(), [single]);
        agree(&mut bench.borrow_mut(), [double]);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn devices_agree_on_exact_extremes() {
    fn check<T: Number>(bench: &mut Bench, case: &Case<T>) {
        set_seed(noise(case.values.len()));
        let [fast, dense] =
            [Codec::Fast, Codec::Dense].map(|codec| options(case, codec).exact_extremes(true));
        let seams = &[0][..case.values.len() % 2];
        let is_absolute = matches!(case.bound, Abs(_));
        bench.assert_parity_with(case, &fast);
        bench.assert_parity_with(
            case,
            &if is_absolute { dense.rewritable(true).seams(seams) } else { dense },
        );
    }
    let bench = RefCell::new(Bench::default());
    let cases = (random_chunk::<f32>(), random_chunk::<f64>());
    let outcome = TestRunner::new(seeded(25)).run(&cases, |(single, double)| {
        check(&mut bench.borrow_mut(), &single);
        check(&mut bench.borrow_mut(), &double);
        Ok(())
    });
    outcome.unwrap();
    // With fewer than four values, some extremes are the same.
    for values in [&[f32::NAN][..], &[0.0, -0.0], &[2.0], &[0.0, 2.0, -1.0], &[3.0, 1.0, 2.0]] {
        let case = made(&[3000], Abs(5.0), |point, _| values[point / 700 % values.len()]);
        check(&mut bench.borrow_mut(), &case);
    }
}

#[test]
fn devices_agree_on_narrowed_bins() {
    fn check<T: Number>(bench: &mut Bench, bound: f64) {
        let case = made(&[130, 140], Abs(bound), |point, wave| {
            T::near(if point % 999 == 0 { f64::NAN } else { wave })
        });
        let narrowing = on_cpu(&case, Codec::Fast)[offset::FEATURES] >> NARROWING_SHIFT;
        assert!(narrowing > 0);
        bench.assert_parity(&case, Codec::Fast);
        bench.assert_parity_with(&case, &options(&case, Codec::Fast).exact_extremes(true));
    }
    let mut bench = Bench::default();
    check::<f32>(&mut bench, 2.0);
    check::<f64>(&mut bench, 1e6);
}

fn agree_on_real_fields(noa: f64) {
    let mut bench = Bench::default();
    for field in real_fields() {
        if field.is_double {
            agree(&mut bench, [field.case::<f64>(Noa(noa))]);
        } else {
            agree(&mut bench, [field.case::<f32>(Noa(noa))]);
        }
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn devices_agree_on_real_fields_at_a_loose_bound() {
    agree_on_real_fields(1e-2);
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn devices_agree_on_real_fields_at_a_tight_bound() {
    agree_on_real_fields(1e-4);
}

/// Fields that reach the paths which depend on how the GPU cuts its work.
fn corners<T: Number>() -> Vec<Case<T>> {
    let random = |point| T::with_bits(noise(point));
    let gaps = |point: usize, wave| {
        T::near(if point % 5000 > 300 || point % 97 == 1 { f64::NAN } else { wave })
    };
    vec![
        // One bin, however it is narrowed: spreading is abandoned, and warps share the topological pass.
        made(&[20, 40, 50], Abs(1e7), |_, wave| T::near(wave)),
        made(&[150, 200], Abs(1e7), |_, wave| T::near(wave)),
        // Tiles that are thin, and many volumes smaller than a tile.
        made(&[900, 2, 3], Noa(0.5), |_, wave| T::near(wave)),
        made(&[2, 900, 3], Noa(0.5), |_, wave| T::near(wave)),
        made(&[40, 3, 2, 2], Noa(0.5), |_, wave| T::near(wave)),
        made(&[3, 11, 18, 19], Noa(0.2), |_, wave| T::near(wave)),
        // Every plane kept: as they are, and with one zero byte in 16.
        made(&[3, 4096], Abs(0.0), |point, _| random(point)),
        made(
            &[3, 4096],
            Abs(0.0),
            |point, _| if point % 256 < 56 { T::near(0.0) } else { random(point) },
        ),
        // Deltas in the high planes alone, and whole warps of missing points.
        made(&[9000], Abs(0.0), |point, _| T::near(1.0 + (noise(point) % 16) as f64 / 16.0)),
        made(&[20_000], Noa(1e-3), gaps),
        // More chunks than one step of the look-back covers.
        made(&[70 * 4096 + 1], Noa(1e-4), |_, wave| T::near(wave)),
    ]
}

#[test]
fn devices_agree_where_the_gpu_cuts_its_work() {
    agree(&mut Bench::default(), corners::<f32>());
    agree(&mut Bench::default(), corners::<f64>());
}

#[test]
fn the_order_of_blocks_and_warps_changes_nothing() {
    let mut bench = Bench::default();
    for bound in [Noa(0.1), Abs(1e7)] {
        let case = made(&[12, 35, 40], bound, |_, wave| f32::near(wave));
        agree(&mut bench, std::iter::repeat_n(case, 12));
    }
}

#[test]
fn the_papers_worklist_gives_the_same_stream() {
    let mut bench = Bench::default();
    lopc::bench::use_reference_solver(&mut bench.compressor);
    for shape in [&[3000][..], &[70, 80], &[12, 20, 21], &[2, 5, 6, 7]] {
        let case = made(shape, Noa(0.1), |point, wave| {
            f64::near(if point % 71 == 0 { f64::NAN } else { wave })
        });
        assert_same(
            &bench.compress(&case, Codec::Fast).unwrap(),
            &on_cpu(&case, Codec::Fast),
            &format!("{case:?}"),
        );
    }
}
