//! What the JSON says of a GPU and its kernels, so that one run tells what to tune.

use lopc::bench::{Card, KernelTime, is_gpu_emulated};
use serde_json::{Value, json};

pub fn describe(card: &Card) -> Value {
    let (major, minor) = card.capability;
    json!({
        "name": card.name,
        "compute_capability": format!("{major}.{minor}"),
        "multiprocessors": card.multiprocessors,
        "memory_gb_per_s": card.memory_bandwidth.map(|bandwidth| bandwidth / 1e9),
        "driver_cuda_version": format!("{}.{}", card.driver_version / 1000, card.driver_version % 1000 / 10),
        "driver_release": driver_release(),
        "emulated": is_gpu_emulated(),
    })
}

/// Such as 570.86.15. Only Linux's kernel module tells it without another library.
fn driver_release() -> Option<String> {
    let release = std::fs::read_to_string("/sys/module/nvidia/version").ok()?;
    (!is_gpu_emulated()).then(|| release.trim().into())
}

/// The kernels of compressing and of decompressing. The emulator's times mean nothing, so are null.
pub fn kernels(card: &Card, [there, back]: &[Vec<KernelTime>; 2], field_bytes: u64) -> Value {
    let describe = |kernel: &KernelTime| {
        let seconds = (!is_gpu_emulated()).then_some(kernel.time.as_secs_f64());
        json!({
            "kernel": kernel.kernel,
            "launches": kernel.launches,
            "microseconds": seconds.map(|seconds| 1e6 * seconds),
            "share_of_bandwidth": share_of_bandwidth(field_bytes, seconds, card.memory_bandwidth),
        })
    };
    json!({
        "compress": there.iter().map(describe).collect::<Value>(),
        "decompress": back.iter().map(describe).collect::<Value>(),
    })
}

/// How near a kernel comes to the time of one pass over the field at the memory's peak rate.
fn share_of_bandwidth(
    field_bytes: u64,
    seconds: Option<f64>,
    bandwidth: Option<f64>,
) -> Option<f64> {
    Some(field_bytes as f64 / seconds? / bandwidth?)
}

#[test]
fn a_kernel_that_takes_four_passes_time_has_a_quarter_of_the_bandwidth() {
    assert_eq!(share_of_bandwidth(1 << 30, Some(0.5), Some(8.0 * f64::from(1 << 30))), Some(0.25));
    assert_eq!(share_of_bandwidth(1 << 30, None, Some(1e12)), None);
}
