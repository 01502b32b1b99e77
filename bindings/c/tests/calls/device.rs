//! The calls on device memory.

use super::*;

#[test]
fn device_calls_from_two_threads_and_streams_give_what_the_cpu_gives() {
    fn check_all<T: Number>() {
        let (bench, mut gpu) = (Bench::default(), null_mut());
        let stream = bench.stream.as_inner().cast();
        ok(unsafe { lopc_gpu_create(LOPC_CURRENT_CONTEXT, &mut gpu) });
        // The kernels' own tests run the long chains and wide shapes too.
        for case in hard_cases::<T>().iter().filter(|case| case.values.len() < 5000) {
            for &codec in CODECS {
                let (options, points) = (options(case, codec), case.values.len());
                let (expected, mut info, mut size) = (on_cpu(case, codec), blank_info(), 0);
                let call = Call::new(case, &options, &mut Vec::new());
                let (field, room) = (upload(&case.values), unwritten::<u8>(call.capacity));
                let values = field.as_device_ptr().as_mut_ptr().cast();
                let call = Call { values, out: room.as_device_ptr().as_mut_ptr().cast(), ..call };
                if case.name == "shape" {
                    let short = Call { capacity: expected.len() - 4, ..call };
                    assert_eq!(short.run_on(gpu, stream, &mut size), LOPC_ERROR_OUTPUT_TOO_SMALL);
                }
                ok(call.run_on(gpu, stream, &mut size));
                assert_same(&room.index(..size).as_host_vec().unwrap(), &expected, &case.name);

                ok(unsafe { lopc_gpu_inspect(gpu, call.out, size, null(), &mut info, stream) });
                assert_eq!(info.shape[..info.rank], case.shape);
                let decode = |size| unsafe {
                    lopc_gpu_decompress(
                        gpu,
                        call.out,
                        size,
                        null(),
                        values,
                        call.dtype,
                        points,
                        stream,
                    )
                };
                assert_eq!(decode(size - 4), LOPC_ERROR_DAMAGED_STREAM);
                ok(decode(size));
                let decoded = decoded_on_cpu::<T>(&expected, points).unwrap();
                assert_same(&field.as_host_vec().unwrap(), &decoded, &case.name);
            }
        }
        unsafe { lopc_gpu_destroy(gpu) };
    }
    std::thread::scope(|scope| {
        scope.spawn(check_all::<f32>);
        scope.spawn(check_all::<f64>);
    });
}
