//! The header and the Fortran module say what the Rust source says.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

const HEADER: &str = include_str!("../include/lopc.h");
const FORTRAN: &str = include_str!("../fortran/lopc.f90");

fn source() -> String {
    let files = std::fs::read_dir("src").unwrap();
    files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect()
}

/// Each stretch of `text` from after `start` to before the next `end`.
fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

/// The names and types in a list of parameters or fields.
fn typed(list: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs = list.split(',').filter_map(|item| item.split_once(':'));
    pairs.map(|(name, rust)| (name.trim().trim_start_matches("pub "), rust.trim()))
}

fn c_type(rust: &str) -> String {
    if let Some((item, length)) = rust.trim_matches(['[', ']']).split_once("; ") {
        return format!("{}[{length}]", c_type(item));
    }
    match rust.split_once(' ') {
        Some(("*const", target)) => format!("{} const*", c_type(target)),
        Some(("*mut", target)) => format!("{}*", c_type(target)),
        _ => match rust {
            "" | "c_void" => "void",
            "c_char" => "char",
            "f64" => "double",
            "i32" => "int32_t",
            "u32" => "uint32_t",
            "u64" => "uint64_t",
            "isize" => "ptrdiff_t",
            "usize" => "size_t",
            name => name,
        }
        .into(),
    }
}

fn constants(source: &str) -> impl Iterator<Item = (String, &str)> {
    between(source, "pub const LOPC_", ";").map(|line| {
        (format!("LOPC_{}", line.split(':').next().unwrap()), line.split("= ").nth(1).unwrap())
    })
}

#[test]
fn the_header_has_the_sources_functions_structs_and_constants() {
    let (source, mut claims) = (source(), String::new());
    let mut claim = |claim: String| writeln!(claims, "static_assert({claim});").unwrap();
    for function in between(&source, "extern \"C\" fn ", "{") {
        let [name, parameters, result] = function.split(['(', ')']).collect::<Vec<_>>()[..] else {
            panic!("cannot read {function}")
        };
        let parameters: Vec<_> = typed(parameters).map(|(_, rust)| c_type(rust)).collect();
        let result = c_type(result.trim_start_matches(" ->").trim());
        claim(format!("std::is_same_v<decltype({name}), {result}({})>", parameters.join(", ")));
    }
    for definition in between(&source, "pub struct ", "}").filter(|text| !text.contains('(')) {
        let (name, fields) = definition.split_once(" {").unwrap();
        // With no padding, each field starts where the one before it ends.
        let mut end = "0".to_string();
        for (field, rust) in typed(fields) {
            claim(format!("std::is_same_v<decltype({name}::{field}), {}>", c_type(rust)));
            claim(format!("offsetof({name}, {field}) == {end}"));
            end += &format!(" + sizeof({})", c_type(rust));
        }
        claim(format!("sizeof({name}) == {end}"));
    }
    constants(&source).for_each(|(name, value)| claim(format!("{name} == {value}")));
    assert!(claims.contains("lopc_gpu_compress") && claims.contains("lopc_info::shape"));
    assert!(HEADER.contains(concat!("LOPC_VERSION \"", env!("CARGO_PKG_VERSION"), "\"")));

    let mut compiler = Command::new("c++")
        .args(["-std=c++17", "-fsyntax-only", "-xc++", "-"])
        .stdin(Stdio::piped())
        .spawn()
        .expect("a C++ compiler is installed");
    write!(compiler.stdin.take().unwrap(), "#include <type_traits>\n{HEADER}{claims}").unwrap();
    assert!(compiler.wait().unwrap().success());
}

#[test]
fn the_fortran_module_has_the_sources_constants() {
    for (name, value) in constants(&source()) {
        let found = between(FORTRAN, &format!("{name} = "), "\n").next().map(String::from);
        assert_eq!(found.as_deref().and_then(|rest| rest.split(',').next()), Some(value), "{name}");
    }
}

#[test]
fn the_structs_of_the_first_release_keep_their_size() {
    // They ended where `rewritable` begins.
    assert_eq!(std::mem::offset_of!(lopc_c::lopc_options, rewritable), 56);
    assert_eq!(std::mem::offset_of!(lopc_c::lopc_info, rewritable), 80 + 33 * size_of::<usize>());
}
