//! Puts a box together from the pieces of a stream that it meets.

use std::ops::Range;

use lopc_cpu_ref::{memory, region};

use super::piece;
use crate::slabs::contents::{Contents, within};
use crate::{DType, DecodeOptions, Error, ErrorKind, Field, Float, Info, Result, Values};

/// Decodes a box of a stream's field: a range for each axis, slowest first.
///
/// With `fast` and `strict` only the chunks that hold the box are read and checked, and in a stream
/// of slabs only those slabs, so `stream` may be a mapped file. `dense` decodes the field, or each
/// such slab, in memory of its own; [`DecodeOptions::max_decoded_bytes`] applies to that too.
///
/// ```
/// use lopc::{Bound, DecodeOptions, Options};
///
/// let field: Vec<f32> = (0..200 * 300).map(|point| point as f32).collect();
/// let stream = lopc::compress(&field, &[200, 300], &Options::new(Bound::Abs(0.0)))?;
/// let part = lopc::decompress_region(&stream, &[1..3, 10..12], &DecodeOptions::new())?;
/// assert_eq!(part.values.into_vec::<f32>().unwrap(), [310.0, 311.0, 610.0, 611.0]);
/// # Ok::<(), lopc::Error>(())
/// ```
pub fn decompress_region(
    stream: &[u8],
    region: &[Range<usize>],
    options: &DecodeOptions,
) -> Result<Field> {
    let info = crate::info(stream)?;
    check_region(&info.shape, region)?;
    let (dtype, points) = (info.dtype, region::points(region));
    options.check_size(&Info { decoded_bytes: points as u64 * dtype.size() as u64, ..info })?;
    let values = match dtype {
        DType::F32 => Values::F32(decode_new(stream, region, options)?),
        DType::F64 => Values::F64(decode_new(stream, region, options)?),
    };
    Ok(Field { shape: region::lengths(region), values })
}

fn decode_new<T: Float>(
    stream: &[u8],
    region: &[Range<usize>],
    options: &DecodeOptions,
) -> Result<Vec<T>> {
    let mut values = memory::zeroed(region::points(region))?;
    decompress_region_into(stream, region, &mut values, options)?;
    Ok(values)
}

/// [`decompress_region`] into `out`, which must have the stream's type and the box's number of points.
pub fn decompress_region_into<T: Float>(
    stream: &[u8],
    region: &[Range<usize>],
    out: &mut [T],
    options: &DecodeOptions,
) -> Result<()> {
    let contents = Contents::of(stream)?;
    check_region(&contents.info.shape, region)?;
    contents.assemble(|place| Ok(within(stream, &place)), region, out, options)
}

impl Contents {
    /// Decodes a box that lies within the field. `read` gives a range of the whole stream.
    pub fn assemble<T: Float, B: AsRef<[u8]>, E: From<Error>>(
        &self,
        mut read: impl FnMut(Range<u64>) -> Result<B, E>,
        region: &[Range<usize>],
        out: &mut [T],
        options: &DecodeOptions,
    ) -> Result<(), E> {
        check_destination(self.info.dtype, region, out)?;
        for (piece, part) in self.pieces_of(region) {
            if part == region {
                return self.decode_region(piece, read, region, out, options);
            }
            let mut values = memory::zeroed(region::points(&part)).map_err(Error::from)?;
            self.decode_region(piece, &mut read, &part, &mut values, options)?;
            region::copy_shared((&values, &part), (out, region));
        }
        Ok(())
    }

    /// The pieces that a box meets, each with its part of the box.
    pub fn pieces_of(&self, region: &[Range<usize>]) -> Vec<(usize, Vec<Range<usize>>)> {
        let parts = self.partition.regions().map(|piece| region::intersection(&piece, region));
        // The one piece of an empty field is still checked.
        parts
            .enumerate()
            .filter(|(_, part)| region::points(part) > 0 || self.partition.is_whole())
            .collect()
    }

    /// For a part that [`Self::pieces_of`] gave: the bytes of the stream that decoding it holds, and
    /// the most points that it decodes at once.
    pub fn cost_of<B: AsRef<[u8]>, E: From<Error>>(
        &self,
        piece: usize,
        read: impl FnMut(Range<u64>) -> Result<B, E>,
        part: &[Range<usize>],
    ) -> Result<(u64, u64), E> {
        let place = &self.places[piece];
        let (bytes, is_whole) = match self.partition.is_whole() {
            true => piece::cost(place.end, read, part)?,
            false => (place.end - place.start, true),
        };
        let decoded = if is_whole { &self.partition.region(piece) } else { part };
        Ok((bytes, region::points(decoded) as u64))
    }

    /// Decodes a part that [`Self::pieces_of`] gave. `read` gives a range of the whole stream.
    pub fn decode_region<T: Float, B: AsRef<[u8]>, E: From<Error>>(
        &self,
        piece: usize,
        mut read: impl FnMut(Range<u64>) -> Result<B, E>,
        part: &[Range<usize>],
        out: &mut [T],
        options: &DecodeOptions,
    ) -> Result<(), E> {
        check_destination(self.info.dtype, part, out)?;
        let place = self.places[piece].clone();
        if self.partition.is_whole() {
            return piece::decode(place.end, read, part, out, options);
        }
        // Only a slab's checksum, which covers all of it, ties it to its place.
        let bytes = read(place)?;
        let slab = self.open(piece, bytes.as_ref())?;
        let read =
            |place: Range<u64>| Ok::<_, Error>(&slab[place.start as usize..place.end as usize]);
        let wanted = region::relative(part, &self.partition.region(piece));
        Ok(piece::decode(slab.len() as u64, read, &wanted, out, options)?)
    }
}

pub(crate) fn check_region(shape: &[usize], region: &[Range<usize>]) -> Result<()> {
    if region.len() != shape.len() {
        return Err(Error::invalid(format!(
            "the region has {} ranges, but the stream's shape is {shape:?}; give one for each axis",
            region.len()
        )));
    }
    let is_wrong =
        |&axis: &usize| region[axis].start > region[axis].end || region[axis].end > shape[axis];
    match (0..shape.len()).find(is_wrong) {
        None => Ok(()),
        Some(axis) => Err(Error::invalid(format!(
            "the region has {:?} on axis {axis}; give a range within 0..{}",
            region[axis], shape[axis]
        ))),
    }
}

fn check_destination<T: Float>(stored: DType, region: &[Range<usize>], out: &[T]) -> Result<()> {
    let (needed, given) = (region::points(region), out.len());
    if stored != T::DTYPE {
        return Err(Error::invalid(format!(
            "the stream holds {stored} values, but the output is {}; decode into {stored}",
            T::DTYPE
        )));
    }
    if needed == given {
        return Ok(());
    }
    let kind = if needed > given { ErrorKind::OutputTooSmall } else { ErrorKind::InvalidArgument };
    let shape = region::lengths(region);
    let message = format!(
        "the region has {needed} values, but the output has {given}; give it shape {shape:?}"
    );
    Err(Error::new(kind, message))
}
