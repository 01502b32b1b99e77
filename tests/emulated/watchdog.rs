//! No field makes a launch long, unless the call is asynchronous.

use lopc::{Codec, Keep, Options};
use lopc_format::header::Header;
use lopc_gpu_check::{Bench, Boxes, Number, assert_same, decoded_on_cpu, made, options};
use ptx_emulator_control::{Counters, Scope, set_critical_path, set_multiprocessors, set_seed};
use test_fields::{Bound, Case, Sample, noise};

use crate::{emulator, in_own_process};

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

/// A process keeps the card that it first saw.
fn on_one_multiprocessor(body: impl FnOnce(Bench)) {
    in_own_process(|| {
        set_multiprocessors(1);
        body(emulator())
    });
}

#[test]
fn strict_cuts_many_tiles_into_launches_without_a_wait() {
    on_one_multiprocessor(|mut bench| {
        let case = made(&[1_100, 2, 2, 2], Bound::Noa(1e-2), |_, wave| wave);
        let options = options(&case, Codec::Strict);
        round_trip(&mut bench, &case, &options);
        let [there, back] = round_trip(&mut bench, &case, &options);
        let one_tile = made(&[2, 2, 2], Bound::Noa(1e-2), |_, wave| wave);
        let short = round_trip(&mut bench, &one_tile, &options);
        assert_eq!([there, back].map(|counts| counts.launches), [3, 2]);
        assert_eq!(short.map(|counts| counts.launches), [2, 1]);
        assert_eq!([there.host_waits, back.host_waits], short.map(|counts| counts.host_waits));
    });
}

/// Boxes of three tiles, so that launches end in the middle of one.
#[test]
fn strict_cuts_a_captured_batch_into_launches() {
    on_one_multiprocessor(|mut bench| {
        let compressor = &mut bench.compressor;
        let cases = (0..520).map(|number| {
            let case = made(&[3, 2, 3, 4], Bound::Noa(1e-2), |_, wave| wave as f32 + number as f32);
            let options = options(&case, Codec::Strict);
            (case, options)
        });
        let boxes = Boxes::new(cases.collect());
        let launches = boxes.prepare(compressor).map(|batch| {
            let (outcomes, counts) = counted(|| Ok(boxes.run(compressor, &batch)));
            assert!(outcomes.iter().all(|outcome| outcome.status == 0));
            counts.launches
        });
        assert_eq!(launches, [3, 2]);
        for (at, (case, options)) in boxes.cases.iter().enumerate() {
            let expected = lopc::compress(&case.values, &case.shape, options).unwrap();
            let stream = boxes.streams[at].as_host_vec().unwrap();
            assert_same(&stream[..expected.len()], &expected, "stream");
            let values = decoded_on_cpu(&expected, case.values.len()).unwrap();
            assert_same(&boxes.decoded[at].as_host_vec().unwrap(), &values, "values");
        }
    });
}

/// The most instructions of a warp, both ways, for one tile: smooth, noisy, of noise alone, and lossless.
fn longest_warps<T: Number>(
    bench: &mut Bench,
    shape: &[usize],
    keep: &[Keep],
    periodic: &[usize],
) -> [u64; 2] {
    let mut longest = [0; 2];
    for (bound, roughness) in [(1e-2, 0.0), (1e-2, 0.1), (1e-4, 10.0), (0.0, 1e-3)] {
        let case = made(shape, Bound::Noa(bound), |point, wave| {
            T::near(wave + roughness * (noise(point) % 1_000_000) as f64 / 1e6)
        });
        let options = options(&case, Codec::Strict).keep(keep).periodic(periodic);
        let stream = lopc::compress(&case.values, shape, &options).unwrap();
        assert_eq!(Header::read(&stream).unwrap().chunks, 1, "{shape:?} {keep:?}");
        let counts = round_trip(bench, &case, &options);
        longest = [0, 1].map(|way| longest[way].max(counts[way].longest_warp));
    }
    longest
}

#[test]
fn no_warp_runs_long_for_one_tile_of_strict() {
    let (mut bench, mut longest) = (emulator(), 0);
    for keep in [&[][..], &[Keep::Flow], &[Keep::Persistence], &[Keep::Flow, Keep::Persistence]] {
        // The wider halo of `flow` leaves room for fewer points.
        let (narrow, wide) = if keep.contains(&Keep::Flow) {
            ([14, 16, 16], [12, 14, 16])
        } else {
            ([16; 3], [16; 3])
        };
        for (narrow, wide) in [(&narrow[..], &wide[..]), (&[64, 64], &[64, 64])] {
            for periodic in [&[][..], &[0, 1, 2][..narrow.len()]] {
                let narrow_counts = longest_warps::<f32>(&mut bench, narrow, keep, periodic);
                let wide_counts = longest_warps::<f64>(&mut bench, wide, keep, periodic);
                println!(
                    "{narrow:?} {keep:?}, periodic {periodic:?}: f32 {narrow_counts:?}, f64 {wide_counts:?}"
                );
                longest = narrow_counts.into_iter().chain(wide_counts).fold(longest, u64::max);
            }
        }
    }
    assert!(longest <= 100_000, "{longest}");
}
