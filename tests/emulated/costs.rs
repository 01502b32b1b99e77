//! Counts, and failures of allocation.

use lopc::gpu::{Compressor, scratch_size};
use lopc::{Codec, Device, ErrorKind};
use lopc_gpu_check::{Bench, CODECS, assert_same, made, on_cpu, options, unwritten, upload};
use ptx_emulator_control::{Counters, Scope, fail_allocation, set_memory_size};
use test_fields::{Bound, Case};

use crate::emulator;

fn counts<R>(call: impl FnOnce() -> R) -> Counters {
    Scope::Thread.reset_counters();
    call();
    Scope::Thread.counters()
}

fn field() -> Case<f32> {
    made(&[24, 50, 60], Bound::Noa(1e-2), |_, wave| wave as f32)
}

#[test]
fn reserved_calls_allocate_nothing_and_wait_only_for_their_stream() {
    let Bench { compressor, stream, .. } = &mut emulator();
    let case = field();
    for &codec in CODECS {
        let options = options(&case, codec);
        let (mut values, mut out) = (upload(&case.values), unwritten(on_cpu(&case, codec).len()));
        compressor.reserve::<f32>(&case.shape, &options).unwrap();
        let there = counts(|| {
            compressor.compress(&values, &case.shape, &options, &mut out, stream).unwrap()
        });
        // These two do a fixed amount of it, however large the field.
        for (kernel, counts) in Scope::Thread.kernel_counters() {
            let may_use_f64 = ["range_f32", "dense_weights"].contains(&&*kernel);
            assert!(may_use_f64 || counts.f64_instructions == 0, "{kernel}");
        }
        let back = counts(|| compressor.decompress(&out, &mut values, stream).unwrap());
        assert_eq!(back.f64_instructions, 0);
        for (call, waits) in [(there, 1), (back, 2)] {
            assert_eq!((call.allocations, call.device_waits, call.host_waits), (0, 0, waits));
            assert!(call.bytes_to_device + call.bytes_to_host < 1024, "{call:?}");
        }
        if codec == Codec::Fast {
            let least = size_of_val(&case.values[..]) + out.len();
            assert!(32 * back.sectors() as usize <= least * 5 / 4, "{back:?}");
        }
    }
}

/// Counts vary a little with the schedule, and each limit is about 2% above them.
#[test]
fn the_kernels_keep_to_their_counts() {
    let mut bench = emulator();
    let case = made(&[32, 64, 96], Bound::Noa(1e-2), |_, wave| wave as f32);
    let a_point = |count: u64| count as f64 / case.values.len() as f64;
    let fast = counts(|| bench.compress(&case, Codec::Fast).unwrap());
    let tiles = Scope::Thread.kernel_counters()["tiles_f32"];
    let dense = counts(|| bench.compress(&case, Codec::Dense).unwrap());
    assert!(a_point(tiles.warp_instructions) <= 17.5, "{tiles:?}");
    assert!(a_point(fast.sectors()) <= 1.72, "{fast:?}");
    assert!(dense.longest_warp <= 810_000, "{dense:?}");
}

/// Each limit is about 2% above its count.
#[test]
fn strict_keeps_to_its_counts() {
    let mut bench = emulator();
    let case = made(&[32, 64, 96], Bound::Noa(1e-2), |_, wave| wave as f32);
    let (stream, points) = (on_cpu(&case, Codec::Strict), case.values.len());
    let there = counts(|| bench.compress(&case, Codec::Strict).unwrap());
    let back = counts(|| bench.decompress::<f32>(&stream, points).unwrap());
    for (counts, launches, instructions, sectors) in [(there, 2, 25.9, 0.48), (back, 1, 9.4, 0.171)]
    {
        let a_point = |count: u64| count as f64 / points as f64;
        assert_eq!(counts.launches, launches);
        assert!(a_point(counts.warp_instructions) <= instructions, "{counts:?}");
        assert!(a_point(counts.sectors()) <= sectors, "{counts:?}");
    }
}

#[test]
fn packing_as_fast_solves_once_and_waits_three_times() {
    let Bench { compressor, stream, .. } = &mut emulator();
    let case = made(&[30], Bound::Noa(0.1), |_, wave| wave);
    let (values, mut out) = (upload(&case.values), unwritten(1000));
    let options = options(&case, Codec::Dense);
    compressor.reserve::<f64>(&case.shape, &options).unwrap();
    let call =
        counts(|| compressor.compress(&values, &case.shape, &options, &mut out, stream).unwrap());
    let kernels = Scope::Thread.kernel_counters();
    let launches = ["range_f64", "tiles_f64", "pack_f64"].map(|name| kernels[name].launches);
    assert_eq!((launches, call.host_waits), ([1, 1, 2], 3));
}

#[test]
fn the_solvers_work_is_linear_however_long_the_chain() {
    let _bench = emulator();
    let [short, long] = [17_000, 136_000].map(|points| {
        // The bound is so loose that narrowing leaves the whole chain in one bin.
        let case = made(&[points], Bound::Abs(1e7), |point, _| 1.25 - point as f32 * 1e-6);
        let mut bench = Bench::default();
        counts(|| bench.compress(&case, Codec::Fast).unwrap())
    });
    // The longer chain takes a wait, and three launches, for each 8,192 further points.
    let more_waits = long.host_waits - short.host_waits;
    assert!(
        more_waits <= 15 && long.launches - short.launches == 3 * more_waits,
        "{short:?} {long:?}"
    );
    // Eight times the points would be 64 times the work if it were quadratic. Idle warps only read.
    assert!(long.sectors_atomic < 12 * short.sectors_atomic, "{short:?} {long:?}");
}

#[test]
fn scratch_size_is_what_a_call_takes_and_less_is_an_error() {
    let Bench { compressor, stream, .. } = &mut emulator();
    let case = field();
    let (options, expected) = (options(&case, Codec::Fast), on_cpu(&case, Codec::Fast));
    let (values, mut out) = (upload(&case.values), unwritten(expected.len()));
    let scratch = scratch_size::<f32>(&case.shape, &options).unwrap();
    assert!(scratch < 13 * case.values.len());
    let needed = (4 * values.len() + out.len() + scratch) as u64;

    set_memory_size(needed - 1);
    let error = compressor.compress(&values, &case.shape, &options, &mut out, stream).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
    assert!(error.to_string().contains(&scratch.to_string()), "{error}");
    set_memory_size(needed);
    compressor.compress(&values, &case.shape, &options, &mut out, stream).unwrap();
    assert_same(&out.as_host_vec().unwrap(), &expected, "stream");
}

#[test]
fn any_failed_allocation_is_an_error_that_leaves_the_compressor_usable() {
    let _bench = emulator();
    let case = made(&[50, 60], Bound::Noa(1e-2), |_, wave| wave);
    for &codec in CODECS {
        let (options, expected) = (options(&case, codec), on_cpu(&case, codec));
        fail_allocation(1);
        assert_eq!(Compressor::new().unwrap_err().kind(), ErrorKind::OutOfMemory);
        // The copies of the stream and the field, and the scratch memory.
        for nth in 1..=3 {
            let mut compressor = Compressor::new().unwrap();
            fail_allocation(nth);
            let error = compressor.compress_slice(&case.values, &case.shape, &options).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::OutOfMemory);
            assert_same(
                &compressor.compress_slice(&case.values, &case.shape, &options).unwrap(),
                &expected,
                "stream",
            );
        }
    }
}

#[test]
fn a_full_gpu_leaves_auto_to_the_cpu_and_is_an_error_if_it_was_asked_for() {
    let _bench = emulator();
    let case = made(&[1024, 1024], Bound::Noa(1e-2), |_, wave| wave as f32);
    let compress = |device| {
        lopc::compress(&case.values, &case.shape, &options(&case, Codec::Fast).device(device))
    };
    set_memory_size(1000);
    assert_eq!(compress(Device::Gpu).unwrap_err().kind(), ErrorKind::OutOfMemory);
    assert_same(&compress(Device::Auto).unwrap(), &on_cpu(&case, Codec::Fast), "stream");
}
