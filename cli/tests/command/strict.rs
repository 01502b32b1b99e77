//! The codec `strict` and `round`, with their options.

use serde_json::json;

use crate::sandbox::{Sandbox, big_endian, npy, text, waves};

/// Options, and the shape of a field that they suit.
const CHOICES: [(&str, &[usize]); 5] = [
    ("--noa 1e-2 --keep persistence,flow --periodic 0,1,2", &[70, 80, 90]),
    ("--rel 1e-2 --independent 3", &[50, 55, 60, 3]),
    ("--abs 0.05 --ghost 1", &[70, 80, 90]),
    ("--abs 0.05 --ghost 0:2,2:0 --keep flow", &[700, 700]),
    ("--noa 1e-2 --fill -9999,1e35 --valid-range -0.9,0.9", &[70, 80, 90]),
];

#[test]
fn what_the_options_promise_holds_in_one_piece_and_in_slabs() {
    for (options, shape) in CHOICES {
        let sandbox = Sandbox::new();
        let mut values = waves::<f32>(shape);
        if options.contains("--fill") {
            values[1000..1400].fill(-9999.0);
            values[9000..9400].fill(1e35);
        }
        sandbox.write("in.npy", &npy(&values, shape));
        for (limit, has_slabs) in [("", false), ("--max-memory 13M", true)] {
            sandbox.ok(&format!("compress in.npy out -f {options} {limit}"));
            let info = sandbox.json("info out");
            assert!(info["codec"] == "strict" && (info["slabs"] != 1) == has_slabs, "{info}");
            sandbox.ok(&format!("verify in.npy out {options}"));
        }
        sandbox.ok(&format!("round in.npy out.npy {options} --max-memory 13M"));
        let report = sandbox.json(&format!("verify in.npy out.npy --strict {options}"));
        assert!(report["max_error"].as_f64() > Some(0.0), "{report}");
    }
}

#[test]
fn info_says_what_a_stream_keeps() {
    let sandbox = Sandbox::with_waves(&[2, 9, 10]);
    let options = "--rel 0.01 --keep flow --periodic 1 --independent 0 --ghost 0,0,2:0 --fill 7,8 --valid-range 0,inf";
    sandbox.ok(&format!("compress in.npy out --codec strict {options}"));
    let info = sandbox.json("info out");
    let expected = json!({
        "shape": [2, 9, 8], "bound_kind": "rel", "bound": 0.01, "epsilon": null, "fills": [7.0, 8.0],
        "valid_range": [0.0, "inf"], "keep": ["flow"], "periodic": [1], "independent": [0],
        "ghost": [[false, false], [false, false], [true, false]],
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&info[key], value, "{key}"));
    let table = sandbox.ok("info out");
    assert!(
        ["REL 0.01", "range, flow", "7, 8"].iter().all(|words| table.contains(words)),
        "{table}"
    );
}

#[test]
fn an_option_of_strict_with_another_codec_is_an_error_that_names_it() {
    let sandbox = Sandbox::with_waves(&[9, 10]);
    for codec in ["fast", "dense"] {
        for option in [
            "--keep flow",
            "--periodic 0",
            "--independent 0",
            "--ghost 1",
            "--fill 1,2",
            "--valid-range 0,1",
        ] {
            sandbox.refuses(
                &format!("compress in.npy out --abs 1 --codec {codec} {option}"),
                &["strict"],
            );
        }
        sandbox.refuses(&format!("compress in.npy out --rel 1 --codec {codec}"), &["strict"]);
        sandbox.refuses(&format!("round in.npy out --abs 1 --codec {codec}"), &["strict"]);
    }
    sandbox.refuses("compress in.npy out --abs 1 --keep flow --ghost 1", &["ghost", "flow"]);
    sandbox.refuses("round in.npy out --abs 1 --keep peaks", &["persistence"]);
    sandbox.refuses("round in.npy out", &["--abs", "--rel"]);
}

#[test]
fn round_keeps_the_byte_order_of_a_raw_file_and_warns_of_markers() {
    let (sandbox, mut values) = (Sandbox::new(), waves::<f32>(&[20, 30]));
    values[..50].fill(-9999.0);
    sandbox.write("in.bin", &big_endian(&values));
    let output = sandbox
        .run("round in.bin out.bin --abs 0.1 --seams 0 --shape 20,30 --dtype f32 --byte-order big");
    assert!(output.status.success() && text(&output.stderr).contains("--fill -9999"), "{output:?}");
    let expected =
        lopc::round(&values, &[20, 30], &lopc::Options::new(lopc::Bound::Abs(0.1)).seams(&[0]));
    assert!(sandbox.read("out.bin") == big_endian(&expected.unwrap()));
}
