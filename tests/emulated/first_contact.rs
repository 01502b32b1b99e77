//! What a real driver does and an idealised one would not, and how `auto` comes to trust a device.

use std::ptr::{self, null_mut};

use lopc::gpu::cust::context::Context;
use lopc::gpu::cust::stream::{Stream, StreamFlags};
use lopc::gpu::{Compressor, RawStream, cust};
use lopc::{Codec, DecodeOptions, Device, ErrorKind};
use lopc_gpu_check::{
    CODECS, assert_same, decoded_on_cpu, driver_call, made, on_cpu, options, unwritten, upload,
};
use ptx_emulator_control::{self as control, Scope};
use test_fields::{Bound, Case};

use crate::{emulator, in_own_process};

fn small() -> Case<f32> {
    made(&[50, 60], Bound::Noa(1e-2), |_, wave| wave as f32)
}

/// The least that `auto` gives to a GPU. It is all missing, which the emulator gets through quickly.
fn large() -> Case<f32> {
    made(&[1024, 1024], Bound::Abs(1.0), |_, _| f32::NAN)
}

fn compress_on(device: Device, case: &Case<f32>, codec: Codec) -> lopc::Result<Vec<u8>> {
    lopc::compress(&case.values, &case.shape, &options(case, codec).device(device))
}

fn assert_right_on(device: Device, case: &Case<f32>) {
    assert_same(
        &compress_on(device, case, Codec::Fast).unwrap(),
        &on_cpu(case, Codec::Fast),
        "stream",
    );
}

#[test]
fn after_a_reset_an_old_compressor_refuses_and_all_else_starts_afresh() {
    in_own_process(|| {
        let (case, _current) = (small(), cust::quick_init().unwrap());
        let options = options(&case, Codec::Fast);
        let mut old = Compressor::new().unwrap();
        old.compress_slice(&case.values, &case.shape, &options).unwrap();
        assert_right_on(Device::Gpu, &case);

        // As after `cudaDeviceReset`, the primary context stays current but is not active.
        // SAFETY: this test holds nothing of the context but the compressors, which must cope.
        let reset =
            || unsafe { Context::reset(&cust::device::Device::get_device(0).unwrap()) }.unwrap();
        reset();
        assert_right_on(Device::Gpu, &case);
        reset();
        Compressor::new().unwrap().compress_slice(&case.values, &case.shape, &options).unwrap();

        let error = old.compress_slice(&case.values, &case.shape, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Device);
        // Not the driver's complaint about a dead handle, which a real one need not notice.
        assert!(error.to_string().contains("has been reset"), "{error}");
    });
}

#[test]
fn auto_tries_a_device_that_fails_to_start_once() {
    in_own_process(|| {
        control::set_busy_device(true);
        let case = large();
        (0..3).for_each(|_| assert_right_on(Device::Auto, &case));
        assert_eq!(Scope::Process.counters().contexts_created, 1);
        let error = compress_on(Device::Gpu, &case, Codec::Fast).unwrap_err();
        assert!(error.to_string().contains("busy"), "{error}");
        control::set_busy_device(false);
        assert_right_on(Device::Gpu, &small());
    });
}

#[test]
fn auto_leaves_a_small_field_to_the_cpu_without_a_word_to_the_driver() {
    in_own_process(|| {
        let stream = compress_on(Device::Auto, &small(), Codec::Fast).unwrap();
        lopc::decompress(&stream, &DecodeOptions::new()).unwrap();
        assert_eq!(Scope::Process.counters(), control::Counters::default());
    });
}

#[test]
fn threads_share_one_load_of_only_the_kernels_that_they_use() {
    in_own_process(|| {
        std::thread::scope(|scope| {
            (0..4).for_each(|_| drop(scope.spawn(|| assert_right_on(Device::Gpu, &small()))));
        });
        let (counters, kernels) = (Scope::Process.counters(), Scope::Process.kernel_counters());
        assert_eq!(
            (counters.kernels_compiled, counters.contexts_created),
            (kernels.len() as u64, 1)
        );
    });
}

#[test]
fn auto_checks_a_device_once_for_each_codec_and_then_uses_it() {
    let warnings = in_own_process(|| {
        let case = large();
        for &codec in CODECS {
            let [first, second] = [(); 2].map(|()| {
                Scope::Thread.reset_counters();
                assert_same(
                    &compress_on(Device::Auto, &case, codec).unwrap(),
                    &on_cpu(&case, codec),
                    "stream",
                );
                Scope::Thread.counters().bytes_to_device as usize - size_of_val(&case.values[..])
            });
            assert!(first > 10_000 && second < 10_000, "{codec}: {first} and {second} more bytes");
        }
    });
    assert!(!warnings.unwrap_or_default().contains("warning"));
}

#[test]
fn auto_warns_once_of_a_device_that_writes_other_bytes_and_uses_the_cpu() {
    let warnings = in_own_process(|| {
        control::set_garbled_copies(true);
        (0..2).for_each(|_| assert_right_on(Device::Auto, &large()));
        assert_eq!(Device::Auto.resolve().unwrap(), Device::Cpu);
    });
    warnings
        .inspect(|text| assert_eq!(text.matches("does not give the CPU's").count(), 1, "{text}"));
}

#[test]
fn auto_does_not_decode_on_a_device_that_gives_other_values() {
    in_own_process(|| {
        control::set_garbled_copies(true);
        let case = large();
        let decoded = lopc::decompress(&on_cpu(&case, Codec::Fast), &DecodeOptions::new()).unwrap();
        assert_same(&decoded.values.into_vec().unwrap(), &case.values, "values");
    });
}

#[test]
fn a_failed_compilation_gives_the_errors_name_and_the_compilers_log() {
    in_own_process(|| {
        control::set_missing_compiler(true);
        let message = compress_on(Device::Gpu, &small(), Codec::Fast).unwrap_err().to_string();
        for words in
            ["CUDA_ERROR_JIT_COMPILER_NOT_FOUND", "compiler's library is missing", "reinstall"]
        {
            assert!(message.contains(words), "{message}");
        }
    });
}

/// Has `stream` fill a buffer of device 0, and compresses that on the same stream.
fn assert_works_on(stream: impl FnOnce() -> RawStream) {
    let (mut bench, case) = (emulator(), small());
    let (source, values) = (upload(&case.values), unwritten::<f32>(case.values.len()));
    let (from, to, stream) = (source.as_device_ptr(), values.as_device_ptr(), stream());
    // SAFETY: the buffers have the same length, and outlive the call's wait.
    let compressed = unsafe {
        driver_call!(cuMemcpyDtoDAsync_v2(to.as_raw(), from.as_raw(), 4 * values.len(), stream));
        bench.compressor.compress_raw_to_host(
            to.as_ptr(),
            &case.shape,
            &options(&case, Codec::Fast),
            stream,
        )
    };
    assert_same(&compressed.unwrap(), &on_cpu(&case, Codec::Fast), "stream");
}

#[test]
fn a_stream_of_a_green_context_works() {
    assert_works_on(|| {
        let (mut green, mut stream) = (0usize, null_mut());
        // SAFETY: the pointers are valid, and the emulator needs no description of resources.
        unsafe {
            driver_call!(cuGreenCtxCreate(&raw mut green, 0usize, 0, 1));
            driver_call!(cuGreenCtxStreamCreate(&raw mut stream, green, 1, 0));
        }
        stream
    });
}

#[test]
fn a_stream_of_another_device_is_waited_for() {
    assert_works_on(|| {
        let second = Context::new(cust::device::Device::get_device(1).unwrap()).unwrap();
        let stream = Stream::new(StreamFlags::DEFAULT, None).unwrap();
        let raw = stream.as_inner().cast();
        std::mem::forget((second, stream));
        raw
    });
}

#[test]
fn ordinary_memory_is_accepted_where_the_device_says_that_it_reaches_it() {
    in_own_process(|| {
        let mut case = small();
        let (options, expected) = (options(&case, Codec::Fast), on_cpu(&case, Codec::Fast));
        let memory = ptr::from_mut(&mut case.values[..]);
        // SAFETY: the values outlive every call, and have this shape.
        unsafe {
            control::share_pageable(memory);
            let (compressor, values) = (&mut Compressor::new().unwrap(), memory.cast::<f32>());
            assert_eq!(Compressor::device_of(values.cast()).unwrap(), 0);
            let stream = compressor.compress_raw_to_host(values, &case.shape, &options, null_mut());
            assert_same(&stream.unwrap(), &expected, "stream");
            compressor
                .decompress_raw_from_host(&expected, values, memory.len(), null_mut())
                .unwrap();
            let null = compressor.compress_raw_to_host::<f32>(
                ptr::null(),
                &case.shape,
                &options,
                null_mut(),
            );
            assert_eq!(null.unwrap_err().kind(), ErrorKind::InvalidArgument);
        }
        assert_same(&case.values, &decoded_on_cpu(&expected, memory.len()).unwrap(), "values");
    });
}

#[test]
fn a_call_that_waits_refuses_a_capturing_stream_and_leaves_the_capture_intact() {
    let (mut bench, case) = (emulator(), small());
    let values = upload(&case.values);
    let (options, stream) =
        (options(&case, Codec::Fast), lopc_gpu_check::NonBlockingStream::default());
    lopc_gpu_check::Graph::capture(&stream, || {
        let values = values.as_device_ptr().as_ptr();
        // SAFETY: the values have this shape.
        let refused = unsafe {
            bench.compressor.compress_raw_to_host(values, &case.shape, &options, stream.0)
        };
        let message = refused.unwrap_err().to_string();
        assert!(message.contains("asynchronous"), "{message}");
    });
}
