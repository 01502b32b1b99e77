//! A damaged or crafted stream is an error, or at worst wrong values: never a crash or a huge
//! allocation.

mod common;

use common::{CODECS, compress, on_cpu, options};
use lopc::ErrorKind;
use lopc_format::header::{Body, Header, Shape};
use lopc_format::stream::{Entry, INDEX_ENTRY_BYTES, chunks_offset};
use test_fields::{Bound, Case, noise, waves};

fn streams() -> impl Iterator<Item = Vec<u8>> {
    let shape = [5, 30, 31];
    let mut values: Vec<f32> = waves(&shape).into_iter().map(|wave| wave as f32).collect();
    values[100..130].fill(f32::NAN);
    let case = Case {
        name: "waves".into(),
        shape: shape.into(),
        values,
        bound: Bound::Noa(1e-2),
        fill: None,
    };
    CODECS.iter().map(move |&codec| compress(&case, &options(&case, codec)))
}

fn failure(stream: &[u8]) -> lopc::Error {
    lopc::decompress(stream, &on_cpu()).expect_err("a damaged stream was decoded")
}

fn with_header(stream: &[u8], change: impl FnOnce(&mut Header)) -> Vec<u8> {
    let (mut header, mut stream) = (Header::read(stream).unwrap(), stream.to_vec());
    change(&mut header);
    header.write(&mut stream);
    stream
}

#[test]
fn every_truncation_and_extension_is_an_error() {
    for stream in streams() {
        for length in 0..stream.len() {
            assert_eq!(failure(&stream[..length]).kind(), ErrorKind::DamagedStream);
            assert!(lopc::info(&stream[..length]).is_err());
        }
        assert!(
            failure(&stream[..500])
                .to_string()
                .contains(&format!("has 500 bytes and needs {}", stream.len()))
        );
        assert_eq!(failure(&[&stream[..], &[0]].concat()).kind(), ErrorKind::DamagedStream);
    }
}

#[test]
fn every_flipped_byte_is_an_error() {
    for mut stream in streams() {
        for at in 0..stream.len() {
            for flip in [0xFF, 1 << (at % 8)] {
                stream[at] ^= flip;
                let expected = if (4..6).contains(&at) {
                    ErrorKind::UnsupportedStream
                } else {
                    ErrorKind::DamagedStream
                };
                assert_eq!(failure(&stream).kind(), expected, "byte {at}");
                stream[at] ^= flip;
            }
        }
    }
}

#[test]
fn a_newer_version_and_another_file_type_are_named() {
    let mut stream = streams().next().unwrap();
    stream[4] = 3;
    let message = failure(&stream).to_string();
    assert!(message.contains("format version 3") && message.contains("upgrade"), "{message}");
    assert!(failure(b"\x93NUMPY\x01\x00").to_string().contains("not an LOPC stream"));
}

#[test]
fn absurd_dimensions_are_refused_before_any_allocation() {
    for stream in streams() {
        for shape in
            [[1 << 18, 1 << 18, 1 << 18], [1 << 10, 1 << 10, 1 << 11], [6, 300, 31], [0, 30, 31]]
        {
            let crafted = with_header(&stream, |header| header.shape = Shape::new(shape).unwrap());
            assert!(matches!(
                failure(&crafted).kind(),
                ErrorKind::DamagedStream | ErrorKind::LimitExceeded
            ));
        }
    }
}

#[test]
fn the_ceiling_can_be_set() {
    for stream in streams() {
        let bytes = lopc::info(&stream).unwrap().decoded_bytes;
        assert!(lopc::decompress(&stream, &on_cpu().max_decoded_bytes(bytes)).is_ok());
        let error = lopc::decompress(&stream, &on_cpu().max_decoded_bytes(bytes - 1)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded);
    }
}

#[test]
fn crafted_chunks_with_right_checksums_do_not_crash() {
    for stream in streams() {
        let header = Header::read(&stream).unwrap();
        let mut refused = 0;
        for attempt in 0..3000 {
            let mut crafted = with_header(&stream, |header| match attempt % 10 {
                0 => match &mut header.body {
                    Body::Strict(own) => own.keeps_flow ^= true,
                    Body::Fast(own) => own.largest_subbin = noise(attempt) as u32 >> (attempt % 32),
                    Body::Dense(own) => own.narrow_bins ^= true,
                },
                1 => header.epsilon = f64::from_bits(noise(attempt) >> 2),
                _ => {}
            });
            let (front, mut rest) = crafted.split_at_mut(chunks_offset(&header) as usize);
            for (number, entry) in front[header.bytes()..]
                .as_chunks_mut::<INDEX_ENTRY_BYTES>()
                .0
                .iter_mut()
                .enumerate()
            {
                let chunk = rest.split_off_mut(..Entry::from_bytes(*entry).bytes as usize).unwrap();
                let draw = noise(attempt * 64 + number) as usize;
                // Half of the changes go to the start, where lengths and masks are.
                let reach = if draw.is_multiple_of(2) { chunk.len().min(64) } else { chunk.len() };
                if let Some(byte) = chunk.get_mut((draw >> 16) % reach.max(1)) {
                    *byte = (draw >> 8) as u8;
                }
                *entry = Entry::of(number as u32, chunk).to_bytes();
            }
            if let Err(error) = lopc::decompress(&crafted, &on_cpu()) {
                assert!(!error.to_string().contains("checksum"), "{error}");
                refused += 1;
            }
        }
        assert!(refused > 0);
    }
}
