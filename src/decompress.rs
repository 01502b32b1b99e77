//! Streams to fields.

use lopc_cpu_ref::{memory, region};
use lopc_format::header::Header;
use lopc_format::stream::Stream;

use crate::inspect::info;
use crate::slabs::contents::{Contents, within};
use crate::{DType, DecodeOptions, Error, ErrorKind, Field, Float, Result, Values, cpu, gpu};

/// Decodes a whole stream into a new field of the type and shape that it was compressed with.
pub fn decompress(stream: &[u8], options: &DecodeOptions) -> Result<Field> {
    let info = info(stream)?;
    options.check_size(&info)?;
    let points = info.shape.iter().product();
    let values = match info.dtype {
        DType::F32 => Values::F32(decode_new(stream, points, options)?),
        DType::F64 => Values::F64(decode_new(stream, points, options)?),
    };
    Ok(Field { shape: info.shape, values })
}

fn decode_new<T: Float>(stream: &[u8], points: usize, options: &DecodeOptions) -> Result<Vec<T>> {
    let mut values = memory::zeroed(points)?;
    decompress_into(stream, &mut values, options)?;
    Ok(values)
}

/// Decodes a whole stream into `out`, which must have its type and exactly its number of points.
pub fn decompress_into<T: Float>(
    stream: &[u8],
    out: &mut [T],
    options: &DecodeOptions,
) -> Result<()> {
    if Header::read(stream)?.slabs.is_some() {
        return decompress_slabs(stream, out, options);
    }
    let (bytes, stream) = (stream, Stream::read(stream)?);
    check_destination(&stream.header, T::DTYPE, out.len())?;
    let values = bytemuck::cast_slice_mut(out);
    if gpu::slices::decompress(options.device, &stream.header, bytes, values)?.is_some() {
        return Ok(());
    }
    cpu::decompress(options.threads, &stream, values)
}

fn decompress_slabs<T: Float>(stream: &[u8], out: &mut [T], options: &DecodeOptions) -> Result<()> {
    let contents = Contents::of(stream)?;
    check_destination(&contents.header, T::DTYPE, out.len())?;
    let field = region::whole(&contents.info.shape);
    let mut buffer = memory::zeroed::<T>(contents.partition.largest() as usize)?;
    for (slab, (part, place)) in contents.partition.regions().zip(&contents.places).enumerate() {
        let values = &mut buffer[..region::points(&part)];
        decompress_into(contents.open(slab, within(stream, place))?, values, options)?;
        region::copy_shared((values, &part), (out, &field));
    }
    Ok(())
}

/// Checks that a stream decodes to `points` values of this type.
pub(crate) fn check_destination(header: &Header, dtype: DType, points: usize) -> Result<()> {
    let (stored, needed) = (DType::of(header.value_type), header.shape.points());
    if stored != dtype {
        return Err(Error::invalid(format!(
            "the stream holds {stored} values, but the output is {dtype}; decode into {stored} (narrowing afterwards can break the order)"
        )));
    }
    if needed != points as u64 {
        let kind = if needed > points as u64 {
            ErrorKind::OutputTooSmall
        } else {
            ErrorKind::InvalidArgument
        };
        let shape = header.shape.lengths();
        return Err(Error::new(
            kind,
            format!(
                "the stream holds {needed} values, but the output has {points}; give it shape {shape:?}"
            ),
        ));
    }
    Ok(())
}
