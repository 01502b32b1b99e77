//! The one binary with the emulator as its driver, and with none.

use std::ffi::OsStr;
use std::process::Output;

use serde_json::{Value, json};

use crate::sandbox::{CODECS, Sandbox, assert_refused, text};

fn run_with(sandbox: &Sandbox, driver: impl AsRef<OsStr>, arguments: &str) -> Output {
    sandbox.command(arguments).env("LOPC_CUDA_DRIVER", driver).output().unwrap()
}

/// Everything that a command which must succeed printed.
fn emulated(sandbox: &Sandbox, arguments: &str) -> String {
    let output = run_with(sandbox, ptx_emulator_control::library_path(), arguments);
    assert!(output.status.success(), "{arguments}: {}", text(&output.stderr));
    text(&output.stdout) + &text(&output.stderr)
}

#[test]
fn a_gpu_writes_the_cpus_files() {
    for codec in CODECS {
        let sandbox = Sandbox::with_waves(&[10, 30, 40]);
        let options = format!("--noa 1e-2 --codec {codec}");
        assert!(
            emulated(&sandbox, &format!("compress in.npy gpu.lopc {options} --device gpu"))
                .contains("on the gpu")
        );
        assert!(
            emulated(&sandbox, &format!("compress in.npy cpu.lopc {options} --device cpu"))
                .contains("on the cpu")
        );
        assert!(sandbox.read("gpu.lopc") == sandbox.read("cpu.lopc"));
        emulated(&sandbox, "decompress cpu.lopc gpu.npy --device gpu");
        emulated(&sandbox, "decompress gpu.lopc cpu.npy --device cpu");
        assert!(sandbox.read("gpu.npy") == sandbox.read("cpu.npy"));
    }
}

#[test]
fn auto_takes_a_gpu_for_a_large_field_alone() {
    for (shape, device) in [([1024, 1023], "on the cpu"), ([1024, 1024], "on the gpu")] {
        let sandbox = Sandbox::with_waves(&shape);
        assert!(emulated(&sandbox, "compress in.npy auto.lopc --noa 1e-4").contains(device));
        emulated(&sandbox, "compress in.npy cpu.lopc --noa 1e-4 --device cpu");
        assert!(sandbox.read("auto.lopc") == sandbox.read("cpu.lopc"));
    }
}

#[test]
fn auto_gives_a_very_long_axis_to_the_gpu() {
    let sandbox = Sandbox::with_waves(&[131_073, 8]);
    assert!(emulated(&sandbox, "compress in.npy gpu.lopc --noa 1e-4").contains("on the gpu"));
    let asked = emulated(&sandbox, "compress in.npy cpu.lopc --noa 1e-4 --device cpu");
    assert!(asked.contains("on the cpu"));
    assert!(sandbox.read("gpu.lopc") == sandbox.read("cpu.lopc"));
}

#[test]
fn without_a_driver_auto_takes_the_cpu_and_gpu_says_why() {
    let sandbox = Sandbox::with_waves(&[30, 40]);
    let run = |arguments| run_with(&sandbox, sandbox.path("absent.so"), arguments);
    assert_refused(
        &run("compress in.npy out --noa 1e-2 --device gpu"),
        &["absent.so", "cannot be loaded", "cpu"],
    );
    assert_refused(&run("bench in.npy --paper-solver"), &["no usable GPU"]);
    let output = run("compress in.npy out --noa 1e-2");
    assert!((text(&output.stdout) + &text(&output.stderr)).contains("on the cpu"));
}

#[test]
fn bench_shows_parity_but_no_speed_on_the_emulator() {
    let sandbox = Sandbox::with_waves(&[10, 30, 40]);
    let bench = "bench in.npy --noa 1e-2 --codec fast --runs 1 --paper-solver";
    let report: Value =
        serde_json::from_str(&emulated(&sandbox, &format!("{bench} --json"))).unwrap();
    let rows = report["results"].as_array().unwrap();
    let devices: Vec<_> = rows.iter().map(|row| row["device"].as_str().unwrap()).collect();
    assert_eq!(devices, ["cpu", "gpu", "gpu-paper"]);
    assert!(rows[0]["compress_mb_per_s"].is_number());
    let card = &report["card"];
    assert!(
        card["emulated"] == true
            && card["compute_capability"] == "7.5"
            && card["driver_cuda_version"] == "13.0"
    );
    let unpack = json!({"kernel": "unpack_f32", "launches": 1, "microseconds": null, "share_of_bandwidth": null});
    assert_eq!(rows[1]["kernels"]["decompress"], json!([unpack]));
    assert!(
        rows[2]["kernels"]["compress"]
            .as_array()
            .unwrap()
            .iter()
            .any(|kernel| kernel["launches"].as_u64() > Some(1))
    );
    for row in &rows[1..] {
        assert_eq!(row["same_as_cpu"], true);
        assert!(
            row["compress_mb_per_s"].is_null() && row["decompress_mb_per_s"].is_null(),
            "{row}"
        );
    }
    let table = emulated(&sandbox, bench);
    let row = table.lines().find(|line| line.contains("gpu-paper")).unwrap();
    assert_eq!(row.split_whitespace().skip(5).take(2).collect::<Vec<_>>(), ["-", "-"], "{table}");
}
