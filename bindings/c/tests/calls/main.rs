//! The C calls give what the crate `lopc` gives, and refuse what a C caller can get wrong.
#![allow(clippy::undocumented_unsafe_blocks, reason = "each call is as lopc.h allows")]

mod device;
mod strict;
mod struct_sizes;

use std::ffi::{CStr, c_void};
use std::ptr::{null, null_mut};

use lopc::Codec;
use lopc_c::*;
use lopc_gpu_check::{
    Bench, CODECS, Number, assert_same, decoded_on_cpu, made, on_cpu, unwritten, upload,
};
use test_fields::{Bound, Case, hard_cases};

fn dtype<T>() -> lopc_dtype {
    if size_of::<T>() == 4 { LOPC_F32 } else { LOPC_F64 }
}

fn options<T>(case: &Case<T>, codec: Codec) -> lopc_options {
    let (bound_kind, bound) = match case.bound {
        Bound::Abs(bound) => (LOPC_BOUND_ABS, bound),
        Bound::Noa(bound) => (LOPC_BOUND_NOA, bound),
    };
    lopc_options {
        struct_size: size_of::<lopc_options>() as u64,
        bound,
        bound_kind,
        fill: case.fill.unwrap_or(0.0),
        has_fill: case.fill.is_some().into(),
        codec: match codec {
            Codec::Fast => LOPC_CODEC_FAST,
            Codec::Dense => LOPC_CODEC_DENSE,
            _ => LOPC_CODEC_STRICT,
        },
        device: LOPC_DEVICE_CPU,
        ..Default::default()
    }
}

fn blank_info() -> lopc_info {
    lopc_info { struct_size: size_of::<lopc_info>() as u64, ..Default::default() }
}

fn message() -> String {
    unsafe { CStr::from_ptr(lopc_last_message()) }.to_str().unwrap().into()
}

#[track_caller]
fn ok(status: lopc_status) {
    assert_eq!(status, LOPC_OK, "{}", message());
}

#[track_caller]
fn refused(status: lopc_status, expected: lopc_status, naming: &str) {
    assert!(status == expected && message().contains(naming), "{status}: {}", message());
}

/// The arguments of `lopc_compress`, for a test to spoil one.
#[derive(Clone, Copy)]
struct Call {
    values: *const c_void,
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
    out: *mut c_void,
    capacity: usize,
}

impl Call {
    fn new<T>(case: &Case<T>, options: &lopc_options, out: &mut Vec<u8>) -> Self {
        let (dtype, rank, shape) = (dtype::<T>(), case.shape.len(), case.shape.as_ptr());
        let mut capacity = 0;
        ok(unsafe { lopc_max_compressed_size(dtype, rank, shape, options, &mut capacity) });
        out.resize(capacity, 0xEE);
        let (values, out) = (case.values.as_ptr().cast(), out.as_mut_ptr().cast());
        Self { values, dtype, rank, shape, options, out, capacity }
    }

    fn run(self, size: *mut usize) -> lopc_status {
        let Self { values, dtype, rank, shape, options, out, capacity } = self;
        unsafe { lopc_compress(values, dtype, rank, shape, options, out, capacity, size) }
    }

    fn run_on(self, gpu: *mut lopc_gpu, stream: lopc_cuda_stream, size: &mut usize) -> lopc_status {
        let Self { values, dtype, rank, shape, options, out, capacity } = self;
        unsafe {
            lopc_gpu_compress(gpu, values, dtype, rank, shape, options, out, capacity, size, stream)
        }
    }
}

fn compress<T>(case: &Case<T>, options: &lopc_options) -> Vec<u8> {
    let (mut stream, mut size) = (Vec::new(), 0);
    ok(Call::new(case, options, &mut stream).run(&mut size));
    stream.truncate(size);
    stream
}

fn decompress<T>(stream: &[u8], out: &mut [T]) -> lopc_status {
    let options = options(&sample(), Codec::Fast);
    let (bytes, values) = (stream.as_ptr().cast(), out.as_mut_ptr().cast());
    unsafe { lopc_decompress(bytes, stream.len(), &options, values, dtype::<T>(), out.len()) }
}

fn inspect(stream: &[u8], options: *const lopc_options, info: *mut lopc_info) -> lopc_status {
    unsafe { lopc_inspect(stream.as_ptr().cast(), stream.len(), options, info) }
}

fn sample() -> Case<f32> {
    made(&[5, 6, 7], Bound::Abs(0.01), |_, wave| wave as f32)
}

#[test]
fn hard_cases_give_the_bytes_and_values_of_rust_and_keep_the_guarantee() {
    fn check<T: Number>(case: &Case<T>, codec: Codec) {
        let options = options(case, codec);
        let (stream, mut info) = (compress(case, &options), blank_info());
        assert_same(&stream, &on_cpu(case, codec), &format!("{codec} {case:?}"));

        ok(inspect(&stream, null(), &mut info));
        assert_eq!((&info.shape[..info.rank], info.dtype), (&case.shape[..], dtype::<T>()));
        assert_eq!((info.bound_kind, info.bound), (options.bound_kind, options.bound));
        assert_eq!((info.codec, info.has_fill), (options.codec, options.has_fill));
        assert_eq!(info.decoded_bytes, size_of_val(&case.values[..]) as u64);

        let mut decoded = vec![T::default(); info.points as usize];
        ok(decompress(&stream, &mut decoded));
        assert_same(&decoded, &decoded_on_cpu(&stream, decoded.len()).unwrap(), &case.name);
        let verify = case.fill.into_iter().fold(Default::default(), lopc::VerifyOptions::fill);
        let report = lopc::verify(&case.values, &decoded, &case.shape, &verify).unwrap();
        assert!(lopc::info(&stream).unwrap().bound.holds(&report), "{codec} {case:?}");
        assert_eq!((report.order_flips, report.missing_mismatches), (0, 0), "{codec} {case:?}");
    }
    for &codec in CODECS {
        hard_cases::<f32>().iter().for_each(|case| check(case, codec));
        hard_cases::<f64>().iter().for_each(|case| check(case, codec));
    }
}

#[test]
fn seams_are_the_axes_of_the_set_bits() {
    let case = sample();
    let stream = compress(&case, &lopc_options { seams: 0b011, ..options(&case, Codec::Dense) });
    let in_rust = lopc_gpu_check::options(&case, Codec::Dense).seams(&[0, 1]);
    assert_eq!(stream, lopc::compress(&case.values, &case.shape, &in_rust).unwrap());
    let mut info = blank_info();
    ok(inspect(&stream, null(), &mut info));
    assert_eq!(info.seams, 0b011);
}

#[test]
fn a_wrong_option_is_named() {
    let (case, mut out) = (sample(), Vec::new());
    let good = options(&case, Codec::Dense);
    let call = Call::new(&case, &good, &mut out);
    for (options, naming) in [
        (lopc_options { bound: -1.0, ..good }, "`abs`"),
        (lopc_options { bound: f64::NAN, ..good }, "`abs`"),
        (lopc_options { bound: f64::INFINITY, bound_kind: LOPC_BOUND_NOA, ..good }, "`noa`"),
        (lopc_options { bound_kind: 0, ..good }, "bound_kind"),
        (lopc_options { bound_kind: LOPC_BOUND_ABS | LOPC_BOUND_NOA, ..good }, "bound_kind"),
        (lopc_options { codec: 9, ..good }, "codec"),
        (lopc_options { device: 3, ..good }, "device"),
        (lopc_options { threads: -1, ..good }, "threads"),
        (lopc_options { fill: -9999.0, ..good }, "has_fill"),
        (lopc_options { fill: 1e300, has_fill: 1, ..good }, "f32 cannot hold"),
        (lopc_options { seams: 1 << 31, ..good }, "axis 31"),
        (lopc_options { seams: 1, codec: LOPC_CODEC_FAST, ..good }, "`fast`"),
        (lopc_options { seams: 1, bound_kind: LOPC_BOUND_NOA, ..good }, "`noa`"),
        (lopc_options { struct_size: 0, ..good }, "LOPC_OPTIONS_INIT"),
        (lopc_options { struct_size: u64::MAX, ..good }, "LOPC_OPTIONS_INIT"),
    ] {
        let status = Call { options: &options, ..call }.run(&mut 0);
        refused(status, LOPC_ERROR_INVALID_ARGUMENT, naming);
    }
    ok(call.run(&mut 0));
    assert_eq!(message(), "");
}

#[test]
fn null_misaligned_and_overlapping_pointers_are_errors() {
    let (case, mut out) = (sample(), Vec::new());
    let options = options(&case, Codec::Fast);
    let call = Call::new(&case, &options, &mut out);
    let invalid = |status, naming| refused(status, LOPC_ERROR_INVALID_ARGUMENT, naming);
    for (call, naming) in [
        (Call { values: null(), ..call }, "`values` is null"),
        (Call { shape: null(), ..call }, "`shape` is null"),
        (Call { options: null(), ..call }, "`options` is null"),
        (Call { out: null_mut(), ..call }, "`compressed` is null"),
        (Call { values: call.values.wrapping_byte_add(1), ..call }, "misaligned"),
        (Call { values: call.out.wrapping_byte_add(8), ..call }, "overlap"),
        (Call { dtype: 4, ..call }, "`dtype` is 4"),
        (Call { rank: usize::MAX, ..call }, "`rank`"),
        (Call { shape: [usize::MAX; 3].as_ptr(), ..call }, "too large"),
    ] {
        let mut size = 9;
        invalid(call.run(&mut size), naming);
        assert_eq!(size, 0);
    }
    invalid(call.run(null_mut()), "`size` is null");

    let (stream, points) = (compress(&case, &options), case.values.len());
    let (bytes, size) = (stream.as_ptr().cast(), stream.len());
    invalid(inspect(&stream, null(), null_mut()), "`info` is null");
    invalid(inspect(&stream, null(), &mut lopc_info::default()), "LOPC_INFO_INIT");
    unsafe {
        invalid(lopc_inspect(null(), size, null(), &mut blank_info()), "`compressed` is null");
        invalid(lopc_inspect(bytes, usize::MAX, null(), &mut blank_info()), "true length");
        invalid(lopc_decompress(null(), size, null(), call.out, LOPC_F32, points), "is null");
        invalid(lopc_decompress(bytes, size, null(), null_mut(), LOPC_F32, points), "is null");
        invalid(lopc_suspected_fill(null(), LOPC_F32, 1, &mut 0, &mut 0.0), "is null");
        invalid(lopc_gpu_create(0, null_mut()), "`gpu` is null");
        invalid(lopc_gpu_create(-2, &mut null_mut()), "`ordinal`");
        invalid(call.run_on(null_mut(), null_mut(), &mut 0), "`gpu` is null");
        lopc_gpu_destroy(null_mut());
    }
}

#[test]
fn short_buffers_are_errors_and_are_not_overrun() {
    let case = sample();
    for &codec in CODECS {
        let options = options(&case, codec);
        let stream = compress(&case, &options);
        for capacity in [0, 10, stream.len() - 1] {
            let mut out = Vec::new();
            let status = Call { capacity, ..Call::new(&case, &options, &mut out) }.run(&mut 0);
            refused(status, LOPC_ERROR_OUTPUT_TOO_SMALL, &stream.len().to_string());
            assert!(out[capacity..].iter().all(|&byte| byte == 0xEE));
        }
        refused(decompress(&stream, &mut [0f32; 209]), LOPC_ERROR_OUTPUT_TOO_SMALL, "210");
        refused(decompress(&stream, &mut [0f64; 210]), LOPC_ERROR_INVALID_ARGUMENT, "f32");
    }
}

#[test]
fn every_truncation_and_flipped_byte_is_an_error() {
    let (case, mut out) = (sample(), [0f32; 210]);
    for &codec in CODECS {
        let stream = compress(&case, &options(&case, codec));
        for place in 0..stream.len() {
            assert_eq!(decompress(&stream[..place], &mut out), LOPC_ERROR_DAMAGED_STREAM);
            let mut flipped = stream.clone();
            flipped[place] ^= 0x10;
            let status = decompress(&flipped, &mut out);
            assert!(matches!(status, LOPC_ERROR_DAMAGED_STREAM | LOPC_ERROR_UNSUPPORTED_STREAM));
        }
        let newer = [&stream[..4], &[9], &stream[5..]].concat();
        refused(decompress(&newer, &mut out), LOPC_ERROR_UNSUPPORTED_STREAM, "upgrade");
    }
}

#[test]
fn a_field_above_the_ceiling_is_described_but_refused() {
    let (case, mut info) = (sample(), blank_info());
    let options = options(&case, Codec::Fast);
    let stream = compress(&case, &options);
    let status = inspect(&stream, &lopc_options { max_decoded_bytes: 839, ..options }, &mut info);
    refused(status, LOPC_ERROR_LIMIT_EXCEEDED, "max_decoded_bytes");
    assert_eq!(info.decoded_bytes, 840);
    ok(inspect(&stream, &lopc_options { max_decoded_bytes: 840, ..options }, &mut info));
}

#[test]
fn an_undeclared_fill_gets_a_warning_that_names_it_and_the_option() {
    for (land, expected) in [(1e35, Some("1e35")), (-9999.0, Some("-9999")), (0.5, None)] {
        let case = made(&[50, 50], Bound::Noa(0.01), |at, wave| if at < 99 { land } else { wave });
        let (values, mut found, mut fill) = (case.values.as_ptr().cast(), 7, 7.0);
        ok(unsafe { lopc_suspected_fill(values, LOPC_F64, 2500, &mut found, &mut fill) });
        match expected {
            Some(name) => assert!(found == 1 && fill == land && message().contains(name)),
            None => assert_eq!((found, fill), (0, 0.0)),
        }
        assert_eq!(message().contains("has_fill"), expected.is_some());
    }
}

#[test]
fn sizes_past_32_bits_are_reported() {
    let (options, shape, mut size) = (options(&sample(), Codec::Fast), [70_000, 10_000], 0);
    ok(unsafe { lopc_max_compressed_size(LOPC_F64, 2, shape.as_ptr(), &options, &mut size) });
    assert!(size >= 8 * 700_000_000);
}

#[test]
fn each_thread_has_its_own_message() {
    refused(decompress::<f32>(b"a file of another type", &mut []), 2, "not an LOPC stream");
    std::thread::spawn(|| compress(&sample(), &options(&sample(), Codec::Fast))).join().unwrap();
    assert!(message().contains("not an LOPC stream"));
    let name = |status| unsafe { CStr::from_ptr(lopc_status_message(status)) };
    assert_eq!((name(LOPC_ERROR_DAMAGED_STREAM), name(-5)), (c"damaged stream", c"unknown status"));
}

#[test]
fn streams_that_lie_end_to_end_can_be_walked() {
    let streams: Vec<_> =
        CODECS.iter().map(|&codec| compress(&sample(), &options(&sample(), codec))).collect();
    let (all, mut at) = (streams.concat(), 0);
    for stream in &streams {
        let (rest, mut size, mut info) = (&all[at..], 0, blank_info());
        ok(unsafe { lopc_stream_size(rest.as_ptr().cast(), rest.len(), &mut size) });
        assert_eq!(inspect(rest, null(), &mut info) == LOPC_OK, size == rest.len());
        assert_eq!(
            (size, info.stream_bytes as usize, info.points),
            (stream.len(), stream.len(), 210)
        );
        let status = unsafe { lopc_stream_size(rest.as_ptr().cast(), size - 1, &mut 0) };
        refused(status, LOPC_ERROR_DAMAGED_STREAM, "truncated");
        at += size;
    }
}

#[test]
fn compressing_warns_of_the_true_marker_whatever_fill_was_declared() {
    let marker = 9.969209968386869e36;
    let mut case =
        made(&[50, 50], Bound::Noa(0.01), |at, wave| if at < 99 { marker } else { wave });
    for (fill, is_warned) in [(None, true), (Some(9.96921e36), true), (Some(marker), false)] {
        case.fill = fill;
        compress(&case, &options(&case, Codec::Fast));
        assert_eq!(message().contains("9.969209968386869e36"), is_warned, "{}", message());
    }
}

#[test]
fn a_box_is_given_by_its_start_and_its_lengths() {
    let field: Vec<f32> = (0..6000).map(|point| point as f32).collect();
    for &codec in CODECS {
        let options = lopc::Options::new(lopc::Bound::Abs(0.0)).codec(codec);
        let stream =
            lopc::compress(&field, &[60, 100], &options.device(lopc::Device::Cpu)).unwrap();
        let mut out = [0f32; 4];
        let mut decode = |start: *const usize, count: [usize; 2]| unsafe {
            let (bytes, size, values) = (stream.as_ptr().cast(), stream.len(), out.as_mut_ptr());
            let count = count.as_ptr();
            lopc_decompress_region(bytes, size, null(), 2, start, count, values.cast(), LOPC_F32, 4)
        };
        refused(decode([59, 0].as_ptr(), [2, 2]), LOPC_ERROR_INVALID_ARGUMENT, "0..60");
        refused(decode([1, 0].as_ptr(), [usize::MAX, 2]), LOPC_ERROR_INVALID_ARGUMENT, "0..60");
        refused(decode(null(), [2, 2]), LOPC_ERROR_INVALID_ARGUMENT, "start");
        ok(decode([50, 7].as_ptr(), [2, 2]));
        assert_eq!(out, [5007.0, 5008.0, 5107.0, 5108.0]);
    }
}
