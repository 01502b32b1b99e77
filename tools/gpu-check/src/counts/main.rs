//! Prints the emulator's counts for the `.npy` files given, or else for those in `LOPC_FIELDS`.
//!
//! `--noa E` sets the bound (1e-2), and `--paper` adds the paper's solver, which takes minutes.
//! So does `--estimate`, which adds critical paths and estimated times on an RTX 4090.
//! `--codec NAME` leaves out the other codecs.

mod estimate;
mod run;
mod tables;

use std::path::Path;
use std::process::ExitCode;

use lopc_gpu_check::CODECS;
use ptx_emulator_control::{set_critical_path, set_multiprocessors};
use run::{Run, run};
use test_fields::{Bound, Field, real_fields};

fn main() -> ExitCode {
    lopc_gpu_check::use_emulator();
    let (mut noa, mut with_paper, mut fields) = (Some(1e-2), false, Vec::new());
    let (mut with_estimate, mut codecs) = (false, CODECS.to_vec());
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--paper" => with_paper = true,
            "--estimate" => with_estimate = true,
            "--codec" => {
                let name = arguments.next();
                codecs.retain(|codec| Some(codec.to_string()) == name);
            }
            "--noa" => noa = arguments.next().and_then(|bound| bound.parse().ok()),
            path if Path::new(path).is_file() => fields.push(Field::read(path.as_ref())),
            _ => noa = None,
        }
    }
    if fields.is_empty() && test_fields::has_real_fields() {
        fields.extend(real_fields());
    }
    let Some(noa) = noa.filter(|_| !fields.is_empty() && !codecs.is_empty()) else {
        eprintln!(
            "usage: counts [--codec NAME] [--noa E] [--paper] [--estimate] [FIELD.npy ...]; without files, set LOPC_FIELDS"
        );
        return ExitCode::FAILURE;
    };
    for codec in codecs {
        let of = |field: &Field, with_paper| match field.is_double {
            true => run(&field.case::<f64>(Bound::Noa(noa)), codec, with_paper),
            false => run(&field.case::<f32>(Bound::Noa(noa)), codec, with_paper),
        };
        let runs: Vec<Run> = fields.iter().map(|field| of(field, with_paper)).collect();
        println!(
            "Codec {codec} at NOA {noa:e}. These are counts and bounds, not measured speeds.\n"
        );
        tables::kernels(&runs);
        tables::fields(&runs);
        tables::solvers(&runs);
        if with_estimate {
            // The emulator's settings are a thread's own.
            let on_a_large_card = || {
                set_multiprocessors(estimate::MULTIPROCESSORS);
                set_critical_path(true);
                fields.iter().map(|field| of(field, false)).collect()
            };
            let clocked: Vec<Run> =
                std::thread::scope(|scope| scope.spawn(on_a_large_card).join().unwrap());
            tables::estimates(&runs, &clocked);
        }
    }
    ExitCode::SUCCESS
}
