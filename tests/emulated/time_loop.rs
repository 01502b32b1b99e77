//! What a simulation's time step pays for the asynchronous calls.

use lopc::gpu::{DeviceView, Outcome};
use lopc_gpu_check::{
    Bench, Boxes, Graph, NonBlockingStream, QUEUED_CODECS, made, on_cpu, options, unwritten, upload,
};
use ptx_emulator_control::{Counters, Scope};
use test_fields::Bound::Noa;
use test_fields::noise;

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

#[test]
fn a_batch_of_512_boxes_takes_the_launches_of_one_and_little_more_work_a_point() {
    let Bench { compressor, .. } = &mut emulator();
    let mut counted = |shapes: Vec<[usize; 3]>| {
        let cases = shapes.iter().map(|shape| made(shape, Noa(1e-2), |_, wave| wave as f32));
        let boxes = Boxes::new(
            cases
                .map(|case| (options(&case, lopc::Codec::Strict), case))
                .map(|(options, case)| (case, options))
                .collect(),
        );
        let points: usize = boxes.values.iter().map(|values| values.len()).sum();
        boxes.prepare(compressor).map(|batch| {
            Scope::Thread.reset_counters();
            assert!(boxes.run(compressor, &batch).iter().all(|outcome| outcome.status == 0));
            let counters = Scope::Thread.counters();
            (counters.launches, counters.warp_instructions as f64 / points as f64)
        })
    };
    let one = counted(vec![[96; 3]]);
    let many = counted((0..512).map(|number| [8 + noise(number) as usize % 25; 3]).collect());
    println!(
        "launches and instructions a point, both ways: {one:?} for one field, {many:?} for 512"
    );
    for ((launches, instructions), (batch_launches, batch_instructions)) in
        one.into_iter().zip(many)
    {
        assert!(batch_launches == launches && batch_instructions <= 1.3 * instructions);
    }
}
