use std::collections::HashSet;

use lopc::gpu::cust::memory::{DeviceBuffer, DeviceSlice};
use lopc::gpu::cust::stream::{Stream, StreamFlags};
use lopc::gpu::{Compressor, RawStream, cust, scratch_size};
use lopc::{
    Bound, ByType, Codec, DType, DecodeOptions, Device, Error, ErrorKind, Field, Float, Info,
    Options, Report, Values, VerifyOptions,
};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

const SHAPE: [usize; 3] = [6, 20, 30];
const POINTS: usize = 3600;

fn waves() -> Vec<f32> {
    (0..POINTS).map(|point| (point as f32 * 0.013).sin() + (point % 30) as f32 * 0.01).collect()
}

fn kind<T>(result: lopc::Result<T>) -> Option<ErrorKind> {
    result.err().map(|error: Error| error.clone().kind())
}

fn round_trip<T: Float>(values: &[T], options: &Options) -> lopc::Result<(Info, Report)> {
    let stream: Vec<u8> = lopc::compress(values, &SHAPE, options)?;
    let mut room = vec![0; lopc::max_compressed_size::<T>(&SHAPE, options)?];
    let length: usize = lopc::compress_into(values, &SHAPE, options, &mut room)?;
    assert_eq!(room[..length], stream);

    let limits = DecodeOptions::default().device(Device::Cpu).threads(1).max_decoded_bytes(1 << 20);
    let Field { shape, values: decoded, .. } = lopc::decompress(&stream, &limits)?;
    let mut again = vec![T::default(); POINTS];
    lopc::decompress_into(&stream, &mut again, &DecodeOptions::new())?;
    assert_eq!(matches!(decoded, Values::F32(_)), T::DTYPE == DType::F32);
    assert_eq!(matches!(decoded, Values::F64(_)), T::DTYPE == DType::F64);
    assert_eq!(format!("{:?}", decoded.into_vec::<T>().unwrap()), format!("{again:?}"));
    assert_eq!(shape, SHAPE);

    let info = lopc::info(&stream)?;
    limits.check_size(&info)?;
    assert_eq!((info.stream_bytes, info.decoded_bytes), (length as u64, (POINTS * T::DTYPE.size()) as u64));
    let checks = info.fill.into_iter().fold(VerifyOptions::new().threads(1), VerifyOptions::fill);
    let report = lopc::verify(values, &again, &SHAPE, &checks)?;
    assert!(info.bound.holds(&report) && report.within_abs(info.epsilon) && report.order_kept());
    Ok((info, report))
}

pub fn on_the_host() -> Outcome {
    let mut field = waves();
    let (info, report) = round_trip(&field, &Options::new(Bound::Noa(1e-2)))?;
    let Info { format_version, codec, dtype, shape, bound, epsilon, fill, seams, slabs, .. } = info.clone();
    let _: (u16, &Vec<usize>, f64) = (format_version, &seams, epsilon);
    assert_eq!((codec, dtype, bound, fill, slabs), (Codec::Fast, DType::F32, Bound::Noa(1e-2), None, 1usize));
    assert!(shape == SHAPE && seams.is_empty() && info == info.clone());
    let (least, greatest) = report.value_range().unwrap();
    assert!(report.within_noa(1e-2) && (epsilon / (greatest - least) - 1e-2).abs() < 1e-9);
    let Report { valid_points, missing_mismatches, order_flips, false_positives, false_negatives, false_types, .. } = report;
    assert_eq!((valid_points, missing_mismatches + order_flips + false_positives + false_negatives + false_types), (3600u64, 0));
    assert!(report.max_error > 0.0 && report.psnr > 40.0 && report.ssim.is_none_or(|ssim: f64| ssim <= 1.0));
    let found = lopc::critical_points(&field, &SHAPE, &VerifyOptions::default())?;
    let counts: ByType<u64> = report.original_critical_points;
    assert_eq!(counts, report.decoded_critical_points);
    assert_eq!(
        [found.minimum.len(), found.saddle1.len(), found.saddle2.len(), found.maximum.len(), found.degenerate.len()].map(|count| count as u64),
        [counts.minimum, counts.saddle1, counts.saddle2, counts.maximum, counts.degenerate]
    );
    assert_eq!(counts.named().map(|(name, _)| name).collect::<Vec<_>>(), ["minimum", "saddle1", "saddle2", "maximum", "degenerate"]);

    assert_eq!(lopc::suspected_fill(&field), None);
    field[100..400].fill(-9999.0);
    assert_eq!(lopc::suspected_fill(&field), Some(-9999.0));
    let wide: Vec<f64> = field.iter().map(|&value| value.into()).collect();
    let dense = Options::new(Bound::Abs(1e-2)).codec(Codec::Dense).fill(-9999.0).threads(2).device(Device::Auto);
    let (info, report) = round_trip(&wide, &dense.clone().seams(&[0, 2]).rewritable(true))?;
    assert_eq!((info.codec, info.fill, info.seams, report.valid_points), (Codec::Dense, Some(-9999.0), vec![0, 2], 3300));
    assert_eq!(round_trip(&field, &Options::new(Bound::Abs(0.0)))?.1.max_error, 0.0);
    // The last fill that is given is the one that counts.
    assert_eq!(round_trip(&field, &dense.clone().fill(7.0).fill(-9999.0))?.0.fill, Some(-9999.0));
    let scalar = lopc::compress(&[1.5f32], &[], &dense)?;
    assert_eq!(lopc::decompress(&scalar, &DecodeOptions::new())?.shape, [0usize; 0]);
    lopc::compress::<f64>(&[], &[3, 0], &dense)?;

    let stream = lopc::compress(&field, &SHAPE, &dense)?;
    for refused in [Options::new(Bound::Abs(-1.0)), dense.clone().seams(&[3]), dense.clone().codec(Codec::Fast).seams(&[0])] {
        assert_eq!(kind(lopc::compress(&field, &SHAPE, &refused)), Some(ErrorKind::InvalidArgument));
    }
    assert_eq!(kind(lopc::compress_into(&field, &SHAPE, &dense, &mut [0; 8])), Some(ErrorKind::OutputTooSmall));
    assert_eq!(kind(lopc::info(&stream[1..])), Some(ErrorKind::DamagedStream));
    assert_eq!(kind(lopc::decompress(&stream, &DecodeOptions::new().max_decoded_bytes(8))), Some(ErrorKind::LimitExceeded));
    assert_ne!(ErrorKind::UnsupportedStream, ErrorKind::OutOfMemory);

    assert_eq!((Codec::default(), Device::default(), Device::Cpu.resolve()?), (Codec::Fast, Device::Auto, Device::Cpu));
    assert_eq!(format!("{} {} {} {} {}", Codec::Fast, Codec::Dense, Device::Gpu, DType::F32, DType::F64), "fast dense gpu f32 f64");
    assert_eq!(HashSet::from([(Codec::Fast, Device::Auto, DType::F32); 2]).len(), 1);
    fn shared_between_threads<T: Send + Sync + Clone + std::fmt::Debug + 'static>() {}
    shared_between_threads::<(Options, DecodeOptions, VerifyOptions, Info, Field, Report, Error)>();
    Ok(())
}

pub fn on_the_device() -> Outcome {
    let _context = cust::quick_init()?;
    let (field, stream) = (waves(), Stream::new(StreamFlags::DEFAULT, None)?);
    let raw: RawStream = stream.as_inner().cast();
    assert_eq!(Device::Gpu.resolve()?, Device::Gpu);
    assert_eq!(kind(Compressor::on_device(1000)), Some(ErrorKind::Device));
    let mut compressor = std::thread::spawn(|| Compressor::on_device(0)).join().unwrap()?;
    assert_eq!(Compressor::new()?.device_name(), compressor.device_name());
    for codec in [Codec::Fast, Codec::Dense] {
        let options = Options::new(Bound::Noa(1e-2)).codec(codec);
        let expected = lopc::compress(&field, &SHAPE, &options.clone().device(Device::Cpu))?;
        let decoded: Vec<f32> = lopc::decompress(&expected, &DecodeOptions::new().device(Device::Gpu))?.values.into_vec().unwrap();
        assert_eq!(lopc::compress(&field, &SHAPE, &options.clone().device(Device::Gpu))?, expected);
        assert!(scratch_size::<f32>(&SHAPE, &options)? > 0);
        compressor.reserve::<f32>(&SHAPE, &options)?;

        let (values, mut back) = (DeviceBuffer::from_slice(&field)?, DeviceBuffer::<f32>::zeroed(POINTS)?);
        let mut out = DeviceBuffer::zeroed(lopc::max_compressed_size::<f32>(&SHAPE, &options)?)?;
        let length = compressor.compress(&values, &SHAPE, &options, &mut out, &stream)?;
        let written: DeviceSlice<u8> = out.index(..length);
        assert_eq!(written.as_host_vec()?, expected);
        assert_eq!(compressor.info(&written, &stream)?, lopc::info(&expected)?);
        compressor.decompress(&written, &mut back, &stream)?;
        assert_eq!(back.as_host_vec()?, decoded);

        assert_eq!(compressor.compress_slice(&field, &SHAPE, &options)?, expected);
        let mut on_host = vec![0.0; POINTS];
        compressor.decompress_slice(&expected, &mut on_host)?;
        assert_eq!(on_host, decoded);

        let (from, to) = (values.as_device_ptr().as_ptr(), out.as_device_ptr().as_mut_ptr());
        assert_eq!(Compressor::device_of(from.cast())?, 0);
        let targets = [DeviceBuffer::<f32>::zeroed(POINTS)?, DeviceBuffer::zeroed(POINTS)?];
        // SAFETY: the buffers have these lengths, and outlive the calls.
        unsafe {
            assert_eq!(compressor.compress_raw(from, &SHAPE, &options, to, out.len(), raw)?, length);
            assert_eq!(compressor.compress_raw_to_host(from, &SHAPE, &options, raw)?, expected);
            assert_eq!(compressor.info_raw(to, length, raw)?.codec, codec);
            compressor.decompress_raw(to, length, targets[0].as_device_ptr().as_mut_ptr(), POINTS, raw)?;
            compressor.decompress_raw_from_host(&expected, targets[1].as_device_ptr().as_mut_ptr(), POINTS, raw)?;
        }
        assert_eq!([targets[0].as_host_vec()?, targets[1].as_host_vec()?], [decoded.clone(), decoded]);
    }
    Ok(())
}
