//! What the subcommands print, and how they exit.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, npy, waves};

#[test]
fn compress_prints_one_line() {
    let sandbox = Sandbox::with_waves(&[20, 30, 40]);
    let line = sandbox.ok("compress in.npy in.lopc --noa 1e-2 --device cpu");
    let ratio = format!("ratio {:.2}", 96_000.0 / sandbox.read("in.lopc").len() as f64);
    assert_eq!(line.lines().count(), 1);
    assert!([&ratio, "NOA 0.01", "MB/s", "cpu"].iter().all(|word| line.contains(word)), "{line}");
}

#[test]
fn info_repeats_what_compress_was_told() {
    let sandbox = Sandbox::with_waves(&[4, 1, 6]);
    sandbox.ok("compress in.npy in.lopc --abs 0.25 --fill -1e35");
    let (info, length) = (sandbox.json("info in.lopc"), sandbox.read("in.lopc").len());
    let expected = json!({
        "codec": "fast", "dtype": "f32", "shape": [4, 1, 6], "bound_kind": "abs", "bound": 0.25, "epsilon": 0.25,
        "fill": -1e35f32 as f64, "seams": [], "slabs": 1, "decoded_bytes": 96, "stream_bytes": length,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&info[key], value, "{key}");
    }
    let text = sandbox.ok("info in.lopc");
    assert!(["(4, 1, 6)", "ABS 0.25", "-1e35"].iter().all(|word| text.contains(word)), "{text}");
}

#[test]
fn verify_measures_another_compressors_output() {
    let sandbox = Sandbox::new();
    sandbox.write("in.npy", &npy(&[0f32, 1.0, 2.0, 4.0], &[4]));
    sandbox.write("other.raw", bytemuck::cast_slice(&[0f32, 2.0, 1.0, 4.0]));
    let output = sandbox.run("verify in.npy other.raw --abs 1 --json");
    assert_eq!(output.status.code(), Some(1));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let counts = |extrema: u32| json!({"minimum": extrema, "saddle1": 0, "saddle2": 0, "maximum": extrema, "degenerate": 0});
    let expected = json!({
        "max_error": 1.0, "order_flips": 1, "false_positives": 2, "false_negatives": 0, "false_types": 0,
        "critical_points": {"original": counts(1), "decoded": counts(2)}, "bound_held": true, "order_kept": false,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&report[key], value, "{key}");
    }
    assert_relative_eq!(report["psnr"].as_f64().unwrap(), 10.0 * 32f64.log10());
    assert!((0.5..1.0).contains(&report["ssim"].as_f64().unwrap()));
}

#[test]
fn verify_exits_with_1_only_when_a_promise_is_broken() {
    let sandbox = Sandbox::new();
    sandbox.write("in.npy", &npy(&[0f32, 1.0, 4.0], &[3]));
    sandbox.write("other.npy", &npy(&[0f32, 1.5, 4.0], &[3]));
    for (options, code) in [
        ("", 0),
        ("--abs 0.5", 0),
        ("--abs 0.499", 1),
        ("--noa 0.125", 0),
        ("--noa 0.124", 1),
        ("--fill 1", 1),
    ] {
        assert_eq!(
            sandbox.run(&format!("verify in.npy other.npy {options}")).status.code(),
            Some(code),
            "{options}"
        );
    }
    // A stream brings its own bound, which an option overrides.
    sandbox.ok("compress other.npy other.lopc --abs 0.01");
    assert_eq!(sandbox.run("verify in.npy other.lopc").status.code(), Some(1));
    sandbox.ok("verify in.npy other.lopc --abs 0.6");
}

#[test]
fn verify_holds_an_array_to_the_strict_guarantee_on_request() {
    let sandbox = Sandbox::new();
    let original = [9f32, 4.0, 1.0, 3.0, 8.0, -1.0, 0.5, 8.5];
    sandbox.write("in.npy", &npy(&original, &[8]));
    let two_steps = [9f32, 2.0, 1.0, 3.0, 8.0, -1.0, 0.5, 8.5];
    let peak = [9f32, 4.0, 1.0, 3.0, 7.5, -1.0, 0.5, 8.5];
    let sign = [9f32, 4.0, 1.0, 3.0, 8.0, -1.0, -0.5, 8.5];
    let ends = [8.25f32, 4.0, 1.0, 3.0, 8.0, -1.0, 0.5, 9.0];
    let top = [9.5f32, 4.0, 1.0, 3.0, 8.0, -1.0, 0.5, 8.5];
    for (other, passes, fails, broken) in [
        (two_steps, "--keep persistence", "--keep flow", "flow"),
        (peak, "--keep flow", "--keep flow,persistence", "persistence"),
        (sign, "", "--strict", "signs"),
        (ends, "--strict", "--periodic 0", "comparisons"),
        (top, "--pairs --basins", "--strict", "range"),
        (top, "--fill 77,-88", "--valid-range -1,9", "missing_values"),
    ] {
        sandbox.write("other.npy", &npy(&other, &[8]));
        sandbox.ok(&format!("verify in.npy other.npy {passes}"));
        let output = sandbox.run(&format!("verify in.npy other.npy {fails} --json"));
        assert_eq!(output.status.code(), Some(1), "{fails}");
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["broken"][0], broken);
    }
    sandbox.write("other.npy", &npy(&two_steps, &[8]));
    let report = sandbox.json("verify in.npy other.npy --pairs --basins");
    assert_eq!([&report["changed_pairs"], &report["changed_peak_basins"]], [0, 1]);

    sandbox.write("inner.npy", &npy(&[9.5f32, 1.0, 3.0, 8.0, -1.0, 0.5], &[6]));
    assert_eq!(sandbox.run("verify in.npy inner.npy --ghost 1 --strict").status.code(), Some(1));
    sandbox.write("inner.npy", &npy(&two_steps[1..7], &[6]));
    sandbox.ok("verify in.npy inner.npy --ghost 1 --strict");
    sandbox.refuses("verify in.npy inner.npy --ghost 5", &["ghost", "(5, 5)"]);
    sandbox.refuses("verify in.npy in.npy --periodic 1", &["periodic", "axis 1"]);
    sandbox.refuses("verify in.npy in.npy --valid-range 3", &["--valid-range", "two"]);
}

#[test]
fn verify_counts_the_same_within_a_memory_limit() {
    let shape = [80, 70, 60, 2];
    let sandbox = Sandbox::with_waves(&shape);
    let rounded: Vec<_> =
        waves::<f32>(&shape).iter().map(|value| (value * 64.0).round() / 64.0).collect();
    sandbox.write("other.npy", &npy(&rounded, &shape));
    let command =
        "verify in.npy other.npy --periodic 0,2 --independent 3 --keep persistence --json";
    let [whole, parts] = ["", "--max-memory 13M"].map(|limit| {
        serde_json::from_slice::<Value>(&sandbox.run(&format!("{command} {limit}")).stdout).unwrap()
    });
    for key in ["changed_comparisons", "changed_critical_values", "order_flips"] {
        assert!(whole[key].as_u64().unwrap() > 0);
        assert_eq!(whole[key], parts[key], "{key}");
    }
    sandbox.refuses(&format!("{command} --basins --max-memory 13M"), &["basins", "--max-memory"]);
}

#[test]
fn verify_takes_a_raw_files_shape_from_the_other_file() {
    let sandbox = Sandbox::with_waves(&[6, 7]);
    sandbox.write("in.raw", bytemuck::cast_slice(&waves::<f32>(&[6, 7])));
    sandbox.ok("compress in.npy in.lopc --noa 0.1");
    for files in ["in.raw in.lopc", "in.raw in.npy", "in.raw in.raw --shape 6,7 --dtype f32"] {
        assert_eq!(sandbox.json(&format!("verify {files}"))["valid_points"], 42);
    }
    sandbox.write("turned.npy", &npy(&waves::<f32>(&[7, 6]), &[7, 6]));
    sandbox.write("wide.npy", &npy(&waves::<f64>(&[6, 7]), &[6, 7]));
    sandbox.refuses("verify turned.npy in.lopc", &["(7, 6)", "(6, 7)"]);
    sandbox.refuses("verify in.npy wide.npy", &["f32", "f64"]);
    sandbox.refuses("verify in.lopc in.npy", &["original first"]);
}

#[test]
fn seams_come_back_exactly_and_need_dense_and_abs() {
    let (sandbox, values) = (Sandbox::new(), waves::<f32>(&[8, 9, 10]));
    let decoded = sandbox.round_trip(&values, &[8, 9, 10], ("abs", 0.1), None, "--seams 0,2");
    for (index, (value, decoded)) in values.iter().zip(&decoded).enumerate() {
        assert!(
            value == decoded || (1..7).contains(&(index / 90)) && (1..9).contains(&(index % 10))
        );
    }
    assert_ne!(values, decoded);
    assert_eq!(sandbox.json("info in.lopc")["seams"], json!([0, 2]));
    sandbox.refuses("compress in.npy out --abs 0.1 --seams 0 --codec fast", &["seams", "dense"]);
    sandbox.refuses("compress in.npy out --noa 0.1 --seams 0", &["seams", "range"]);
    sandbox.refuses("compress in.npy out --abs 0.1 --seams 3", &["3"]);
}

#[test]
fn bench_reports_each_field_codec_and_bound() {
    let sandbox = Sandbox::with_waves(&[10, 20, 30]);
    let rows =
        sandbox.json("bench in.npy --all-bounds --runs 1 --codec fast --device cpu")["results"]
            .clone();
    let bounds: Vec<_> =
        rows.as_array().unwrap().iter().map(|row| row["noa"].as_f64().unwrap()).collect();
    assert_eq!(bounds, [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]);
    sandbox.ok("compress in.npy in.lopc --noa 1e-2");
    assert_eq!(rows[2]["stream_bytes"], sandbox.read("in.lopc").len());
    assert!(rows[0]["bins_share"].as_f64().unwrap() < rows[6]["bins_share"].as_f64().unwrap());

    let built_in = sandbox.ok("bench --edge 12 --runs 1 --device cpu");
    assert!(
        ["smooth", "serpentine", "geometric mean"].iter().all(|word| built_in.contains(word)),
        "{built_in}"
    );
}

#[test]
fn a_generated_field_is_ready_to_compress_and_the_demo_leaves_no_file() {
    let sandbox = Sandbox::new();
    let story = sandbox.ok("demo --edge 24");
    assert!(
        ["ratio", "held", "no critical point moved"].iter().all(|word| story.contains(word)),
        "{story}"
    );
    assert!(sandbox.names().is_empty());
    sandbox.ok("generate rough in.npy --edge 16");
    sandbox.ok("compress in.npy in.lopc --noa 1e-2");
    assert_eq!(sandbox.json("info in.lopc")["shape"], json!([16, 16, 16]));
}
