//! What the GPU tests and the counting command share.

mod boxes;
mod driver;
mod strided;

use std::io::Write;
use std::sync::OnceLock;

use lopc::gpu::Compressor;
use lopc::gpu::cust::context::Context;
use lopc::gpu::cust::memory::{DeviceBuffer, DeviceCopy};
use lopc::gpu::cust::stream::{Stream, StreamFlags};
use lopc::{Bound, Codec, DecodeOptions, Device, Float, Options};
use lopc_format::header::{Body, Header};
use test_fields::{Case, Sample};

pub use boxes::Boxes;
pub use driver::{Graph, NonBlockingStream, driver_function};
pub use strided::Strided;

/// Every codec.
pub const CODECS: &[Codec] = &[Codec::Fast, Codec::Dense, Codec::Strict];

/// Those that have asynchronous calls.
pub const QUEUED_CODECS: &[Codec] = &[Codec::Fast, Codec::Strict];

/// `f32` or `f64`.
pub trait Number: Float + Sample + DeviceCopy + Default + bytemuck::Pod {}
impl Number for f32 {}
impl Number for f64 {}

/// Opens the system's driver if it has a GPU and the emulator otherwise, and says which, once.
pub fn is_emulated() -> bool {
    static EMULATED: OnceLock<bool> = OnceLock::new();
    *EMULATED.get_or_init(|| {
        let driver = lopc_host::driver::get_or(Some(ptx_emulator_control::library_path()));
        let is_emulator = driver.expect("a driver or the emulator").is_emulator();
        let name = Compressor::on_device(0).expect("a usable device").device_name().to_owned();
        // Not `eprintln!`, whose output the test harness hides.
        let _ = writeln!(std::io::stderr(), "the kernels run on: {name}");
        is_emulator
    })
}

/// Makes the emulator this process's driver, whatever the system has. Call it before all else.
pub fn use_emulator() {
    let driver = lopc_host::driver::get_named(ptx_emulator_control::library_path());
    assert!(driver.expect("the emulator").is_emulator(), "another driver is open already");
}

/// A compressor and a stream, in the primary context of device 0, which is current.
pub struct Bench {
    /// The compressor.
    pub compressor: Compressor,
    /// A stream to call it on.
    pub stream: Stream,
    _context: Context,
}

impl Default for Bench {
    fn default() -> Self {
        is_emulated();
        let _context = lopc::gpu::cust::quick_init().unwrap();
        let stream = Stream::new(StreamFlags::DEFAULT, None).unwrap();
        Self { compressor: Compressor::new().unwrap(), stream, _context }
    }
}

impl Bench {
    /// Compresses from device memory to device memory, and fetches the stream.
    pub fn compress<T: Number>(&mut self, case: &Case<T>, codec: Codec) -> lopc::Result<Vec<u8>> {
        self.compress_with(case, &options(case, codec))
    }

    /// [`Self::compress`] with any options.
    pub fn compress_with<T: Number>(
        &mut self,
        case: &Case<T>,
        options: &Options,
    ) -> lopc::Result<Vec<u8>> {
        let values = upload(&case.values);
        let mut out = unwritten(lopc::max_compressed_size::<T>(&case.shape, options)?);
        let length =
            self.compressor.compress(&values, &case.shape, options, &mut out, &self.stream)?;
        Ok(out.index(..length).as_host_vec().unwrap())
    }

    /// Decompresses from device memory to device memory, and fetches the values.
    pub fn decompress<T: Number>(&mut self, stream: &[u8], points: usize) -> lopc::Result<Vec<T>> {
        let mut out = unwritten(points);
        self.compressor.decompress(&upload(stream), &mut out, &self.stream)?;
        Ok(out.as_host_vec().unwrap())
    }

    /// Checks that both devices give a stream the same error or the same values. Returns the error.
    pub fn judge<T: Number>(&mut self, stream: &[u8], points: usize, what: &str) -> Option<String> {
        match (self.decompress::<T>(stream, points), decoded_on_cpu::<T>(stream, points)) {
            (Ok(gpu), Ok(cpu)) => assert_same(&gpu, &cpu, what),
            (Err(gpu), Err(cpu)) => {
                // The kernels of `strict` tell that a stream is damaged, and not how.
                let is_strict =
                    Header::read(stream).is_ok_and(|header| matches!(header.body, Body::Strict(_)));
                assert!(
                    gpu.kind() == cpu.kind() && (is_strict || gpu.to_string() == cpu.to_string()),
                    "{what}: {gpu}; {cpu}"
                );
                return Some(gpu.to_string());
            }
            (gpu, cpu) => panic!("{what}: the GPU says {:?}, the CPU {:?}", gpu.err(), cpu.err()),
        }
        None
    }

    /// Checks that both devices write the same stream, and decode it to the same bits.
    pub fn assert_parity<T: Number>(&mut self, case: &Case<T>, codec: Codec) {
        self.assert_parity_with(case, &options(case, codec));
    }

    /// [`Self::assert_parity`] with any options for the CPU.
    pub fn assert_parity_with<T: Number>(&mut self, case: &Case<T>, options: &Options) {
        let expected = lopc::compress(&case.values, &case.shape, options).unwrap();
        let codec = lopc::info(&expected).unwrap().codec;
        let stream = self
            .compress_with(case, options)
            .unwrap_or_else(|error| panic!("{codec} {case:?}: {error}"));
        assert_same(&stream, &expected, &format!("the {codec} stream of {case:?}"));
        let decoded: Vec<T> = self
            .decompress(&expected, case.values.len())
            .unwrap_or_else(|error| panic!("{codec} {case:?}: {error}"));
        let expected: Vec<T> = decoded_on_cpu(&stream, case.values.len()).unwrap();
        assert_same(&decoded, &expected, &format!("the {codec} values of {case:?}"));
    }
}

/// Compares bit for bit, and names the first difference rather than printing both.
pub fn assert_same<T: bytemuck::Pod>(gpu: &[T], cpu: &[T], what: &str) {
    let differs = |(a, b)| bytemuck::bytes_of::<T>(a) != bytemuck::bytes_of::<T>(b);
    let first = gpu.iter().zip(cpu).position(differs);
    assert!(
        first.is_none() && gpu.len() == cpu.len(),
        "{what}: lengths {} and {}, first difference at {first:?}",
        gpu.len(),
        cpu.len()
    );
}

/// A case's options, for the CPU.
pub fn options<T>(case: &Case<T>, codec: Codec) -> Options {
    let options = Options::new(match case.bound {
        test_fields::Bound::Abs(bound) => Bound::Abs(bound),
        test_fields::Bound::Noa(bound) => Bound::Noa(bound),
    });
    case.fill.into_iter().fold(options, Options::fill).codec(codec).device(Device::Cpu)
}

/// The CPU's stream.
pub fn on_cpu<T: Number>(case: &Case<T>, codec: Codec) -> Vec<u8> {
    lopc::compress(&case.values, &case.shape, &options(case, codec)).unwrap()
}

/// The CPU's values.
pub fn decoded_on_cpu<T: Number>(stream: &[u8], points: usize) -> lopc::Result<Vec<T>> {
    let mut values = vec![T::default(); points];
    lopc::decompress_into(stream, &mut values, &DecodeOptions::new().device(Device::Cpu))?;
    Ok(values)
}

/// A field whose values are a function of the index and of the height of smooth waves there.
pub fn made<T: Number>(
    shape: &[usize],
    bound: test_fields::Bound,
    value: impl Fn(usize, f64) -> T,
) -> Case<T> {
    let values =
        test_fields::waves(shape).into_iter().enumerate().map(|(point, wave)| value(point, wave));
    Case { name: "made".into(), shape: shape.into(), values: values.collect(), bound, fill: None }
}

/// A copy on the device.
pub fn upload<T: DeviceCopy>(values: &[T]) -> DeviceBuffer<T> {
    DeviceBuffer::from_slice(values).unwrap()
}

/// Device memory that the emulator lets nothing read before it is written.
pub fn unwritten<T: DeviceCopy>(count: usize) -> DeviceBuffer<T> {
    // SAFETY: only plain numbers are kept in it, of which any bits are valid.
    unsafe { DeviceBuffer::uninitialized(count) }.unwrap()
}
