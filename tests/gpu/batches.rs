//! Each box of a batch gets the CPU's bytes, and a status of its own.

use lopc::gpu::DeviceView;
use lopc::gpu::cust::memory::CopyDestination;
use lopc::{Bound, Codec, Device, ErrorKind, Keep, Options};
use lopc_gpu_check::{Bench, Boxes, assert_same, decoded_on_cpu, made, options, unwritten, upload};
use test_fields::Bound::Noa;

#[test]
fn boxes_of_any_shapes_and_options_get_the_cpus_bytes_and_a_damaged_one_stops_no_other() {
    let Bench { compressor, .. } = &mut Bench::default();
    let abs = || Options::new(Bound::Abs(0.01)).codec(Codec::Strict).device(Device::Cpu);
    let kinds: [(&[usize], Options); 9] = [
        (&[10, 12, 9], abs().ghost(1)),
        (&[20, 35, 22], Options::new(Bound::Noa(1e-2)).ghost(2).keep(&[Keep::Flow])),
        (&[70, 90], abs().periodic(&[0, 1]).keep(&[Keep::Persistence])),
        (&[3, 0], abs()),
        (
            &[9, 9, 9],
            abs()
                .ghost_cells(&[(1, 0), (0, 1), (1, 1)])
                .pad_to(&[12, 20, 7])
                .rewritable(true)
                .exact_extremes(true),
        ),
        (&[], abs()),
        (&[5000], Options::new(Bound::Rel(1e-2))),
        (&[4, 11, 12, 3], Options::new(Bound::Noa(1e-3)).independent(&[3]).value_range(-5.0, 5.0)),
        (&[8, 8, 8], Options::new(Bound::Noa(0.1)).codec(Codec::Strict)),
    ];
    let boxes = Boxes::new(
        kinds
            .map(|(shape, options)| (made(shape, Noa(0.0), |_, wave| wave as f32), options))
            .into(),
    );
    let expected: Vec<_> = boxes
        .cases
        .iter()
        .map(|(case, options)| lopc::compress(&case.values, &case.shape, options).unwrap())
        .collect();
    let [there, back] = boxes.prepare(compressor);
    for (at, outcome) in boxes.run(compressor, &there).into_iter().enumerate() {
        let stream = boxes.streams[at].index(..outcome.result().unwrap()).as_host_vec().unwrap();
        assert_same(&stream, &expected[at], &format!("stream {at}"));
    }

    let last = expected[1].len() - 1;
    boxes.streams[1].index(last..=last).copy_from(&[!expected[1][last]][..]).unwrap();
    for (at, outcome) in boxes.run(compressor, &back).into_iter().enumerate() {
        if at == 1 {
            assert_eq!(outcome.result().unwrap_err().kind(), ErrorKind::DamagedStream);
            continue;
        }
        assert_eq!(outcome.result().unwrap(), expected[at].len());
        let values = boxes.decoded[at].as_host_vec().unwrap();
        assert_same(
            &values,
            &decoded_on_cpu(&expected[at], values.len()).unwrap(),
            &format!("values {at}"),
        );
    }
}

#[test]
fn another_codec_mixed_types_and_shared_outputs_are_refused() {
    let (Bench { compressor, .. }, case) =
        (&mut Bench::default(), made(&[8, 8], Noa(0.1), |_, wave| wave));
    let (values, outs) = (upload(&case.values), unwritten::<u8>(4000));
    let start = values.as_device_ptr().as_ptr();
    let (wide, narrow) = (
        DeviceView::contiguous(start, &[8, 8]).unwrap(),
        DeviceView::contiguous(start.cast::<f32>(), &[8, 8]).unwrap(),
    );
    let first = (wide.clone(), options(&case, Codec::Strict), (&outs.index(..2000)).into());
    for (view, codec, from, words) in [
        (&wide, Codec::Fast, 2000, "box 1: a batch on a GPU needs"),
        (&narrow, Codec::Strict, 2000, "box 1: its type"),
        (&wide, Codec::Strict, 1996, "overlap"),
    ] {
        let second = (view.clone(), options(&case, codec), (&outs.index(from..)).into());
        let error = compressor.prepare_compress_batch(&[first.clone(), second]).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
