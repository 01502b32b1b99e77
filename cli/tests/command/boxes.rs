//! `decompress --region`.

use crate::sandbox::{Sandbox, npy};

/// What NumPy would save of the field `0, 1, 2, …` of shape (60, 90, 100), cut so.
fn expected(ranges: [std::ops::Range<usize>; 3], shape: &[usize]) -> Vec<u8> {
    let [planes, rows, columns] = ranges;
    let starts = planes.flat_map(|z| rows.clone().map(move |y| (z * 90 + y) * 100));
    let values: Vec<_> =
        starts.flat_map(|at| columns.clone().map(move |x| (at + x) as f32)).collect();
    npy(&values, shape)
}

#[test]
fn a_region_is_cut_as_numpy_cuts_it() {
    let sandbox = Sandbox::new();
    sandbox.write("in.npy", &expected([0..60, 0..90, 0..100], &[60, 90, 100]));
    for options in ["--codec fast", "--codec dense", "--codec dense --max-memory 16M"] {
        sandbox.ok(&format!("compress in.npy stream --abs 0 --force {options}"));
        let slabs = sandbox.json("info stream")["slabs"].as_u64().unwrap();
        assert_eq!(slabs > 1, options.contains("memory"));
        for (region, wanted) in [
            ("10:46,:,60:76", expected([10..46, 0..90, 60..76], &[36, 90, 16])),
            ("-1,5:-80", expected([59..60, 5..10, 0..100], &[5, 100])),
            ("7:7", expected([0..0, 0..90, 0..100], &[0, 90, 100])),
        ] {
            sandbox.ok(&format!("decompress stream out.npy --force --region {region}"));
            assert!(sandbox.read("out.npy") == wanted, "{options}: {region}");
        }
    }
}

#[test]
fn a_small_box_of_a_fast_stream_needs_little_memory() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate rough in.npy --edge 128");
    sandbox.ok("compress in.npy stream --noa 1e-4");
    sandbox.refuses("decompress stream all.npy --max-memory 14M", &["--max-memory"]);
    sandbox.ok("decompress stream box.npy --max-memory 14M --region 60:76,60:76,60:76");
}

#[test]
fn wrong_regions_are_refused() {
    let sandbox = Sandbox::with_waves(&[2, 3, 4, 5]);
    sandbox.ok("compress in.npy stream --abs 0.1");
    for (region, words) in [
        ("0:3", "within 0:2"),
        (":,2:1", "within 0:3"),
        (":,:,-5", "within 0:4"),
        ("0,0,0,0,0", "has 4"),
        ("::2", "START:END"),
    ] {
        sandbox.refuses(&format!("decompress stream out.npy --region {region}"), &[words]);
    }
    sandbox.refuses("decompress stream out.vti", &["(2, 3, 4, 5)", "--region"]);
    sandbox.ok("decompress stream out.vti --region 1");
}
