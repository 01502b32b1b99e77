//! Runs the codecs on the CPU.
//!
//! Values come in as bytes, so that nothing here is generic. The codecs are then compiled once, with
//! this crate's optimisation, and not again in each crate that calls them.

use std::mem::MaybeUninit;

use bytemuck::{cast_slice, cast_slice_mut};
use lopc_cpu_ref::container::Output;
use lopc_cpu_ref::solve::{self, Subbins};
use lopc_cpu_ref::{dense, fast, memory, range};
use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::header::{Codec, Header};
use lopc_format::stream::Stream;
use lopc_format::{Missing, Word};

use crate::value::with_type;
use crate::{DType, Options, Result, device};

/// How a stream is made. All but the first two are for benchmarks and tests.
#[derive(Clone, Copy)]
pub(crate) enum Method {
    Fast,
    Dense,
    /// `fast` with the paper's solver.
    Reference,
    /// `fast` with all subbins zero, which keeps no order.
    BinsAlone,
    /// `dense` in tiles, even where packing the field as `fast` would be shorter.
    Tiles,
}

impl Method {
    pub(crate) fn of(codec: Codec) -> Self {
        match codec {
            Codec::Fast => Self::Fast,
            Codec::Dense => Self::Dense,
        }
    }
}

/// Writes the stream and returns its length. `values` was cast from the header's type.
pub(crate) fn compress(
    options: &Options,
    method: Method,
    mut header: Header,
    values: &[u8],
    output: Output,
) -> Result<usize> {
    let cpu = &device::cpu(options.threads, header.shape.points() as usize)?;
    let written = cpu.install(|| {
        with_type!(DType::of(header.value_type), |T| {
            let values: &[T] = cast_slice(values);
            if header.bound_kind == BoundKind::Noa {
                let (min, max) = match options.key_range {
                    Some([min, max]) => (Word::truncate(min), Word::truncate(max)),
                    None => range::key_range(cpu, values, &Missing::of(&header)),
                };
                header.epsilon = noa_epsilon::<T>(header.bound, min, max);
            }
            match method {
                Method::Fast => fast::compress(cpu, header, values, output),
                Method::Dense => dense::compress(cpu, header, values, output),
                Method::Reference => {
                    fast::compress_with(cpu, header, values, output, solve::paper::subbins)
                }
                Method::BinsAlone => {
                    fast::compress_with(cpu, header, values, output, |_, _| Ok(Subbins::zero()))
                }
                Method::Tiles => dense::compress_with(cpu, header, values, output, |_, _, _| false),
            }
        })
    });
    Ok(written?)
}

/// Decodes into `values`, which was cast from the stream's type and has its number of points.
pub(crate) fn decompress(threads: usize, stream: &Stream, values: &mut [u8]) -> Result<()> {
    let cpu = &device::cpu(threads, stream.header.shape.points() as usize)?;
    let decoded = with_type!(DType::of(stream.header.value_type), |T| match stream.header.codec {
        Codec::Fast => fast::decompress::<T>(cpu, stream, cast_slice_mut(values)),
        Codec::Dense => dense::decompress::<T>(cpu, stream, cast_slice_mut(values)),
    });
    Ok(decoded?)
}

/// Copies a stream into a binding's own new buffer, which on one thread would hold up many cores.
pub fn copy_to_fresh(threads: usize, stream: &[u8], room: &mut [MaybeUninit<u8>]) -> Result<()> {
    memory::copy_to_fresh(&device::cpu(threads, stream.len())?, stream, room);
    Ok(())
}
