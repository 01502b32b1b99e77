//! The way into the codecs, and the one place in this crate that lists them.
//!
//! Values come in as bytes, so that nothing here is generic. The codecs are then compiled once, in
//! this crate, and not again whenever a caller changes.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use lopc_format::header::{Body, Header};
use lopc_format::stream::{self, Chunk, Stream};
use lopc_format::{Error, Way};

use crate::container::Output;
use crate::{Cpu, dense, fast, range, strict};

/// Evaluates an expression with a name for the module of a header's codec, and one for its
/// parameters. Each such module has `compress`, `decompress` and `working_bytes`.
macro_rules! with_codec {
    ($header:expr, |$codec:ident, $parameters:ident| $work:expr) => {
        match &$header.body {
            Body::Fast($parameters) => {
                use fast as $codec;
                $work
            }
            Body::Dense($parameters) => {
                use dense as $codec;
                $work
            }
            Body::Strict($parameters) => {
                use strict as $codec;
                $work
            }
        }
    };
}

/// Writes the stream of `values`, which were cast from the header's type, and returns its length.
///
/// The header says what the user chose; all that depends on the values is filled in here. `key_range`
/// saves a pass if the caller already knows [`range::key_range`].
pub fn compress(
    cpu: &Cpu,
    header: &Header,
    values: &[u8],
    key_range: Option<[i64; 2]>,
    output: Output,
) -> Result<usize, Error> {
    cpu.install(|| {
        with_real!(header.value_type, |T| {
            let values: &[T] = cast_slice(values);
            let header = range::surveyed(cpu, stream::begin(header)?, values, key_range);
            with_codec!(header, |codec, own| codec::compress(cpu, header, own, values, output))
        })
    })
}

/// Decodes into `values`, which were cast from the stream's type and are as many as its points.
pub fn decompress(cpu: &Cpu, stream: &Stream, values: &mut [u8]) -> Result<(), Error> {
    with_real!(stream.header.value_type, |T| {
        let values: &mut [T] = cast_slice_mut(values);
        with_codec!(stream.header, |codec, own| codec::decompress(cpu, stream, own, values))
    })
}

/// The rising numbers of the chunks that a box needs. `None` if only the whole field can be decoded.
pub fn region_chunks(header: &Header, region: &[Range<usize>]) -> Option<Vec<u32>> {
    match header.body {
        Body::Fast(_) => Some(fast::region::chunks(header, region)),
        Body::Dense(_) => None,
        Body::Strict(own) => Some(strict::region::chunks(header, &own, region)),
    }
}

/// Decodes a box into `values`, from the chunks that [`region_chunks`] named.
pub fn decompress_region(
    cpu: &Cpu,
    header: &Header,
    chunks: &[Chunk],
    region: &[Range<usize>],
    values: &mut [u8],
) -> Result<(), Error> {
    with_real!(header.value_type, |T| {
        let values: &mut [T] = cast_slice_mut(values);
        match &header.body {
            Body::Fast(own) => fast::region::decompress(cpu, header, own, chunks, region, values),
            Body::Dense(_) => unreachable!("it names no chunks"),
            Body::Strict(own) => {
                strict::region::decompress(cpu, header, own, chunks, region, values)
            }
        }
    })
}

/// The memory that a call takes at its peak, beside the values, the stream and each thread's small
/// buffers. Of the header, only the codec, the value type, the shape and the seams count.
pub fn working_bytes(header: &Header, way: Way) -> u64 {
    with_codec!(header, |codec, own| codec::working_bytes(header, own, way))
}
