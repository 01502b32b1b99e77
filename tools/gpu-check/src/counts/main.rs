//! Prints the emulator's counts for the `.npy` files given, or else for those in `LOPC_FIELDS`.
//!
//! `--noa E` sets the bound (1e-2), and `--paper` adds the paper's solver, which takes minutes.

mod tables;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

use lopc::Codec;
use lopc_gpu_check::{Bench, CODECS, Number, assert_same, on_cpu, options, unwritten, upload};
use ptx_emulator_control::{Counters, Scope};
use test_fields::{Bound, Case, Field, real_fields};

/// The counts of one call, once it has its scratch memory.
struct Call {
    total: Counters,
    /// By name, with `f32` and `f64` as one.
    kernels: BTreeMap<String, Counters>,
}

/// One field under one codec.
struct Run {
    name: String,
    points: f64,
    /// The bytes of the stream and the field together.
    least_bytes: f64,
    compress: Call,
    decompress: Call,
    paper: Option<Call>,
}

fn counted<R>(call: impl FnOnce() -> lopc::Result<R>) -> (R, Call) {
    Scope::Thread.reset_counters();
    let result = call().unwrap();
    let kernels = Scope::Thread.kernel_counters().into_iter();
    let kernels =
        kernels.map(|(name, counts)| (name.replace("_f32", "").replace("_f64", ""), counts));
    (result, Call { total: Scope::Thread.counters(), kernels: kernels.collect() })
}

fn run<T: Number>(case: &Case<T>, codec: Codec, with_paper: bool) -> Run {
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

fn main() -> ExitCode {
    lopc_gpu_check::use_emulator();
    let (mut noa, mut with_paper, mut fields) = (Some(1e-2), false, Vec::new());
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--paper" => with_paper = true,
            "--noa" => noa = arguments.next().and_then(|bound| bound.parse().ok()),
            path if Path::new(path).is_file() => fields.push(Field::read(path.as_ref())),
            _ => noa = None,
        }
    }
    if fields.is_empty() && test_fields::has_real_fields() {
        fields.extend(real_fields());
    }
    let Some(noa) = noa.filter(|_| !fields.is_empty()) else {
        eprintln!(
            "usage: counts [--noa E] [--paper] [FIELD.npy ...]; without files, set LOPC_FIELDS"
        );
        return ExitCode::FAILURE;
    };
    for &codec in CODECS {
        let of = |field: &Field| match field.is_double {
            true => run(&field.case::<f64>(Bound::Noa(noa)), codec, with_paper),
            false => run(&field.case::<f32>(Bound::Noa(noa)), codec, with_paper),
        };
        let runs: Vec<Run> = fields.iter().map(of).collect();
        println!(
            "Codec {codec} at NOA {noa:e}. These are counts and bounds, not measured speeds.\n"
        );
        tables::kernels(&runs);
        tables::fields(&runs);
        tables::solvers(&runs);
    }
    ExitCode::SUCCESS
}
