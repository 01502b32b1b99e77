//! How the compressor treats its caller: contexts, streams, threads, memory and wrong arguments.

use std::ptr;

use lopc::gpu::cust::context::legacy::{Context as OwnContext, ContextFlags};
use lopc::gpu::cust::memory::{AsyncCopyDestination, CopyDestination};
use lopc::gpu::cust::stream::{Stream, StreamFlags};
use lopc::gpu::cust::sys;
use lopc::gpu::{Compressor, cust};
use lopc::{Codec, DecodeOptions, Device, ErrorKind};
use lopc_gpu_check::{
    Bench, CODECS, assert_same, decoded_on_cpu, is_emulated, made, on_cpu, options, unwritten,
    upload,
};
use test_fields::{Bound, Case};

fn field() -> Case<f32> {
    made(&[9, 30, 40], Bound::Noa(1e-2), |_, wave| wave as f32)
}

fn current_context() -> sys::CUcontext {
    let mut context = ptr::null_mut();
    // SAFETY: the pointer is valid.
    assert_eq!(unsafe { sys::cuCtxGetCurrent(&mut context) }, sys::CUresult::CUDA_SUCCESS);
    context
}

#[test]
fn host_slices_go_through_the_gpu_and_leave_no_context_behind() {
    is_emulated();
    assert_eq!(Device::Auto.resolve().unwrap(), Device::Gpu);
    let case = field();
    for &codec in CODECS {
        let (expected, options) = (on_cpu(&case, codec), options(&case, codec).device(Device::Gpu));
        let values: Vec<f32> = decoded_on_cpu(&expected, case.values.len()).unwrap();
        assert_same(
            &lopc::compress(&case.values, &case.shape, &options).unwrap(),
            &expected,
            "new stream",
        );
        let mut out = vec![0; expected.len()];
        assert_eq!(
            lopc::compress_into(&case.values, &case.shape, &options, &mut out).unwrap(),
            out.len()
        );
        assert_same(&out, &expected, "stream in a buffer");
        let decoded =
            lopc::decompress(&expected, &DecodeOptions::new().device(Device::Gpu)).unwrap();
        assert_same(&decoded.values.into_vec().unwrap(), &values, "values");

        let (mut compressor, mut decoded) = (Compressor::new().unwrap(), vec![0.0; values.len()]);
        assert_same(
            &compressor.compress_slice(&case.values, &case.shape, &options).unwrap(),
            &expected,
            "own stream",
        );
        compressor.decompress_slice(&expected, &mut decoded).unwrap();
        assert_same(&decoded, &values, "own values");
    }
    assert!(current_context().is_null());
}

#[test]
fn raw_calls_take_the_default_stream_and_either_side_on_the_host() {
    let (mut bench, case) = (Bench::default(), field());
    let (points, compressor) = (case.values.len(), &mut bench.compressor);
    for &codec in CODECS {
        let (values, out, expected) =
            (upload(&case.values), unwritten::<f32>(points), on_cpu(&case, codec));
        let (values, target) = (values.as_device_ptr().as_ptr(), out.as_device_ptr().as_mut_ptr());
        assert_eq!(Compressor::device_of(values.cast()).unwrap(), 0);
        // SAFETY: both buffers have `points` values.
        unsafe {
            let stream = compressor.compress_raw_to_host(
                values,
                &case.shape,
                &options(&case, codec),
                ptr::null_mut(),
            );
            assert_same(&stream.unwrap(), &expected, "stream");
            compressor
                .decompress_raw_from_host(&expected, target, points, ptr::null_mut())
                .unwrap();
        }
        assert_same(
            &out.as_host_vec().unwrap(),
            &decoded_on_cpu(&expected, points).unwrap(),
            "values",
        );
        assert_eq!(
            compressor.info(&upload(&expected), &bench.stream).unwrap(),
            lopc::info(&expected).unwrap()
        );
    }
}

#[test]
fn work_comes_after_what_the_stream_already_holds() {
    let (Bench { compressor, stream, .. }, case) = (&mut Bench::default(), field());
    let (source, mut values) = (upload(&case.values), unwritten::<f32>(case.values.len()));
    let expected = on_cpu(&case, Codec::Fast);
    let mut out = unwritten(expected.len());
    // SAFETY: both buffers outlive the wait in `compress`.
    unsafe { values.async_copy_from(&source, stream) }.unwrap();
    compressor
        .compress(&values, &case.shape, &options(&case, Codec::Fast), &mut out, stream)
        .unwrap();
    assert_same(&out.as_host_vec().unwrap(), &expected, "stream");
}

#[test]
fn threads_with_their_own_streams_work_at_once() {
    std::thread::scope(|scope| {
        for rows in [20, 31, 45] {
            scope.spawn(move || {
                let (mut bench, case) =
                    (Bench::default(), made(&[6, rows, 40], Bound::Noa(0.1), |_, wave| wave));
                for &codec in [CODECS; 3].concat().iter() {
                    bench.assert_parity(&case, codec);
                    let stream = lopc::compress(
                        &case.values,
                        &case.shape,
                        &options(&case, codec).device(Device::Gpu),
                    );
                    assert_same(&stream.unwrap(), &on_cpu(&case, codec), "stream");
                }
            });
        }
    });
}

#[test]
fn it_works_in_the_callers_own_context_and_leaves_that_current() {
    let (mut primary, case) = (Bench::default(), field());
    let (options, expected) = (options(&case, Codec::Fast), on_cpu(&case, Codec::Fast));
    let device = cust::device::Device::get_device(0).unwrap();
    let _own = OwnContext::create_and_push(ContextFlags::SCHED_AUTO, device).unwrap();
    let (own, stream) = (current_context(), Stream::new(StreamFlags::DEFAULT, None).unwrap());
    let (values, mut out) = (upload(&case.values), unwritten(expected.len()));

    Compressor::new().unwrap().compress(&values, &case.shape, &options, &mut out, &stream).unwrap();
    assert_same(&out.as_host_vec().unwrap(), &expected, "stream");
    primary.compressor.compress_slice(&case.values, &case.shape, &options).unwrap();
    let error =
        primary.compressor.compress(&values, &case.shape, &options, &mut out, &stream).unwrap_err();
    assert!(error.to_string().contains("must belong to the compressor's context"), "{error}");
    assert_eq!(current_context(), own);
}

#[test]
fn a_short_output_is_an_error_that_gives_the_length_and_writes_nothing_past_it() {
    let (Bench { compressor, stream, .. }, case) = (&mut Bench::default(), field());
    let values = upload(&case.values);
    for &codec in CODECS {
        let needed = on_cpu(&case, codec).len();
        for room in [0, 3, 60, 100, needed / 2, needed - 1] {
            let whole = upload(&vec![7u8; needed]);
            let mut out = whole.index(..room);
            let error = compressor
                .compress(&values, &case.shape, &options(&case, codec), &mut out, stream)
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::OutputTooSmall);
            assert!(error.to_string().contains(&format!("needs {needed} bytes")), "{error}");
            assert!(whole.as_host_vec().unwrap()[room..].iter().all(|&byte| byte == 7));
        }
    }
}

#[test]
fn wrong_pointers_shapes_and_types_are_errors_and_not_faults() {
    let (mut bench, case) = (Bench::default(), field());
    let (options, expected) = (options(&case, Codec::Fast), on_cpu(&case, Codec::Fast));
    let (values, mut out) = (upload(&case.values), unwritten::<u8>(expected.len() + 4));
    let (good, target) = (values.as_device_ptr().as_ptr(), out.as_device_ptr().as_mut_ptr());
    let wrong = [
        (case.values.as_ptr(), target, "can reach"),
        (ptr::null(), target, "can reach"),
        (good, ptr::null_mut(), "can reach"),
        (good.wrapping_byte_add(2), target, "aligned"),
        (good, target.wrapping_add(1), "aligned"),
        (good, good.wrapping_add(7).cast_mut().cast(), "overlap"),
    ];
    for (values, out, cause) in wrong {
        // SAFETY: each of these is refused before anything is read or written.
        let result = unsafe {
            bench.compressor.compress_raw(
                values,
                &case.shape,
                &options,
                out,
                expected.len(),
                ptr::null_mut(),
            )
        };
        let error = result.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(cause),
            "{error}"
        );
    }
    assert!(Compressor::device_of(case.values.as_ptr().cast()).is_err());
    assert_eq!(Compressor::on_device(1000).unwrap_err().kind(), ErrorKind::Device);
    let error = bench
        .compressor
        .compress(&values, &[9, 30, 41], &options, &mut out, &bench.stream)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    let points = case.values.len();
    assert_eq!(
        bench.decompress::<f64>(&expected, points).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    assert_eq!(
        bench.decompress::<f32>(&expected, points - 1).unwrap_err().kind(),
        ErrorKind::OutputTooSmall
    );
    bench.assert_parity(&case, Codec::Fast);
}

#[test]
fn buffers_need_no_more_than_their_own_alignment() {
    let (Bench { compressor, stream, .. }, case) = (&mut Bench::default(), field());
    for &codec in CODECS {
        let expected = on_cpu(&case, codec);
        let (field, bytes) =
            (unwritten::<f32>(case.values.len() + 1), unwritten::<u8>(expected.len() + 4));
        let (mut values, mut out) = (field.index(1..), bytes.index(4..));
        values.copy_from(&case.values).unwrap();
        compressor
            .compress(&values, &case.shape, &options(&case, codec), &mut out, stream)
            .unwrap();
        assert_same(&out.as_host_vec().unwrap(), &expected, "stream");
        compressor.decompress(&out, &mut values, stream).unwrap();
        assert_same(
            &values.as_host_vec().unwrap(),
            &decoded_on_cpu(&expected, values.len()).unwrap(),
            "values",
        );
    }
}
