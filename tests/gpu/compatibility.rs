//! The GPU decodes the golden streams to the same bits for ever.

use lopc::{DecodeOptions, Device};
use lopc_gpu_check::{Bench, Number};
use test_fields::{Golden, golden_streams};

fn check<T: Number>(bench: &mut Bench, golden: &Golden) {
    let info = lopc::info(&golden.stream).expect(&golden.name);
    let mut values = vec![T::default(); golden.shape.iter().product()];
    let on_gpu = DecodeOptions::new().device(Device::Gpu);
    lopc::decompress_into(&golden.stream, &mut values, &on_gpu).expect(&golden.name);
    golden.assert_decodes_to(&values);
    // Only the calls on host memory take slabs.
    if info.slabs == 1 {
        let on_device = bench.decompress::<T>(&golden.stream, values.len());
        golden.assert_decodes_to(&on_device.expect(&golden.name));
    }
}

#[test]
fn golden_streams_decode_to_their_hashes() {
    let mut bench = Bench::default();
    for golden in golden_streams() {
        let check = if golden.is_double { check::<f64> } else { check::<f32> };
        check(&mut bench, &golden);
    }
}
