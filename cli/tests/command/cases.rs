//! Kinds of input that have broken other compressors, for both types and every codec.

use crate::sandbox::{CODECS, Float, Sandbox, npy, npy_of, text, waves};

/// Checks the guarantee on `values` as f32 and as f64, and returns the longest stream's length.
#[track_caller]
fn holds(values: &[f64], shape: &[usize], bound: (&str, f64), fill: Option<f64>) -> usize {
    let narrow: Vec<_> = values.iter().map(|&value| value as f32).collect();
    holds_as(values, shape, bound, fill).max(holds_as(&narrow, shape, bound, fill))
}

#[track_caller]
fn holds_as<T: Float>(
    values: &[T],
    shape: &[usize],
    bound: (&str, f64),
    fill: Option<f64>,
) -> usize {
    let sandbox = Sandbox::new();
    let mut longest = 0;
    for codec in CODECS {
        sandbox.round_trip(values, shape, bound, fill, &format!("--codec {codec}"));
        longest = longest.max(sandbox.read("in.lopc").len());
    }
    longest
}

fn scaled(shape: &[usize], scale: f64, offset: f64) -> Vec<f64> {
    waves::<f64>(shape).iter().map(|value| value * scale + offset).collect()
}

#[test]
fn bin_edges_and_powers_of_two_hold() {
    let edges =
        (-64..64).map(|step| f64::from(step) / 32.0).chain((-32..32).map(|power| 2f64.powi(power)));
    let wide: Vec<_> =
        edges.clone().flat_map(|edge| [edge.next_up(), edge, edge.next_down()]).collect();
    let narrow: Vec<_> = edges
        .map(|edge| edge as f32)
        .flat_map(|edge| [edge.next_up(), edge, edge.next_down()])
        .collect();
    for bound in [0.0625, 0.1] {
        holds_as(&wide, &[6, 8, 12], ("abs", bound), None);
        holds_as(&narrow, &[6, 8, 12], ("abs", bound), None);
    }
    holds(&scaled(&[30, 30], 1e-4, 116.32255), &[30, 30], ("abs", 1e-5), None);
}

#[test]
fn bounds_below_the_float_spacing_hold() {
    for bound in [("abs", 1e-6), ("noa", 1e-16), ("abs", 0.0), ("noa", 0.0)] {
        holds(&scaled(&[9, 10, 11], 35.0, 0.0), &[9, 10, 11], bound, None);
    }
}

#[test]
fn extreme_bounds_and_values_hold() {
    let shape = [20, 30];
    holds(&waves(&shape), &shape, ("abs", 1e300), None);
    holds(&waves(&shape), &shape, ("noa", 50.0), None);
    for bound in [("noa", 1e-2), ("noa", 1.0), ("abs", 1.0)] {
        holds_as(&[f64::MAX, 1.0, f64::MIN, -1e308, 1e308, 0.0], &[2, 3], bound, None);
        holds_as(&[f32::MAX, 1.0, f32::MIN, -3e38, 3e38, 0.0], &[2, 3], bound, None);
        holds(&scaled(&shape, 1e-41, 0.0), &shape, bound, None);
        holds(&scaled(&shape, 1e-315, 0.0), &shape, bound, None);
    }
}

#[test]
fn a_wrong_bound_is_named() {
    let sandbox = Sandbox::with_waves(&[10]);
    for option in ["--abs", "--noa"] {
        for value in ["-1", "-1e-3", "nan", "inf", "-inf", "0,01"] {
            sandbox.refuses(&format!("compress in.npy out {option} {value}"), &[option, value]);
            sandbox.refuses(&format!("verify in.npy in.npy {option} {value}"), &[option, value]);
        }
    }
    sandbox.refuses("compress in.npy out", &["--abs", "--noa"]);
    sandbox.refuses("compress in.npy out --abs 1 --noa 1", &["--abs", "--noa"]);
}

#[test]
fn featureless_fields_give_tiny_streams() {
    for pair in [[7.5; 2], [0.0; 2], [0.0, -0.0], [f64::NAN; 2]] {
        for bound in [("noa", 1e-2), ("abs", 1e-2)] {
            let bytes = holds(&pair.repeat(32_000), &[40, 40, 40], bound, None);
            assert!(bytes < 2560, "{pair:?} takes {bytes} bytes");
        }
    }
}

#[test]
fn nan_and_infinity_come_back_and_verify_notices_if_not() {
    let shape = [12, 13, 14];
    let mut values = waves::<f64>(&shape);
    (values[500], values[700], values[701]) = (f64::NAN, f64::INFINITY, f64::NEG_INFINITY);
    values[2000..].fill(f64::NAN);
    holds(&values, &shape, ("noa", 1e-2), None);

    let sandbox = Sandbox::new();
    sandbox.write("in.npy", &npy(&values, &shape));
    for (index, value) in [(500, 0.0), (700, f64::MAX), (3, f64::NAN)] {
        let mut other = values.clone();
        other[index] = value;
        sandbox.write("other.npy", &npy(&other, &shape));
        assert_eq!(sandbox.run("verify in.npy other.npy").status.code(), Some(1));
    }
}

#[test]
fn a_declared_fill_holds_and_an_undeclared_one_is_warned_of() {
    for (fill, spelling) in
        [(1e35, "--fill 1e35"), (-9999.0, "--fill -9999"), (9.96921e36, "--fill 9.96921e36")]
    {
        let mut values = waves::<f64>(&[40, 50]);
        values[600..1100].fill(fill);
        holds(&values, &[40, 50], ("noa", 1e-2), Some(fill));

        let sandbox = Sandbox::new();
        let narrow: Vec<_> = values.iter().map(|&value| value as f32).collect();
        for file in [npy(&values, &[40, 50]), npy(&narrow, &[40, 50])] {
            sandbox.write("in.npy", &file);
            let compress = "compress in.npy out -f --noa 1e-2";
            for command in [compress, "verify in.npy out", &format!("{compress} --fill -1")] {
                let output = sandbox.run(command);
                let message = text(&output.stderr);
                assert!(
                    output.status.success()
                        && message.starts_with("warning: ")
                        && message.contains(spelling),
                    "{message}"
                );
            }
            sandbox.ok(&format!("compress in.npy out -f --noa 1e-2 {spelling}"));
        }
    }
}

#[test]
fn a_falling_ramp_longer_than_a_bin_holds() {
    let steps = (0..200_000).rev();
    let narrow: Vec<_> = steps.clone().map(|step| f32::from_bits(1f32.to_bits() + step)).collect();
    let wide: Vec<_> = steps.map(|step| f64::from_bits(1f64.to_bits() + u64::from(step))).collect();
    holds_as(&narrow, &[200_000], ("noa", 0.2), None);
    holds_as(&wide, &[200_000], ("noa", 0.2), None);
}

#[test]
fn every_shape_comes_back_as_given() {
    let short: [&[usize]; 11] = [
        &[1, 9, 8],
        &[9, 1, 8],
        &[9, 8, 1],
        &[17, 17],
        &[1, 1],
        &[23],
        &[],
        &[0],
        &[3, 0, 2],
        &[2, 3, 4, 5],
        &[2, 2, 3, 1, 4, 5],
    ];
    for shape in short.into_iter().chain([&[70_000, 2][..], &[2, 70_000]]) {
        holds(&waves(shape), shape, ("noa", 1e-2), None);
    }
}

#[test]
fn a_raw_file_of_the_wrong_size_names_both_sizes_and_the_type_that_fits() {
    let sandbox = Sandbox::new();
    sandbox.write("in.bin", &[0; 960]);
    let refuses = |options: &str, words: &[&str]| {
        sandbox.refuses(&format!("compress in.bin out --abs 1 {options}"), words)
    };
    refuses("--shape 4,5,6 --dtype f32", &["960", "480", "--dtype f64"]);
    refuses("--shape 8,5,6 --dtype f64", &["960", "1920", "--dtype f32"]);
    refuses("--shape 7,5,6 --dtype f32", &["960", "840", "240 f32 values", "--shape"]);
    refuses("--shape 4,5,6", &["--dtype f64"]);
    refuses("", &["--shape", "--dtype"]);
    refuses("--shape 4294967296,4294967296,0 --dtype f32", &["shape"]);
}

#[test]
fn other_types_are_named_with_what_to_do() {
    let sandbox = Sandbox::new();
    for (descr, name, remedy) in [
        ("<i4", "int32", "astype"),
        ("|u1", "uint8", "astype"),
        ("<f2", "float16", "astype"),
        ("<f16", "float128", "astype"),
        ("|b1", "bool", "astype"),
        ("<c8", "complex64", "real"),
    ] {
        sandbox.write("in.npy", &npy_of(descr, false, &[2], &[0; 8]));
        sandbox.refuses("compress in.npy out --abs 1", &[name, remedy]);
    }
}

#[test]
fn a_damaged_stream_is_an_error() {
    let sandbox = Sandbox::with_waves(&[5, 6]);
    for codec in CODECS {
        sandbox.ok(&format!("compress in.npy good -f --noa 0.1 --codec {codec}"));
        let good = sandbox.read("good");
        for at in 0..good.len() {
            let mut flipped = good.clone();
            flipped[at] ^= 1 << (at % 8);
            for bad in [&flipped[..], &good[..at]] {
                sandbox.write("bad", bad);
                sandbox.refuses("decompress bad out.npy", &["bad"]);
            }
        }
        sandbox.write("bad", &[&good[..], &[0; 4]].concat());
        sandbox.refuses("decompress bad out.npy", &[&good.len().to_string()]);
        sandbox.write("bad", &[&good[..4], &[99], &good[5..]].concat());
        sandbox.refuses("info bad", &["version 99"]);
    }
    sandbox.refuses("decompress in.npy out.npy", &["in.npy", "not an LOPC stream"]);
}

#[test]
fn a_few_bytes_that_claim_a_huge_field_are_refused() {
    let sandbox = Sandbox::with_waves(&[5, 6]);
    sandbox.ok("compress in.npy bad --noa 0.1");
    let mut stream = sandbox.read("bad");
    let mut header = lopc_format::header::Header::read(&stream).unwrap();
    for side in [1 << 15, 1 << 28] {
        header.shape = lopc_format::header::Shape::new([side; 2]).unwrap();
        header.write(&mut stream);
        sandbox.write("bad", &stream);
        sandbox.refuses("decompress bad out.npy", &["bad"]);
        sandbox.refuses("decompress bad out.npy --max-decoded-size 1P", &["bad"]);
    }
}

#[test]
fn the_ceiling_on_the_decoded_size_can_be_moved() {
    let sandbox = Sandbox::with_waves(&[32, 32]);
    sandbox.ok("compress in.npy in.lopc --noa 0.1");
    sandbox.refuses("decompress in.lopc out.npy --max-decoded-size 4095", &["--max-decoded-size"]);
    sandbox.ok("decompress in.lopc out.npy --max-decoded-size 4K");
}

#[test]
fn a_name_that_promises_another_format_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("in.npy", &npy(&waves::<f32>(&[9, 9]), &[9, 9]));
    sandbox.ok("compress in.npy in.lopc --abs 0.1");
    let output = sandbox.run("decompress in.lopc out.NC");
    assert!(output.status.success() && text(&output.stderr).contains("will hold raw values"));
    sandbox.ok("decompress in.lopc out.h5 --format raw");
    sandbox.ok("decompress in.lopc out.f32");
}

#[test]
fn every_undeclared_marker_is_named_whatever_fill_was_declared() {
    let sandbox = Sandbox::new();
    for (markers, declared, option) in [
        (&[9.969209968386869e36][..], "--fill 9.96921e36", "--fill 9.969209968386869e36"),
        (&[f64::from(1e35f32)], "--fill 1e35", "--fill 1.0000000409184788e35"),
        (&[1e20, -1e20], "", "--fill -1e20,1e20"),
        (&[-999.0, -9999.0, 1e35], "--fill 1e35", "--fill -9999,-999"),
    ] {
        sandbox.write(
            "in.npy",
            &npy(&[&[0.0, 0.3, 0.7, 1.0], markers].concat().repeat(9), &[9, 4 + markers.len()]),
        );
        let output = sandbox.run(&format!("compress in.npy out -f --noa 1e-3 {declared}"));
        assert!(output.status.success() && text(&output.stderr).contains(option), "{output:?}");
    }
}

#[test]
fn a_vectors_components_last_are_warned_of() {
    let sandbox = Sandbox::with_waves(&[8, 9, 10, 3]);
    for command in ["compress in.npy out --abs 0.1", "verify in.npy out"] {
        assert!(text(&sandbox.run(command).stderr).contains("--independent 3"), "{command}");
    }
    Sandbox::with_waves(&[3, 8, 9, 10]).ok("compress in.npy out --abs 0.1");
}

#[test]
fn fortrans_record_markers_are_named() {
    let sandbox = Sandbox::new();
    let planes = waves::<f32>(&[5, 200, 100]);
    let planes: &[u8] = bytemuck::cast_slice(&planes);
    let markers: [fn(usize) -> Vec<u8>; 4] = [
        |bytes| (bytes as u32).to_le_bytes().into(),
        |bytes| (bytes as u32).to_be_bytes().into(),
        |bytes| (bytes as u64).to_le_bytes().into(),
        |bytes| (bytes as u64).to_be_bytes().into(),
    ];
    for marker in markers {
        let with_dimensions = vec![&[1; 12][..], planes];
        for records in [vec![planes], planes.chunks(80_000).collect(), with_dimensions] {
            let framed =
                |record: &&[u8]| [&marker(record.len()), *record, &marker(record.len())].concat();
            sandbox.write("in.bin", &records.iter().flat_map(framed).collect::<Vec<_>>());
            sandbox.refuses(
                "compress in.bin out --abs 1 --shape 5,200,100 --dtype f32",
                &["record markers"],
            );
        }
    }
}

#[test]
fn rewritable_reaches_the_stream_and_its_description() {
    let sandbox = Sandbox::with_waves(&[60, 50, 70]);
    for (options, expected) in
        [("", false), ("--rewritable", true), ("--rewritable --max-memory 13M", true)]
    {
        sandbox.ok(&format!("compress in.npy out -f --abs 0.1 --codec dense {options}"));
        assert_eq!(sandbox.json("info out")["rewritable"], expected, "{options}");
    }
    sandbox.refuses("compress in.npy new --noa 0.1 --rewritable", &["rewritable", "noa"]);
}
