//! The inputs in `inputs/` pass their targets: seeds, and each one that has shown a fault.

use std::fs;
use std::path::Path;

use test_fields::{golden_streams, noise};

/// One test, since the targets choose instruction sets through the process's environment.
#[test]
fn kept_inputs_pass() {
    let replay = |name: &str, target: fn(&[u8])| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("inputs").join(name);
        for file in fs::read_dir(folder).unwrap() {
            let path = file.unwrap().path();
            println!("{}", path.display());
            target(&fs::read(path).unwrap());
        }
    };
    replay("array_file", lopc_fuzz::array_file);
    replay("filter", lopc_fuzz::filter);
    replay("round_trip", lopc_fuzz::round_trip);
    replay("stream", lopc_fuzz::stream);
    replay("strict", |input| assert!(lopc_fuzz::strict(input)));

    // Nearly any bytes make a field with options, so noise tries many.
    let input =
        |seed: usize| (0..24 + seed % 90).map(|at| noise(seed << 8 | at) as u8).collect::<Vec<_>>();
    let accepted = (0..3000).filter(|&seed| lopc_fuzz::strict(&input(seed))).count();
    assert!(accepted > 2000, "only {accepted} fields were compressed");
}

#[test]
fn mutations_get_past_the_checksums() {
    for golden in golden_streams() {
        let mut stream = golden.stream;
        assert!(lopc_fuzz::repaired(&stream) == stream, "{}", golden.name);
        *stream.last_mut().unwrap() ^= 1;
        stream[24] ^= 1;
        if let Err(error) = lopc::decompress(&lopc_fuzz::repaired(&stream), &Default::default()) {
            assert!(!error.to_string().contains("checksum"), "{}: {error}", golden.name);
        }
    }
}
