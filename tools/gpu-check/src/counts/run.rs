//! Runs a field on the emulator, and keeps the counts.

use std::collections::BTreeMap;

use lopc::Codec;
use lopc_gpu_check::{Bench, Number, assert_same, on_cpu, options, unwritten, upload};
use ptx_emulator_control::{Counters, Scope};
use test_fields::Case;

/// The counts of one call, once it has its scratch memory.
pub struct Call {
    pub total: Counters,
    /// By name, with all types and ranks as one.
    pub kernels: BTreeMap<String, Counters>,
}

/// One field under one codec.
pub struct Run {
    pub name: String,
    pub points: f64,
    pub field_bytes: f64,
    /// The bytes of the stream and the field together.
    pub least_bytes: f64,
    pub compress: Call,
    pub decompress: Call,
    pub paper: Option<Call>,
}

fn counted<R>(call: impl FnOnce() -> lopc::Result<R>) -> (R, Call) {
    Scope::Thread.reset_counters();
    let result = call().unwrap();
    let kernels = Scope::Thread.kernel_counters().into_iter();
    let stem = |name: String| {
        ["_f32", "_f64", "_1d", "_2d", "_3d"].iter().fold(name, |name, end| name.replace(end, ""))
    };
    let kernels = kernels.map(|(name, counts)| (stem(name), counts));
    (result, Call { total: Scope::Thread.counters(), kernels: kernels.collect() })
}

pub fn run<T: Number>(case: &Case<T>, codec: Codec, with_paper: bool) -> Run {
    let Bench { compressor, stream, .. } = &mut Bench::default();
    let (options, expected) = (options(case, codec), on_cpu(case, codec));
    let (mut values, mut out) = (upload(&case.values), unwritten(expected.len()));
    compressor.reserve::<T>(&case.shape, &options).unwrap();
    let mut compress = |compressor: &mut lopc::gpu::Compressor| {
        let (_, call) =
            counted(|| compressor.compress(&values, &case.shape, &options, &mut out, stream));
        assert_same(&out.as_host_vec().unwrap(), &expected, &case.name);
        call
    };
    Run {
        field_bytes: size_of_val(&case.values[..]) as f64,
        name: case.name.clone(),
        points: case.values.len() as f64,
        least_bytes: (size_of_val(&case.values[..]) + expected.len()) as f64,
        compress: compress(compressor),
        paper: (with_paper && codec == Codec::Fast).then(|| {
            lopc::bench::use_reference_solver(compressor);
            compress(compressor)
        }),
        decompress: counted(|| compressor.decompress(&out, &mut values, stream)).1,
    }
}
