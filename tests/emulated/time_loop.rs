//! What a simulation's time step pays for the asynchronous calls.

use lopc::gpu::{DeviceView, Outcome};
use lopc_gpu_check::{
    Bench, Graph, NonBlockingStream, QUEUED_CODECS, made, on_cpu, options, unwritten, upload,
};
use ptx_emulator_control::{Counters, Scope};
use test_fields::Bound::Noa;

use crate::{emulator, in_own_process};

#[test]
fn a_capture_and_its_replays_neither_wait_nor_allocate_nor_cross_the_bus() {
    in_own_process(|| {
        let (Bench { compressor, .. }, stream) = (&mut emulator(), NonBlockingStream::default());
        let case = made(&[12, 20, 30], Noa(1e-2), |_, wave| wave as f32);
        for &codec in QUEUED_CODECS {
            let (options, length) = (options(&case, codec), on_cpu(&case, codec).len());
            let [values, decoded] = [(); 2].map(|()| upload(&case.values));
            let from =
                DeviceView::contiguous(values.as_device_ptr().as_ptr(), &case.shape).unwrap();
            let to = DeviceView::new(decoded.as_device_ptr().as_ptr(), &case.shape, &[1, 12, 240])
                .unwrap();
            let (out, scratch, outcome) =
                (unwritten::<u8>(length), unwritten::<u8>(1 << 20), unwritten::<Outcome>(1));
            let (out, scratch, told) =
                ((&out).into(), (&scratch).into(), outcome.as_device_ptr().as_mut_ptr());

            // SAFETY: the buffers outlive the graphs.
            Graph::capture(&stream, || unsafe {
                let refused =
                    compressor.compress_async(&from, &options, out, scratch, told, stream.0);
                assert!(refused.unwrap_err().to_string().contains("prepare the call"));
            });
            compressor.prepare_compress(&from, &options).unwrap();
            compressor.prepare_decompress(&to, codec).unwrap();

            Scope::Thread.reset_counters();
            // SAFETY: as above.
            let graph = Graph::capture(&stream, || unsafe {
                compressor.compress_async(&from, &options, out, scratch, told, stream.0).unwrap();
                compressor.decompress_async(out, codec, &to, scratch, told, stream.0).unwrap();
            });
            // SAFETY: as above.
            (0..3).for_each(|_| unsafe { graph.launch(&stream) });
            assert_eq!(Scope::Thread.counters(), Counters::default());
            stream.wait();
            let Counters {
                launches, host_waits, allocations, bytes_to_device, bytes_to_host, ..
            } = Scope::Thread.counters();
            assert!(launches >= 6);
            assert_eq!((host_waits, allocations, bytes_to_device, bytes_to_host), (1, 0, 0, 0));
            assert_eq!(outcome.as_host_vec().unwrap()[0].result().unwrap(), length);
        }
    });
}
