//! A view gives the bytes of its contiguous copy, on the host and on the device.

use std::ptr::null_mut;

use lopc::gpu::DeviceView;
use lopc::{DecodeOptions, Device, ErrorKind, View, ViewMut};
use lopc_gpu_check::{
    Bench, CODECS, Number, Strided, assert_same, decoded_on_cpu, made, on_cpu, options, unwritten,
    upload,
};
use test_fields::Bound::Noa;

/// Shapes with strides, in none of which two points share a place.
const LAYOUTS: &[(&[usize], &[isize])] = &[
    // The interior of a box with ghost cells, and one of three components.
    (&[6, 10, 34], &[14 * 38, 38, 1]),
    (&[6, 10, 34], &[1020, 102, 3]),
    // Fortran's order, and reversed axes.
    (&[6, 10, 34], &[1, 6, 60]),
    (&[6, 10, 34], &[-340, 34, -1]),
    (&[700], &[-2]),
    // Contiguous, whatever the stride of an axis of one point.
    (&[20, 1, 30], &[30, isize::MIN, 1]),
    // Axes that interleave.
    (&[3, 2], &[2, 3]),
    // More axes than one launch walks.
    (&[2; 10], &[1, 2, 4, 8, 16, 32, 64, 128, 256, 512]),
    (&[], &[]),
    (&[3, 0], &[5, 7]),
];

fn agree<T: Number>(bench: &mut Bench, shape: &[usize], strides: &[isize]) {
    let case = made(shape, Noa(1e-2), |_, wave| T::near(wave));
    let (strided, what) = (Strided::new(shape, strides), &format!("{shape:?} with {strides:?}"));
    let memory = strided.spread(&case.values);
    for &codec in CODECS {
        let (options, expected) = (options(&case, codec), on_cpu(&case, codec));
        let decoded = strided.spread::<T>(&decoded_on_cpu(&expected, case.values.len()).unwrap());

        let view = View::new(&memory, shape, strides).unwrap();
        assert_same(&lopc::compress_view(&view, &options).unwrap(), &expected, what);
        let mut target = strided.blank::<T>();
        let mut view = ViewMut::new(&mut target, shape, strides).unwrap();
        lopc::decompress_into_view(&expected, &mut view, &DecodeOptions::new().device(Device::Cpu))
            .unwrap();
        assert_same(&target, &decoded, what);

        if codec == lopc::Codec::Strict && shape.len() > 8 {
            let error = bench.compress(&case, codec).unwrap_err();
            assert!(error.to_string().contains("at most 8 axes"), "{error}");
            continue;
        }
        let (source, target, out) =
            (upload(&memory), upload(&strided.blank::<T>()), unwritten::<u8>(expected.len()));
        // SAFETY: the views lie within buffers that outlive the calls.
        unsafe {
            bench
                .compressor
                .compress_view(&strided.on_device(&source), &options, (&out).into(), null_mut())
                .unwrap();
            bench
                .compressor
                .decompress_view((&out).into(), &strided.on_device(&target), null_mut())
                .unwrap();
        }
        assert_same(&out.as_host_vec().unwrap(), &expected, what);
        assert_same(&target.as_host_vec().unwrap(), &decoded, what);
    }
}

#[test]
fn any_strides_give_the_contiguous_copys_bytes_and_leave_the_gaps_alone() {
    let mut bench = Bench::default();
    for (shape, strides) in LAYOUTS {
        agree::<f32>(&mut bench, shape, strides);
        agree::<f64>(&mut bench, shape, strides);
    }
}

#[test]
fn points_may_share_a_place_when_read_but_not_when_written() {
    let mut bench = Bench::default();
    let (mut row, on_device) = ([1.0f32, 2.0, 3.0, 4.0], upload(&[1.0f32, 2.0, 3.0, 4.0]));
    for (strides, values) in
        [([0, 1], [1.0, 2.0, 3.0, 1.0, 2.0, 3.0]), ([1, 1], [1.0, 2.0, 3.0, 2.0, 3.0, 4.0])]
    {
        let case = made(&[2, 3], Noa(0.0), |point, _| values[point] as f32);
        let (options, expected) = (options(&case, CODECS[0]), on_cpu(&case, CODECS[0]));
        assert_eq!(
            lopc::compress_view(&View::new(&row, &[2, 3], &strides).unwrap(), &options).unwrap(),
            expected
        );
        assert!(
            ViewMut::new(&mut row, &[2, 3], &strides)
                .unwrap_err()
                .to_string()
                .contains("one place")
        );

        let view = DeviceView::new(on_device.as_device_ptr().as_ptr(), &[2, 3], &strides).unwrap();
        // SAFETY: the view lies within the buffer.
        unsafe {
            assert_eq!(
                bench.compressor.compress_view_to_host(&view, &options, null_mut()).unwrap(),
                expected
            );
            let error = bench
                .compressor
                .decompress_view_from_host(&expected, &view, null_mut())
                .unwrap_err();
            assert!(error.to_string().contains("one place"), "{error}");
        }
    }
}

#[test]
fn a_view_that_leaves_its_memory_or_has_another_shape_is_refused() {
    let (mut bench, case) = (Bench::default(), made(&[4, 6], Noa(0.1), |_, wave| wave));
    let wrong: [&[isize]; 4] = [&[7, 1], &[-6, 2], &[6], &[isize::MAX, 1]];
    for strides in wrong {
        assert_eq!(
            View::new(&case.values, &[4, 6], strides).unwrap_err().kind(),
            ErrorKind::InvalidArgument
        );
    }
    let (stream, mut values) = (on_cpu(&case, CODECS[0]), [0.0f64; 24]);
    let mut transposed = ViewMut::contiguous(&mut values, &[6, 4]).unwrap();
    let error =
        lopc::decompress_into_view(&stream, &mut transposed, &DecodeOptions::new()).unwrap_err();
    assert!(error.to_string().contains("[4, 6]"), "{error}");

    let buffer = upload(&case.values);
    let view = DeviceView::new(buffer.as_device_ptr().as_ptr(), &[4, 6], &[-(1 << 50), 1]).unwrap();
    // SAFETY: it is refused before anything is read.
    let refused = unsafe {
        bench.compressor.compress_view_to_host(&view, &options(&case, CODECS[0]), null_mut())
    };
    assert!(refused.unwrap_err().to_string().contains("can reach"));
}

#[test]
fn a_batch_on_the_cpu_gives_each_box_its_own_stream_or_error() {
    let cases: Vec<_> = (0..40)
        .map(|number| made(&[8 + number % 9, 20, 9 + number], Noa(1e-2), |_, wave| wave as f32))
        .collect();
    let codec = |number: usize| CODECS[number % CODECS.len()];
    let mut boxes: Vec<_> = (0..)
        .zip(&cases)
        .map(|(number, case)| {
            (View::contiguous(&case.values, &case.shape).unwrap(), options(case, codec(number)))
        })
        .collect();
    boxes[7].1 = lopc::Options::new(lopc::Bound::Abs(-1.0));
    let mut results = lopc::compress_batch(&boxes, 2).unwrap();
    assert_eq!(results[7].as_ref().unwrap_err().kind(), ErrorKind::InvalidArgument);
    results[7] = Ok(b"no stream".into());
    let streams: Vec<_> = results.into_iter().map(Result::unwrap).collect();

    let mut fields: Vec<_> = cases.iter().map(|case| vec![0.0f32; case.values.len()]).collect();
    let views = fields
        .iter_mut()
        .zip(&cases)
        .map(|(field, case)| ViewMut::contiguous(field, &case.shape).unwrap());
    let mut boxes: Vec<_> = streams.iter().map(Vec::as_slice).zip(views).collect();
    for (number, result) in lopc::decompress_batch(&mut boxes, 2).unwrap().into_iter().enumerate() {
        assert_eq!(
            result.err().map(|error| error.kind()),
            (number == 7).then_some(ErrorKind::DamagedStream)
        );
        if number != 7 {
            assert_same(&streams[number], &on_cpu(&cases[number], codec(number)), "stream");
            assert_same(
                &fields[number],
                &decoded_on_cpu(&streams[number], fields[number].len()).unwrap(),
                "values",
            );
        }
    }
}

#[test]
fn strict_reads_ghost_cells_and_writes_the_interior_where_they_lie() {
    let (shape, strides, interior) = ([10, 14, 38], [-1600, 114, 3], [8, 12, 36]);
    let case = made(&shape, Noa(1e-2), |_, wave| wave as f32);
    let options = options(&case, lopc::Codec::Strict).ghost(1);
    let expected = lopc::compress(&case.values, &shape, &options).unwrap();
    let memory = Strided::new(&shape, &strides).spread(&case.values);
    assert_same(
        &lopc::compress_view(&View::new(&memory, &shape, &strides).unwrap(), &options).unwrap(),
        &expected,
        "stream",
    );

    let inner = Strided::new(&interior, &strides);
    let mut target = inner.blank::<f32>();
    let mut view = ViewMut::new(&mut target, &interior, &strides).unwrap();
    lopc::decompress_into_view(&expected, &mut view, &DecodeOptions::new()).unwrap();
    assert_same(&target, &inner.spread(&decoded_on_cpu(&expected, 8 * 12 * 36).unwrap()), "values");
}
