//! The asynchronous calls: in graphs, with too little room, and with streams that are not as stated.

use lopc::gpu::cust::memory::DeviceBuffer;
use lopc::gpu::{DeviceBytes, DeviceView, Outcome};
use lopc::{Codec, ErrorKind, Options};
use lopc_format::header::{measure, seal};
use lopc_gpu_check::{
    Bench, Graph, NonBlockingStream, Number, QUEUED_CODECS, Strided, assert_same, decoded_on_cpu,
    made, on_cpu, options, unwritten, upload,
};
use test_fields::Bound::{Abs, Noa};
use test_fields::{Case, golden_streams, hard_cases};

/// Makes asynchronous calls on contiguous fields, and waits for each.
#[derive(Default)]
struct Caller {
    bench: Bench,
    stream: NonBlockingStream,
}

impl Caller {
    fn outcome(&self, outcome: &DeviceBuffer<Outcome>) -> Outcome {
        self.stream.wait();
        outcome.as_host_vec().unwrap()[0]
    }

    fn compress<T: Number>(
        &mut self,
        case: &Case<T>,
        options: &Options,
        out: DeviceBytes,
    ) -> Outcome {
        let (values, outcome) = (upload(&case.values), unwritten::<Outcome>(1));
        let view = DeviceView::contiguous(values.as_device_ptr().as_ptr(), &case.shape).unwrap();
        let (compressor, told) = (&mut self.bench.compressor, outcome.as_device_ptr().as_mut_ptr());
        let scratch = unwritten::<u8>(compressor.prepare_compress(&view, options).unwrap());
        // SAFETY: the buffers outlive the wait.
        unsafe {
            compressor.compress_async(&view, options, out, (&scratch).into(), told, self.stream.0)
        }
        .unwrap();
        self.outcome(&outcome)
    }

    fn decompress<T: Number>(
        &mut self,
        buffer: &[u8],
        codec: Codec,
        shape: &[usize],
    ) -> lopc::Result<Vec<T>> {
        let (values, outcome) = (unwritten::<T>(shape.iter().product()), unwritten::<Outcome>(1));
        let (view, buffer) = (
            DeviceView::contiguous(values.as_device_ptr().as_ptr(), shape).unwrap(),
            upload(buffer),
        );
        let (compressor, told) = (&mut self.bench.compressor, outcome.as_device_ptr().as_mut_ptr());
        let scratch = unwritten::<u8>(compressor.prepare_decompress(&view, codec).unwrap());
        // SAFETY: the buffers outlive the wait.
        unsafe {
            compressor.decompress_async(
                (&buffer).into(),
                codec,
                &view,
                (&scratch).into(),
                told,
                self.stream.0,
            )
        }
        .unwrap();
        self.outcome(&outcome).result().map(|_| values.as_host_vec().unwrap())
    }
}

#[test]
fn a_graph_replayed_over_changing_fields_gives_the_cpus_bytes_and_values() {
    let (Bench { compressor, .. }, stream) = (&mut Bench::default(), NonBlockingStream::default());
    let shape = [9, 20, 34];
    // One of two components.
    let strided = Strided::new(&shape, &[1400, 70, 2]);
    // The range changes, and the last field crowds into a few bins.
    let field = |step: i32| {
        made(&shape, Noa(1e-2), |_, wave| (wave * f64::from(step * step)).exp() as f32 - 2.0)
    };
    for &codec in QUEUED_CODECS {
        let options = options(&field(0), codec);
        let [source, target] = [(); 2].map(|()| upload(&strided.blank::<f32>()));
        let (from, to) = (strided.on_device(&source), strided.on_device(&target));
        let (out, outcomes) = (
            unwritten::<u8>(lopc::max_compressed_size::<f32>(&shape, &options).unwrap()),
            unwritten::<Outcome>(2),
        );
        let needed = compressor
            .prepare_compress(&from, &options)
            .unwrap()
            .max(compressor.prepare_decompress(&to, codec).unwrap());
        let (scratch, told) = (unwritten::<u8>(needed), outcomes.as_device_ptr().as_mut_ptr());
        // SAFETY: the buffers outlive the graph.
        let graph = Graph::capture(&stream, || unsafe {
            let (out, scratch) = ((&out).into(), (&scratch).into());
            compressor.compress_async(&from, &options, out, scratch, told, stream.0).unwrap();
            compressor
                .decompress_async(out, codec, &to, scratch, told.wrapping_add(1), stream.0)
                .unwrap();
        });
        for case in [1, 0, 2, 4].map(field) {
            stream.write(&source, &strided.spread(&case.values));
            // SAFETY: as above.
            unsafe { graph.launch(&stream) };
            stream.wait();
            let expected = on_cpu(&case, codec);
            for outcome in outcomes.as_host_vec().unwrap() {
                assert_eq!(outcome.result().unwrap(), expected.len());
            }
            assert_same(&out.index(..expected.len()).as_host_vec().unwrap(), &expected, "stream");
            let decoded = decoded_on_cpu::<f32>(&expected, case.values.len()).unwrap();
            assert_same(&target.as_host_vec().unwrap(), &strided.spread(&decoded), "values");
        }
    }
}

#[test]
fn they_agree_with_the_cpu_on_small_hard_cases() {
    fn agree<T: Number>(caller: &mut Caller) {
        for case in hard_cases::<T>().into_iter().filter(|case| case.values.len() < 2000) {
            for &codec in QUEUED_CODECS {
                let (expected, what) = (on_cpu(&case, codec), &format!("{codec} {case:?}"));
                let out = unwritten::<u8>(expected.len());
                let outcome = caller.compress(&case, &options(&case, codec), (&out).into());
                assert_eq!(outcome.result().expect(what), expected.len(), "{what}");
                assert_same(&out.as_host_vec().unwrap(), &expected, what);
                let decoded = caller.decompress::<T>(&expected, codec, &case.shape).expect(what);
                assert_same(&decoded, &decoded_on_cpu(&expected, decoded.len()).unwrap(), what);
            }
        }
    }
    agree::<f32>(&mut Caller::default());
    agree::<f64>(&mut Caller::default());
}

#[test]
fn they_decode_the_golden_streams() {
    let (mut caller, mut decoded) = (Caller::default(), 0);
    for golden in golden_streams() {
        let (info, shape) = (lopc::info(&golden.stream).unwrap(), &golden.shape);
        if info.slabs == 1 && QUEUED_CODECS.contains(&info.codec) {
            match golden.is_double {
                true => golden.assert_decodes_to(
                    &caller
                        .decompress::<f64>(&golden.stream, info.codec, shape)
                        .expect(&golden.name),
                ),
                false => golden.assert_decodes_to(
                    &caller
                        .decompress::<f32>(&golden.stream, info.codec, shape)
                        .expect(&golden.name),
                ),
            }
            decoded += 1;
        }
    }
    assert!(decoded > 5);
}

#[test]
fn too_little_room_gives_a_status_with_the_length_and_writes_nothing_past_it() {
    let (mut caller, case) =
        (Caller::default(), made(&[9, 30, 20], Noa(1e-2), |_, wave| wave as f32));
    for &codec in QUEUED_CODECS {
        let needed = on_cpu(&case, codec).len();
        for room in [0, 3, 100, needed / 2, needed - 1] {
            let whole = upload(&vec![7u8; needed]);
            let outcome =
                caller.compress(&case, &options(&case, codec), (&whole.index(..room)).into());
            assert_eq!(
                (outcome.result().unwrap_err().kind(), outcome.bytes),
                (ErrorKind::OutputTooSmall, needed as u64)
            );
            assert!(whole.as_host_vec().unwrap()[room..].iter().all(|&byte| byte == 7));
        }
    }
}

#[test]
fn a_stream_that_is_not_as_stated_gives_a_status() {
    let (mut caller, case) = (Caller::default(), made(&[20, 30], Noa(1e-2), |_, wave| wave as f32));
    for &codec in QUEUED_CODECS {
        let stream = on_cpu(&case, codec);
        let mut kind = |buffer: &[u8], shape: &[usize]| {
            caller.decompress::<f32>(buffer, codec, shape).err().map(|error| error.kind())
        };
        assert_eq!(kind(&[&stream[..], &[9; 50]].concat(), &[20, 30]), None);
        for shape in [&[30, 20][..], &[600], &[20, 30, 1], &[20, 3000], &[20, 0]] {
            assert_eq!(kind(&stream, shape), Some(ErrorKind::InvalidArgument), "{codec} {shape:?}");
        }
        assert_eq!(kind(&on_cpu(&case, Codec::Dense), &[20, 30]), Some(ErrorKind::InvalidArgument));
        for length in [0, 3, 59, 60, 80, 100, stream.len() - 1] {
            assert_eq!(
                kind(&stream[..length], &[20, 30]),
                Some(ErrorKind::DamagedStream),
                "{codec} {length}"
            );
        }
        assert_eq!(
            caller.decompress::<f64>(&stream, codec, &[20, 30]).unwrap_err().kind(),
            ErrorKind::InvalidArgument
        );
    }
}

/// The device checks a header by code of its own, so it is held against the host's here.
#[test]
fn a_changed_header_is_refused_if_the_cpu_refuses_it_and_gives_its_values_otherwise() {
    fn check<T: Number>(caller: &mut Caller, codec: Codec, options: impl Fn(Options) -> Options) {
        let case =
            made(&[7, 9], Abs(0.05), |point, wave| T::near(if point == 5 { -9.0 } else { wave }));
        let stream =
            lopc::compress(&case.values, &case.shape, &options(self::options(&case, codec)))
                .unwrap();
        for (at, flip) in (0..measure(&stream).unwrap().1 + 12)
            .flat_map(|at| [1, 4, 8, 0x40, 0x80].map(|flip| (at, flip)))
        {
            let mut changed = stream.clone();
            changed[at] ^= flip;
            // With one of the flips, the checksum stays wrong.
            if let Some((_, length)) = measure(&changed).ok().filter(|_| flip != 8) {
                seal(&mut changed[..length]);
            }
            let what = &format!("{codec}: byte {at} ^ {flip}");
            let is_as_stated = lopc::info(&changed)
                .is_ok_and(|info| info.shape == case.shape && info.codec == codec);
            match (
                caller.decompress::<T>(&changed, codec, &case.shape),
                decoded_on_cpu::<T>(&changed, 63),
            ) {
                (Ok(gpu), Ok(cpu)) => assert_same(&gpu, &cpu, what),
                (Err(error), cpu) => assert!(cpu.is_err() || !is_as_stated, "{what}: {error}"),
                (Ok(_), Err(error)) => panic!("{what}: only the CPU says that {error}"),
            }
        }
    }
    let mut caller = Caller::default();
    for &codec in QUEUED_CODECS {
        check::<f32>(&mut caller, codec, |options| options.fill(-9.0));
        check::<f64>(&mut caller, codec, |options| options.exact_extremes(true));
    }
}

#[test]
fn wrong_memory_and_dense_are_errors_at_once() {
    let (Bench { compressor, .. }, case) =
        (&mut Bench::default(), made(&[20, 30], Noa(1e-2), |_, wave| wave));
    let values = upload(&case.values);
    let view = DeviceView::contiguous(values.as_device_ptr().as_ptr(), &case.shape).unwrap();
    let error = compressor.prepare_compress(&view, &options(&case, Codec::Dense)).unwrap_err();
    assert!(error.to_string().contains("no asynchronous calls"), "{error}");
    for &codec in QUEUED_CODECS {
        let options = options(&case, codec);
        let needed = compressor.prepare_compress(&view, &options).unwrap();
        let (out, scratch, outcome) =
            (unwritten::<u8>(9000), unwritten::<u8>(needed + 8), unwritten::<Outcome>(1));
        let told = outcome.as_device_ptr().as_mut_ptr();
        for (scratch, told, words) in [
            (scratch.index(..needed - 1), told, "this call needs"),
            (scratch.index(8..), told, "aligned"),
            (scratch.index(..), std::ptr::null_mut(), "can reach"),
            (scratch.index(..), scratch.as_device_ptr().as_mut_ptr().cast(), "overlap"),
        ] {
            // SAFETY: each is refused before anything is queued.
            let refused = unsafe {
                compressor.compress_async(
                    &view,
                    &options,
                    (&out).into(),
                    (&scratch).into(),
                    told,
                    std::ptr::null_mut(),
                )
            };
            assert!(refused.unwrap_err().to_string().contains(words), "{codec}: {words}");
        }
    }
}
