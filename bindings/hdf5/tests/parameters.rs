//! The stored parameters, and the coding of chunks, without HDF5.

use lopc::DType;
use lopc_hdf5::{Dataset, Parameters};
use proptest::prelude::*;

/// Version 1 and a bound of 0.5.
const PLAIN: [u32; 3] = [1, 0, 0x3FE0_0000];

fn dataset(chunk: &[u64]) -> Dataset<'_> {
    Dataset { dtype: DType::F32, big_endian: false, chunk, fill: None }
}

fn complete(rest: &[u32], dataset: &Dataset) -> Vec<u32> {
    Parameters::for_dataset(&[&PLAIN, rest].concat(), dataset).unwrap().words()
}

#[test]
fn the_stored_words_are_those_of_the_documented_layout() {
    let chunk = [2, 3, 1, 4, 5, 6];
    let dataset = Dataset { dtype: DType::F64, big_endian: true, chunk: &chunk, fill: Some(-2.0) };
    let words = [1, 0, 0x3FE0_0000, 14, 0, 0xC000_0000, 0b101001, 8, 1, 0b1010, 6, 4, 5, 6];
    assert_eq!(complete(&[4, 0, 0, 0b101001], &dataset), words);
    assert_eq!(Parameters::parse(&words).unwrap().chunk_bytes(), 8 * 720);
}

#[test]
fn the_stored_words_of_strict_are_those_of_the_documented_layout() {
    let (one, two) = ([0, 0x3FF0_0000], [0, 0x4000_0000]);
    // Relative 0.5 with flow, axis 2 periodic, axis 0 independent, the marker 2, and valid from 0 to 1.
    let given =
        [&[2, 0, 0x3FE0_0000, 1 << 16 | 16 | 64 | 128, 0, 4, 1][..], &two, &[0, 0], &one].concat();
    let of_dataset = Dataset { big_endian: true, fill: Some(-2.0), ..dataset(&[1, 5, 6]) };
    let stored = Parameters::for_dataset(&given, &of_dataset).unwrap().words();
    let front = [2, 0, 0x3FE0_0000, 2 << 16 | 8 | 16 | 64 | 128, 0, 4, 1];
    assert_eq!(
        stored,
        [&front[..], &two, &[0, 0xC000_0000, 0, 0], &one, &[256 + 4, 1, 5, 6]].concat()
    );

    let with_another_rank = Parameters::for_dataset(&stored, &dataset(&[5, 6])).unwrap().words();
    assert_eq!(with_another_rank[4..7], [0, 0b11, 0]);
}

#[test]
fn every_axis_with_edges_has_seams_by_default() {
    for (chunk, expected) in [
        (&[4, 5, 6][..], [0b1110, 1, 4, 5, 6]),
        (&[1, 5, 6], [0b1100, 1, 1, 5, 6]),
        (&[4, 1, 6, 1], [0b1100, 1, 1, 4, 6]),
        (&[3, 4, 5, 6], [0b1110, 3, 4, 5, 6]),
        (&[1, 1], [0, 1, 1, 1, 1]),
    ] {
        assert_eq!(complete(&[], &dataset(chunk))[9..], expected, "{chunk:?}");
    }
}

#[test]
fn a_copy_forgets_the_seams_and_the_fill_of_its_source() {
    let source = complete(&[4, 0, 0, 0b01], &Dataset { fill: Some(9.0), ..dataset(&[8, 8]) });
    let copy = Parameters::for_dataset(&source, &dataset(&[3, 4])).unwrap();
    assert_eq!(copy.words(), complete(&[], &dataset(&[3, 4])));
}

#[test]
fn wrong_words_are_refused_with_the_cause() {
    let with = |rest: &[u32]| [&PLAIN, rest].concat();
    for (words, cause) in [
        (vec![], "0 parameters"),
        (with(&[0, 0]), "5 parameters"),
        (vec![2, 0, 0], "version 2"),
        (vec![3, 0, 0], "version 3"),
        (vec![2, 0, 0, 1 << 16, 0, 0, 0], "takes 9"),
        (vec![2, 0, 0, 1, 0, 0, 0], "flag that"),
        (vec![2, 0, 0, 0, 0, 1, 1], "both `periodic` and `independent`"),
        (vec![2, 0, 0, 0, 0, 4, 0], "axis 2"),
        (vec![1, 0, 0xBFE0_0000], "`abs` is -0.5"),
        (vec![1, 0, 0x7FF8_0000], "`abs` is NaN"),
        (with(&[16]), "flag that"),
        (with(&[1]), "`fast`"),
        (with(&[5, 0, 0, 1]), "`fast`"),
        (with(&[2]), "fill"),
        (with(&[0, 0, 0x4000_0000]), "fill"),
        (with(&[2, 0, 0x7FE0_0000]), "f32 cannot hold"),
        (with(&[0, 0, 0, 1]), "flag 4"),
        (with(&[4, 0, 0, 0b100]), "axis 2"),
    ] {
        let error = Parameters::for_dataset(&words, &dataset(&[8, 8])).unwrap_err().to_string();
        assert!(error.contains(cause), "{words:?}: {error}");
    }
    assert!(Parameters::for_dataset(&PLAIN, &dataset(&[1 << 33, 2])).is_err());
    assert!(Parameters::parse(&PLAIN).unwrap_err().to_string().contains("without the plug-in"));
}

#[test]
fn a_chunk_or_stream_of_another_dataset_is_refused() {
    let of = |chunk| Parameters::for_dataset(&PLAIN, &dataset(chunk)).unwrap();
    let stream = of(&[4, 6]).encode(&[0; 96]).unwrap();
    assert!(of(&[4, 1, 6]).check_stream(&stream).is_ok());
    assert!(of(&[6, 4]).check_stream(&stream).is_err());
    assert!(of(&[4, 6]).encode(&[0; 92]).is_err());
}

proptest! {
    #[test]
    fn any_words_are_refused_or_work(
        changes in prop::collection::vec((0..14usize, prop_oneof![0..17u32, any::<u32>()]), 0..4),
        count in prop_oneof![Just(14), 0..16usize],
        is_strict: bool,
    ) {
        let mut words = complete(&[], &dataset(&[3, 4, 5]));
        if is_strict {
            words = vec![2, 0, 0x3FE0_0000, 1 << 16 | 96, 0, 8, 1, 0, 0xC000_0000, 4, 2, 3, 4, 5];
        }
        changes.into_iter().for_each(|(place, word)| words[place] = word);
        words.resize(count, 0);
        if let Ok(parameters) = Parameters::for_dataset(&words, &dataset(&[7, 2])) {
            prop_assert_eq!(Parameters::parse(&parameters.words()).unwrap().words(), parameters.words());
        }
        if let Ok(parameters) = Parameters::parse(&words) {
            prop_assert_eq!(parameters.words(), words);
            if parameters.chunk_bytes() < 1 << 16 {
                let mut room = vec![0x4141_4141_4141_4141u64; 1 << 13];
                let chunk = &mut bytemuck::cast_slice_mut(&mut room)[..parameters.chunk_bytes()];
                let stream = parameters.encode(chunk).unwrap();
                parameters.check_stream(&stream).unwrap();
                parameters.decode(&stream, chunk).unwrap();
            }
        }
    }
}
