//! Fields to streams.

use lopc_cpu_ref::container::Output;
use lopc_cpu_ref::strict::{Given, Source, compress_block};
use lopc_format::header::{Body, Header};
use lopc_format::limits::MAX_POINTS;
use lopc_format::stream::max_stream_bytes;

use crate::strict::cpu::with_block;
use crate::{DType, Error, Float, Options, Result, cpu, gpu};

/// Compresses a field whose `values` are in C order. The shape lists the slowest axis first.
pub fn compress<T: Float>(values: &[T], shape: &[usize], options: &Options) -> Result<Vec<u8>> {
    let mut stream = Vec::new();
    write(values, shape, options, Output::Growing(&mut stream))?;
    stream.shrink_to_fit();
    Ok(stream)
}

/// Like [`compress`], into the start of `out`. Returns the stream's length.
///
/// [`max_compressed_size`] bytes are always enough. With too few, the error says how many it takes.
pub fn compress_into<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    out: &mut [u8],
) -> Result<usize> {
    write(values, shape, options, Output::Fixed(out))
}

/// The most bytes that a field of this type and shape can compress to.
pub fn max_compressed_size<T: Float>(shape: &[usize], options: &Options) -> Result<usize> {
    let bytes = max_stream_bytes(&header_of_one_piece(T::DTYPE, shape, options)?)?;
    usize::try_from(bytes).map_err(|_| lopc_format::Error::OutOfMemory { bytes }.into())
}

pub(crate) fn write<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    mut output: Output,
) -> Result<usize> {
    let header = header_of_values(values, shape, options)?;
    let (bytes, most) = (bytemuck::cast_slice(values), max_compressed_size::<T>(shape, options)?);
    if let Some(length) =
        gpu::slices::compress((options, shape), &header, bytes, most, &mut output)?
    {
        return Ok(length);
    }
    if let Body::Strict(parameters) = &header.body {
        let lengths = options.block(shape)?.shape;
        // SAFETY: it is used with this shape, and with the header's type.
        let source = unsafe { Source::contiguous(values, lengths.lengths()) };
        let compress = |cpu: &_, given: &Given| compress_block(cpu, given, output);
        return with_block((&header, parameters), source, shape, options, compress);
    }
    cpu::compress(options, &header, bytes, output)
}

/// [`Options::header`] for a field that is not cut into slabs.
pub(crate) fn header_of_one_piece(
    dtype: DType,
    shape: &[usize],
    options: &Options,
) -> Result<Header> {
    let header = options.header(dtype, shape)?;
    let points = header.shape.points();
    if points > MAX_POINTS {
        return Err(Error::invalid(format!(
            "shape {shape:?} has {points} points, and at most {MAX_POINTS} are compressed in one piece; \
             cut it into blocks with seams, or let the command `lopc` work in slabs"
        )));
    }
    Ok(header)
}

/// [`header_of_one_piece`], once the values are known to fill the shape.
pub(crate) fn header_of_values<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<Header> {
    header_of_points(T::DTYPE, values.len(), shape, options)
}

/// [`header_of_values`] for so many values, wherever they are.
pub(crate) fn header_of_points(
    dtype: DType,
    given: usize,
    shape: &[usize],
    options: &Options,
) -> Result<Header> {
    let header = header_of_one_piece(dtype, shape, options)?;
    let points = options.block(shape)?.shape.points();
    if points != given as u64 {
        return Err(Error::invalid(format!(
            "shape {shape:?} has {points} points, but there are {given} values; give the shape of these values"
        )));
    }
    Ok(header)
}
