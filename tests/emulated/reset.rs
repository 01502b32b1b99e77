//! A program may reset its device between calls.

use lopc::gpu::cust::context::Context;
use lopc::gpu::{Compressor, cust};
use lopc::{Codec, Device, ErrorKind};
use lopc_gpu_check::{assert_same, made, on_cpu, options};
use test_fields::Bound;

#[test]
fn after_a_reset_an_old_compressor_refuses_and_host_calls_start_afresh() {
    crate::in_own_process(|| {
        let case = made(&[50, 60], Bound::Noa(1e-2), |_, wave| wave);
        let options = options(&case, Codec::Fast).device(Device::Gpu);
        let mut old = Compressor::new().unwrap();
        old.compress_slice(&case.values, &case.shape, &options).unwrap();
        lopc::compress(&case.values, &case.shape, &options).unwrap();

        // SAFETY: this test holds nothing of the context but the compressors, which must cope.
        unsafe { Context::reset(&cust::device::Device::get_device(0).unwrap()) }.unwrap();

        let stream = lopc::compress(&case.values, &case.shape, &options).unwrap();
        assert_same(&stream, &on_cpu(&case, Codec::Fast), "stream");
        let error = old.compress_slice(&case.values, &case.shape, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Device);
        // Not the driver's complaint about a dead handle, which a real one need not notice.
        assert!(error.to_string().contains("has been reset"), "{error}");
    });
}
