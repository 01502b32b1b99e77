//! A stream of slabs keeps the guarantee for the whole field, and opens like any other stream.

mod common;

use std::io::{self, Cursor};
use std::ops::Range;

use common::{Number, assert_guarantee_with, compress, decode, in_slabs, on_cpu, options};
use lopc::slabs::{Error, Reader, Rounder, Writer, runs};
use lopc::{Codec, ErrorKind, Keep, Options, VerifyOptions};
use test_fields::{Bound, Case, hard_cases, waves};

fn wave_case(shape: &[usize]) -> Case<f64> {
    Case {
        name: "waves".into(),
        shape: shape.into(),
        values: waves(shape),
        bound: Bound::Abs(0.05),
        fill: None,
    }
}

fn hard_cases_hold<T: Number>() {
    for case in hard_cases::<T>() {
        let options = options(&case, Codec::Dense);
        let Some(stream) = in_slabs(&case, &options, 27.max(case.values.len() as u64 / 7)) else {
            assert!(case.values.is_empty(), "{case:?} cannot be cut");
            continue;
        };
        assert_guarantee_with(&case, &decode::<T>(&stream, &on_cpu()), "slabs", true);
        let (info, whole) =
            (lopc::info(&stream).unwrap(), lopc::info(&compress(&case, &options)).unwrap());
        assert_eq!(
            (info.shape, info.bound, info.epsilon, info.fill),
            (whole.shape, whole.bound, whole.epsilon, whole.fill),
            "{case:?}"
        );
    }
}

#[test]
fn the_guarantee_holds_across_slabs_on_the_hard_cases() {
    hard_cases_hold::<f32>();
    hard_cases_hold::<f64>();
}

#[test]
fn the_seams_of_the_whole_field_are_kept() {
    let case = wave_case(&[40, 6, 7]);
    let stream = in_slabs(&case, &options(&case, Codec::Dense).seams(&[2]), 500).unwrap();
    assert_eq!(lopc::info(&stream).unwrap().seams, [2]);
    let decoded = decode::<f64>(&stream, &on_cpu());
    for (row, decoded) in case.values.chunks(7).zip(decoded.chunks(7)) {
        assert_eq!((row[0], row[6]), (decoded[0], decoded[6]));
    }
    assert_ne!(case.values, decoded);
}

#[test]
fn damage_to_any_part_is_an_error() {
    let case = wave_case(&[8, 16]);
    let stream = in_slabs(&case, &options(&case, Codec::Dense), 32).unwrap();
    let failure = |stream: &[u8]| lopc::decompress(stream, &on_cpu()).unwrap_err().kind();
    for at in 6..stream.len() {
        let mut flipped = stream.clone();
        flipped[at] ^= 1 << (at % 8);
        assert_eq!(
            [failure(&flipped), failure(&stream[..at])],
            [ErrorKind::DamagedStream; 2],
            "{at}"
        );
    }

    // Slabs of one shape, each intact, in the wrong order.
    let part = |place: Range<u64>| &stream[place.start as usize..place.end as usize];
    let places = Reader::new(Cursor::new(&stream)).unwrap().places().to_vec();
    let (a, b) = (places[0].clone(), places[1].clone());
    let swapped = [0..a.start, b.clone(), a, b.end..stream.len() as u64].map(part).concat();
    assert!(lopc::info(&swapped).is_ok());
    assert_eq!(failure(&swapped), ErrorKind::DamagedStream);
}

#[test]
fn the_ceiling_and_the_output_are_checked_for_the_whole_field() {
    let case = wave_case(&[8, 16]);
    let stream = in_slabs(&case, &options(&case, Codec::Dense), 32).unwrap();
    let capped = lopc::decompress(&stream, &on_cpu().max_decoded_bytes(1023));
    assert_eq!(capped.unwrap_err().kind(), ErrorKind::LimitExceeded);
    let short = lopc::decompress_into(&stream, &mut [0f64; 127], &on_cpu());
    assert_eq!(short.unwrap_err().kind(), ErrorKind::OutputTooSmall);
    let narrow = lopc::decompress_into(&stream, &mut [0f32; 128], &on_cpu());
    assert_eq!(narrow.unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn a_writer_cuts_to_its_limit_and_a_reader_gives_any_box() {
    let case = wave_case(&[60, 50, 70]);
    let options = options(&case, Codec::Fast).rewritable(true);
    let mut source = |region: &[Range<usize>]| {
        Ok(runs(&case.shape, region).flatten().map(|at| case.values[at]).collect())
    };
    for (limit, is_whole) in [(64 << 20, true), (3 << 20, false)] {
        let writer = Writer::<f64>::new(&case.shape, &options, limit).unwrap();
        assert!(writer.memory() <= limit && writer.partition().is_whole() == is_whole);
        let mut file = Cursor::new(b"before".to_vec());
        file.set_position(6);
        let written = writer.write(&mut source, &mut file).unwrap();
        assert_eq!(file.position(), 6 + written.info.stream_bytes);

        let stream = &file.get_ref()[6..];
        let decoded = decode::<f64>(stream, &on_cpu());
        assert_guarantee_with(&case, &decoded, "a writer", true);
        let (mut reader, region) =
            (Reader::new(Cursor::new(stream)).unwrap(), [7..55, 0..41, 30..70]);
        assert!(*reader.info() == written.info && written.info.rewritable);
        assert!(reader.memory(&region).unwrap() <= limit);
        let expected: Vec<_> = runs(&case.shape, &region).flatten().map(|at| decoded[at]).collect();
        assert!(reader.read::<f64>(&region, &on_cpu()).unwrap() == expected);
        assert!(reader.read::<f64>(&[0..61, 0..1, 0..1], &on_cpu()).is_err());
    }
}

#[test]
fn a_writer_says_who_failed() {
    let case = wave_case(&[8, 16]);
    let writer =
        || Writer::<f64>::new(&case.shape, &options(&case, Codec::Dense), u64::MAX).unwrap();
    let mut out = Cursor::new(Vec::new());
    let failing = writer().write(&mut |_: &[Range<usize>]| Err(io::Error::other("gone")), &mut out);
    assert!(matches!(failing, Err(Error::Read(_))));
    let short = writer().write(&mut |_: &[Range<usize>]| Ok(vec![0.0; 127]), &mut out);
    assert!(matches!(short, Err(Error::Codec(error)) if error.to_string().contains("127 values")));
    let full =
        writer().write(&mut |_: &[Range<usize>]| Ok(case.values.clone()), &mut Cursor::new([0; 9]));
    assert!(matches!(full, Err(Error::Write(_))));
}

/// Shapes and options that each tie slabs together in another way.
fn strict_cases() -> Vec<(Vec<usize>, Options)> {
    let (abs, both) = (
        || Options::new(lopc::Bound::Abs(0.2)).codec(Codec::Strict),
        [Keep::Persistence, Keep::Flow],
    );
    vec![
        (vec![13, 14, 15], abs()),
        (vec![13, 14, 15], Options::new(lopc::Bound::Noa(0.1)).keep(&both).periodic(&[0, 2])),
        (
            vec![13, 14, 15],
            Options::new(lopc::Bound::Rel(0.2)).periodic(&[1]).seams(&[0]).rewritable(true),
        ),
        (vec![9, 10, 11, 3], abs().independent(&[3]).keep(&[Keep::Flow])),
        (vec![3, 9, 10, 11], abs().ghost(1).periodic(&[3])),
        (
            vec![40, 50],
            Options::new(lopc::Bound::Noa(0.1))
                .ghost_cells(&[(0, 3), (2, 0)])
                .valid_range(-0.9, 0.9),
        ),
        (vec![3, 700], abs().independent(&[0, 1])),
    ]
}

#[test]
fn strict_slabs_keep_all_that_one_piece_would_promise() {
    for (shape, options) in strict_cases() {
        let case = wave_case(&shape);
        let stream = in_slabs(&case, &options, 150).unwrap();
        let (info, mut whole) =
            (lopc::info(&stream).unwrap(), lopc::info(&compress(&case, &options)).unwrap());
        (whole.slabs, whole.stream_bytes) = (info.slabs, info.stream_bytes);
        assert!(info == whole && info.slabs > 8, "{info:?}");
        let mut checks = VerifyOptions::for_stream(&info);
        if shape == [40, 50] {
            checks = checks.ghost_cells(&[(0, 3), (2, 0)]);
        }
        let report =
            lopc::verify(&case.values, &decode::<f64>(&stream, &on_cpu()), &shape, &checks)
                .unwrap();
        assert!(
            checks.broken(&report).is_empty() && report.max_error > 0.0,
            "{options:?}: {report:?}"
        );
    }
}

#[test]
fn rounding_in_boxes_gives_the_values_of_one_piece() {
    let noa = || Options::new(lopc::Bound::Noa(0.05));
    for options in [
        noa().keep(&[Keep::Persistence]),
        noa().keep(&[Keep::Flow]).periodic(&[0, 1, 2]),
        noa().ghost(1),
    ] {
        let case = wave_case(&[60, 50, 70]);
        let mut source = |region: &[Range<usize>]| {
            Ok(runs(&case.shape, region).flatten().map(|at| case.values[at]).collect())
        };
        let rounder = Rounder::<f64>::new(&case.shape, &options, 1 << 20).unwrap();
        assert!(rounder.memory() <= 1 << 20 && rounder.partition().regions().len() > 3);
        let shape = rounder.partition().shape().to_vec();
        let mut rounded = vec![0.0; shape.iter().product()];
        let sink = |region: &[Range<usize>], values: Vec<f64>| {
            runs(&shape, region).flatten().zip(values).for_each(|(at, value)| rounded[at] = value);
            Ok(())
        };
        rounder.round(&mut source, sink).unwrap();
        assert!(
            rounded == lopc::round(&case.values, &case.shape, &options).unwrap(),
            "{options:?}"
        );
    }
}
