//! Fields that do not fit in the memory limit.

use crate::sandbox::{Float, Sandbox, big_endian, in_fortran_order, npy, npy_of, waves};

/// Leaves room for slabs of a few tens of thousands of points.
const TIGHT: &str = "--max-memory 13M";

fn holds_in_slabs<T: Float>(shape: &[usize]) {
    let (sandbox, mut values) = (Sandbox::new(), waves::<T>(shape));
    // The range is set by two points in different slabs.
    (values[1], values[2], values[3]) = (T::nearest(-4.0), T::nearest(f64::NAN), T::nearest(1e35));
    *values.last_mut().unwrap() = T::nearest(4.0);
    let decoded = sandbox.round_trip(&values, shape, ("noa", 1.0 / 64.0), Some(1e35), TIGHT);
    let info = sandbox.json("info in.lopc");
    assert!(
        info["slabs"].as_u64().unwrap() > 2 && info["codec"] == "dense" && info["epsilon"] == 0.125,
        "{info}"
    );
    assert!(info["ratio"].as_f64().unwrap() > 3.0, "{info}");

    sandbox.ok(&format!("decompress in.lopc tight.npy {TIGHT}"));
    assert!(sandbox.read("tight.npy") == npy(&decoded, shape));
    let (tight, roomy) = (
        sandbox.json(&format!("verify in.npy in.lopc {TIGHT}")),
        sandbox.json("verify in.npy out.npy --fill 1e35"),
    );
    for key in ["max_error", "critical_points", "valid_points"] {
        assert_eq!(tight[key], roomy[key], "{key}");
    }
}

#[test]
fn the_guarantee_holds_across_slabs_in_every_rank() {
    for shape in [
        &[200_000][..],
        &[500, 400],
        &[60, 50, 70],
        &[3, 300, 1, 250],
        &[9, 20, 30, 40],
        &[2, 50, 50, 50],
    ] {
        holds_in_slabs::<f32>(shape);
    }
    holds_in_slabs::<f64>(&[60, 50, 70]);
}

#[cfg(unix)]
#[test]
fn fortran_order_and_pipes_give_the_same_slabs() {
    let shape = [60, 70, 200];
    let sandbox = Sandbox::with_waves(&shape);
    sandbox.write(
        "fortran.npy",
        &npy_of(">f4", true, &shape, &big_endian(&in_fortran_order(&waves::<f32>(&shape), &shape))),
    );
    sandbox.ok(&format!("compress in.npy in.lopc --noa 1e-3 {TIGHT}"));
    sandbox.ok("decompress in.lopc out.npy");
    let script = format!(
        "cat fortran.npy | $LOPC compress - - --noa 1e-3 {TIGHT} | tee piped.lopc | $LOPC decompress - - {TIGHT}"
    );
    assert!(sandbox.shell(&script).stdout == sandbox.read("out.npy"));
    assert!(sandbox.read("piped.lopc") == sandbox.read("in.lopc"));
    sandbox.ok(&format!("verify fortran.npy out.npy --noa 1e-3 {TIGHT}"));
}

#[test]
fn the_limit_that_an_error_names_is_enough() {
    let sandbox = Sandbox::with_waves(&[100, 100, 100]);
    sandbox.refuses(
        &format!("compress in.npy in.lopc --abs 0.01 --codec fast {TIGHT}"),
        &["--codec fast", "dense"],
    );
    for command in [
        "compress in.npy in.lopc --abs 0.01 --codec fast",
        "decompress in.lopc out.npy",
        "verify in.npy in.lopc",
        "compress in.npy slabs --abs 0.01",
    ] {
        let message =
            String::from_utf8(sandbox.run(&format!("{command} --max-memory 1K")).stderr).unwrap();
        let enough = message.split_once("--max-memory ").unwrap().1.split(' ').next().unwrap();
        sandbox.ok(&format!("{command} --max-memory {enough}"));
    }
}

#[test]
fn a_damaged_slab_leaves_no_output() {
    let sandbox = Sandbox::with_waves(&[60, 50, 70]);
    sandbox.ok(&format!("compress in.npy in.lopc --abs 0.01 {TIGHT}"));
    let mut stream = sandbox.read("in.lopc");
    *stream.last_mut().unwrap() ^= 1;
    sandbox.write("in.lopc", &stream);
    sandbox.refuses("decompress in.lopc out.npy", &["damaged"]);
    assert!(sandbox.run("decompress in.lopc -").stdout.is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn many_threads_work_in_a_small_address_space() {
    let sandbox = Sandbox::with_waves(&[130, 130, 130]);
    for limit in [150, 303, 430] {
        let output = sandbox.shell(&format!(
            "ulimit -v {}; $LOPC compress in.npy out -f --noa 1e-3 --threads 16; $LOPC decompress out out.npy -f --threads 16",
            limit << 10
        ));
        assert!(output.status.success(), "{limit}M: {output:?}");
    }
}

/// The calls to `read` are counted, since a time would depend on the machine.
#[cfg(target_os = "linux")]
#[test]
fn a_fortran_order_file_with_a_short_first_axis_is_read_in_long_runs() {
    let shape = [4, 32, 40, 36];
    let sandbox = Sandbox::with_waves(&shape);
    let values = in_fortran_order(&waves::<f32>(&shape), &shape);
    sandbox.write("fortran.npy", &npy_of("<f4", true, &shape, bytemuck::cast_slice(&values)));
    sandbox.ok(&format!("compress in.npy in.lopc --noa 1e-3 {TIGHT}"));
    let script = format!(
        "$LOPC compress fortran.npy out --noa 1e-3 {TIGHT} >&2; grep syscr /proc/$$/io; true"
    );
    let counted = String::from_utf8(sandbox.shell(&script).stdout).unwrap();
    let reads: usize = counted.trim().trim_start_matches("syscr: ").parse().unwrap();
    assert!(reads < values.len() / 50, "{reads} reads");
    assert!(sandbox.read("out") == sandbox.read("in.lopc"));
    assert!(sandbox.json("info out")["slabs"].as_u64() > Some(1));
}
