//! Streams of every codec and of slabs.

use lopc::{ErrorKind, Info, Values, VerifyOptions};

use crate::common::{Number, bits, on_cpu};
use crate::isa::with_every_isa;
use crate::repair::repaired;

/// Enough for several tiles and for threads.
const MAX_DECODED_BYTES: u64 = 1 << 20;

/// Any bytes are refused, or decode as `info` says and alike with every instruction set.
pub fn stream(input: &[u8]) {
    let _ = lopc::info(input);
    let stream = repaired(input);
    let info = lopc::info(&stream);
    let decoded = with_every_isa(|| {
        let field = lopc::decompress(&stream, &on_cpu().max_decoded_bytes(MAX_DECODED_BYTES));
        field.map_err(|error| error.kind()).map(|field| match field.values {
            Values::F32(values) => (field.shape, bits(&values)),
            Values::F64(values) => (field.shape, bits(&values)),
            _ => unreachable!("there are two types"),
        })
    });
    match (info, decoded) {
        (Ok(info), Ok((shape, bits))) => {
            assert_eq!((&info.shape, info.stream_bytes), (&shape, stream.len() as u64));
            assert_eq!(info.decoded_bytes, (bits.len() * info.dtype.size()) as u64);
            match info.dtype {
                lopc::DType::F32 => check_with_the_checker::<f32>(&info, &bits),
                _ => check_with_the_checker::<f64>(&info, &bits),
            }
        }
        (Ok(info), Err(kind)) if info.decoded_bytes > MAX_DECODED_BYTES => {
            assert_eq!(kind, ErrorKind::LimitExceeded);
        }
        (_, Err(kind)) => {
            assert!(matches!(kind, ErrorKind::DamagedStream | ErrorKind::UnsupportedStream));
        }
        (Err(error), Ok(_)) => panic!("it decodes, but `info` says: {error}"),
    }
}

/// `verify` meets whatever a stream decodes to, and finds no fault between a field and itself.
fn check_with_the_checker<T: Number>(info: &Info, bits: &[u64]) {
    let values: Vec<_> = bits.iter().map(|&bits| T::with_bits(bits)).collect();
    let promised = VerifyOptions::for_stream(info);
    let report = lopc::verify(&values, &values, &info.shape, &promised).unwrap();
    assert_eq!(promised.broken(&report), []);
}
