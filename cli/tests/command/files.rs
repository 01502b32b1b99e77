//! Every way of storing an array gives the same stream, and a file that is something else says so.

use bytemuck::cast_slice;

use crate::sandbox::{
    Float, Sandbox, big_endian, in_fortran_order, npy, npy_of, npy_with_header, text, waves,
};

fn storage_does_not_change_the_stream<T: Float>(shape: &[usize]) {
    let (sandbox, values) = (Sandbox::new(), waves::<T>(shape));
    let stream = |file: &[u8], options: &str| {
        sandbox.write("in", file);
        sandbox.ok(&format!("compress in out -f --noa 1e-3 {options}"));
        assert!(sandbox.read("in") == file);
        sandbox.read("out")
    };
    let (big, fortran) = (T::DESCR.replace('<', ">"), in_fortran_order(&values, shape));
    let raw = format!(
        "--shape {} --dtype f{}",
        format!("{shape:?}").replace(' ', ""),
        8 * size_of::<T>()
    );
    let expected = stream(&npy(&values, shape), "");
    assert!(stream(&npy_of(&big, false, shape, &big_endian(&values)), "") == expected);
    assert!(stream(&npy_of(T::DESCR, true, shape, cast_slice(&fortran)), "") == expected);
    assert!(stream(&npy_of(&big, true, shape, &big_endian(&fortran)), "--threads 1") == expected);
    assert!(stream(cast_slice(&values), &raw) == expected);
    assert!(stream(&big_endian(&values), &format!("{raw} --byte-order big")) == expected);
}

#[test]
fn byte_order_memory_order_and_raw_files_give_the_same_stream() {
    for shape in [&[50][..], &[33, 70], &[35, 6, 40], &[3, 4, 1, 5, 6], &[4, 0, 3], &[]] {
        storage_does_not_change_the_stream::<f32>(shape);
        storage_does_not_change_the_stream::<f64>(shape);
    }
}

#[test]
fn a_raw_file_in_the_other_byte_order_is_warned_of() {
    let sandbox = Sandbox::new();
    let whole_numbers: Vec<_> =
        waves::<f32>(&[30, 30]).iter().map(|wave| (wave * 90.0).round()).collect();
    let files = [
        (big_endian(&waves::<f32>(&[30, 30])), "f32"),
        (big_endian(&waves::<f64>(&[30, 30])), "f64"),
        (big_endian(&whole_numbers), "f32"),
    ];
    for (file, dtype) in files {
        sandbox.write("in", &file);
        let command = format!("compress in out -f --noa 1e-3 --shape 30,30 --dtype {dtype}");
        assert!(text(&sandbox.run(&command).stderr).contains("--byte-order big"));
        sandbox.ok(&format!("{command} --byte-order big"));
    }
}

#[test]
fn npy_headers_of_other_writers_are_read() {
    let (sandbox, values) = (Sandbox::with_waves(&[2, 3]), waves::<f32>(&[2, 3]));
    let usual = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }";
    let version = |major: u8| {
        [
            b"\x93NUMPY",
            &[major, 0, usual.len() as u8, 0, 0, 0][..],
            usual.as_bytes(),
            cast_slice(&values),
        ]
        .concat()
    };
    let others = [
        r#"{"shape":(2,3,),"fortran_order":False,"descr":"<f4"}"#,
        &usual.replace("2, 3", "2L, 3L"),
        &usual.replace("<f4", "<f"),
        &usual.replace("<f4", "float32"),
    ];
    for file in others
        .map(|text| npy_with_header(text, cast_slice(&values)))
        .into_iter()
        .chain([version(2), version(3)])
    {
        sandbox.write("other.npy", &file);
        sandbox.ok("verify in.npy other.npy --abs 0");
    }
}

#[test]
fn a_damaged_npy_file_is_an_error() {
    let sandbox = Sandbox::with_waves(&[2, 3]);
    let good = sandbox.read("in.npy");
    let refuses = |file: &[u8], words: &[&str]| {
        sandbox.write("bad.npy", file);
        sandbox.refuses("compress bad.npy out --abs 1", words);
    };
    (0..good.len()).step_by(3).for_each(|length| refuses(&good[..length], &["bad.npy"]));
    refuses(&good[..good.len() - 4], &["24", "20", "cut short"]);
    refuses(&good.repeat(2), &["one array"]);
    refuses(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", &["header"]);
    refuses(&npy_of("<f4", false, &[1 << 40, 1 << 40], &[]), &["shape"]);
    refuses(&npy_of("<f4", false, &[1; 33], &[0; 4]), &["32"]);
    refuses(
        &npy_with_header(
            "{'descr': [('a', '<f4')], 'fortran_order': False, 'shape': (1,)}",
            &[0; 4],
        ),
        &["structured"],
    );
    refuses(
        &npy_with_header("{'descr': '<f4', 'fortran_order': False, 'shape': (-1,)}", &[]),
        &["header"],
    );
}

#[test]
fn a_mistaken_input_is_named() {
    let sandbox = Sandbox::with_waves(&[2, 3]);
    sandbox.ok("compress in.npy in.lopc --abs 1");
    sandbox.write("in.nc", b"\x89HDF\r\n\x1a\n and so on");
    sandbox.refuses("compress in.lopc out --abs 1", &["lopc decompress"]);
    sandbox.refuses("compress in.nc out --abs 1", &["HDF5", "lopc pack"]);
    sandbox.refuses("pack in.nc out.nc --noa 1e-3", &["pylopc[datasets]"]);
    sandbox.refuses("compress absent out --abs 1", &["absent"]);
    sandbox.refuses("compress . out --abs 1", &["folder"]);
    sandbox.refuses("compress - out --abs 1", &["standard input", "empty"]);
    sandbox.refuses("compress in.npy out --abs 1 --shape 3,2", &["(2, 3)", "--shape"]);
    sandbox.refuses("compress in.npy out --abs 1 --dtype f64", &["f32", "--dtype"]);
    sandbox.refuses("compress in.npy out --abs 1 --threads 0", &["--threads"]);
}

#[test]
fn the_name_or_an_option_chooses_the_kind_of_output() {
    let (sandbox, values) = (Sandbox::with_waves(&[7, 9]), waves::<f32>(&[7, 9]));
    sandbox.ok("compress in.npy in.lopc --abs 0");
    let decoded = |name: &str, options: &str| {
        sandbox.ok(&format!("decompress in.lopc {name} {options}"));
        sandbox.read(name)
    };
    assert_eq!(decoded("a.npy", ""), sandbox.read("in.npy"));
    assert_eq!(decoded("b.f32", ""), cast_slice::<_, u8>(&values));
    assert_eq!(decoded("c.dat", "--format npy"), sandbox.read("in.npy"));
    assert_eq!(decoded("d.dat", "--byte-order big"), big_endian(&values));
    assert_eq!(
        decoded("e.npy", "--byte-order big"),
        npy_of(">f4", false, &[7, 9], &big_endian(&values))
    );
}

#[cfg(unix)]
#[test]
fn pipes_carry_only_data() {
    let sandbox = Sandbox::with_waves(&[30, 40, 50]);
    sandbox.ok("compress in.npy in.lopc --noa 1e-3");
    sandbox.ok("decompress in.lopc out.npy");
    let output = sandbox.shell("cat in.npy | $LOPC compress - - --noa 1e-3 | tee piped.lopc | $LOPC decompress /dev/stdin -");
    assert!(
        output.stdout == sandbox.read("out.npy")
            && sandbox.read("piped.lopc") == sandbox.read("in.lopc")
    );
    assert!(text(&output.stderr).contains("ratio"));
    assert!(
        sandbox.shell("$LOPC verify in.npy - < in.lopc; $LOPC info - < in.lopc").status.success()
    );
    sandbox.refuses("verify - -", &["one"]);
}
