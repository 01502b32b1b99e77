//! No field makes a launch long, unless the call is asynchronous.

use lopc::{Codec, Options};
use lopc_gpu_check::{Bench, Number, assert_same, decoded_on_cpu, made, options};
use ptx_emulator_control::{Counters, Scope, set_critical_path, set_seed};
use test_fields::{Bound, Case, Sample};

use crate::emulator;

/// The 8,192 steps of a launch, at four trips to memory each, and some for finding the work.
const LONGEST_PATH: u64 = 33_500;

/// So loose that narrowing leaves a whole chain in one bin.
const LOOSE: Bound = Bound::Abs(1e7);

/// One chain that winds through every second row, with missing values between its turns.
fn serpentine<T: Number>(rows: usize, columns: usize) -> Case<T> {
    made(&[rows, columns], LOOSE, |point, _| {
        let (y, x) = (point / columns, point % columns);
        let along = if y % 4 < 2 { x } else { columns - 1 - x };
        let is_on_chain = y % 2 == 0 || along == columns - 1;
        if is_on_chain {
            T::near(1.25).stepped(-((y * columns + along) as i64))
        } else {
            T::near(f64::NAN)
        }
    })
}

fn counted<R>(call: impl FnOnce() -> lopc::Result<R>) -> (R, Counters) {
    Scope::Thread.reset_counters();
    (call().unwrap(), Scope::Thread.counters())
}

/// Checks both ways against the CPU, and returns their counts.
fn round_trip<T: Number>(bench: &mut Bench, case: &Case<T>, options: &Options) -> [Counters; 2] {
    let expected = lopc::compress(&case.values, &case.shape, options).unwrap();
    let (stream, there) = counted(|| bench.compress_with(case, options));
    assert_same(&stream, &expected, "stream");
    let (values, back) = counted(|| bench.decompress::<T>(&stream, case.values.len()));
    assert_same(&values, &decoded_on_cpu(&stream, values.len()).unwrap(), "values");
    [there, back]
}

fn assert_cut_up(counts: Counters) {
    assert!(counts.critical_path > LONGEST_PATH * 3 / 2, "the chain is too short: {counts:?}");
    assert!(counts.longest_path <= LONGEST_PATH, "{counts:?}");
}

#[test]
fn fast_follows_a_serpentine_in_short_launches() {
    let (mut bench, case) = (emulator(), serpentine::<f32>(200, 250));
    set_critical_path(true);
    assert_cut_up(round_trip(&mut bench, &case, &options(&case, Codec::Fast))[0]);
}

#[test]
fn dense_decodes_a_serpentine_in_short_launches() {
    let (mut bench, case) = (emulator(), serpentine::<f64>(200, 250));
    set_critical_path(true);
    assert_cut_up(round_trip(&mut bench, &case, &options(&case, Codec::Dense).rewritable(true))[1]);
}

/// `dense` measures `fast` on a field with so few inversions, and one is enough to raise a long chain.
#[test]
fn dense_tries_fast_in_short_launches() {
    let mut bench = emulator();
    let case = made(&[2, 30_000], LOOSE, |point, _| if point == 30_000 { 1.0f32 } else { 1.25 });
    set_critical_path(true);
    assert_cut_up(round_trip(&mut bench, &case, &options(&case, Codec::Dense))[0]);
}

/// The front is wider than a warp keeps, so the chain passes from warp to warp.
#[test]
fn a_wide_front_is_cut_up_too() {
    let mut bench = emulator();
    let case = made(&[10_000, 70], LOOSE, |point, _| 1.25f32.stepped(-(point as i64 / 70)));
    set_critical_path(true);
    assert_cut_up(round_trip(&mut bench, &case, &options(&case, Codec::Fast))[0]);
}

#[test]
fn chains_that_are_put_off_end_right_in_any_schedule() {
    let mut bench = emulator();
    // The missing rows part 12 chains.
    let case = made(&[24, 9_000], LOOSE, |point, _| {
        if point / 9_000 % 2 == 1 { f32::NAN } else { 1.25f32.stepped(-(point as i64)) }
    });
    for seed in 1..3 {
        set_seed(seed);
        round_trip(&mut bench, &case, &options(&case, Codec::Fast));
        round_trip(&mut bench, &case, &options(&case, Codec::Dense).rewritable(true));
        assert_eq!(Scope::Thread.kernel_counters()["dense_land_f32"].launches, 3);
    }
}

#[test]
fn a_launch_takes_a_bounded_number_of_tiles() {
    let mut bench = emulator();
    let launches = |kernel: &str| Scope::Thread.kernel_counters()[kernel].launches;
    let case = made(&[8_200, 2, 2, 2], Bound::Noa(1e-2), |_, wave| wave as f32);
    counted(|| bench.compress(&case, Codec::Fast));
    assert_eq!(launches("tiles_f32"), 2);
    bench.assert_parity(&case, Codec::Fast);

    let case = made(&[33_000, 2, 2], Bound::Abs(1e-2), |_, wave| wave as f32);
    round_trip(&mut bench, &case, &options(&case, Codec::Dense).rewritable(true));
    assert_eq!(launches("dense_directions"), 2);
}
