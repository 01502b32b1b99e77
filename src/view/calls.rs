//! Views to streams and back.

use lopc_cpu_ref::container::Output;
use lopc_cpu_ref::strict::{Source, Target, compress_block, decompress_to};
use lopc_format::header::{Body, Header};
use lopc_format::stream::Stream;

use super::views::{View, ViewMut};
use crate::compress::{header_of_one_piece, write};
use crate::decode_options::DecodeOptions;
use crate::decompress::{check_destination, decompress_into};
use crate::device::{self, Device};
use crate::error::Result;
use crate::options::{Bound, Options};
use crate::strict::cpu::with_block;
use crate::survey::Survey;
use crate::value::Float;
use crate::warning::Warning;

/// [`compress`](crate::compress) for a field with any strides.
///
/// `strict` reads it where it lies, on the CPU unless the device is `Gpu`. Otherwise a view that is
/// not contiguous is copied first.
pub fn compress_view<T: Float>(view: &View<T>, options: &Options) -> Result<Vec<u8>> {
    let mut stream = Vec::new();
    write_view(view, options, Output::Growing(&mut stream))?;
    stream.shrink_to_fit();
    Ok(stream)
}

/// [`compress_view`] into the start of `out`. Returns the stream's length.
pub fn compress_view_into<T: Float>(
    view: &View<T>,
    options: &Options,
    out: &mut [u8],
) -> Result<usize> {
    write_view(view, options, Output::Fixed(out))
}

fn write_view<T: Float>(view: &View<T>, options: &Options, output: Output) -> Result<usize> {
    let header = header_of_one_piece(T::DTYPE, view.shape(), options)?;
    match &header.body {
        Body::Strict(parameters)
            if options.device != Device::Gpu && !view.layout.is_contiguous() =>
        {
            // SAFETY: the view is borrowed, and has the block's shape and the header's type.
            let source = unsafe { Source::strided(view.origin.cast(), view.layout.strides()) };
            with_block((&header, parameters), source, view.shape(), options, |cpu, given| {
                compress_block(cpu, given, output)
            })
        }
        _ => write(&view.packed()?, view.shape(), options, output),
    }
}

/// Decodes a whole stream into a view of its type and shape. As in [`compress_view`], `strict` needs
/// no copy.
pub fn decompress_into_view<T: Float>(
    stream: &[u8],
    view: &mut ViewMut<T>,
    options: &DecodeOptions,
) -> Result<()> {
    let header = Header::read(stream)?;
    view.layout.check_receives(header.shape.lengths())?;
    let is_in_place =
        options.device != Device::Gpu && !view.layout.is_contiguous() && header.slabs.is_none();
    match &header.body {
        Body::Strict(parameters) if is_in_place => {
            let (stream, points) = (Stream::read(stream)?, view.layout.points());
            check_destination(&header, T::DTYPE, points)?;
            // SAFETY: the view is borrowed, and has the stream's shape and type.
            let target = unsafe { Target::strided(view.origin.cast(), view.layout.strides()) };
            Ok(decompress_to(&device::cpu(options.threads, points)?, &stream, parameters, target)?)
        }
        _ => view.fill(|values| decompress_into(stream, values, options)),
    }
}

/// What [`compress_with_warnings`](crate::compress_with_warnings) would warn of. Under NOA or with a
/// fill, this takes a pass over the values.
pub fn view_warnings<T: Float>(view: &View<T>, options: &Options) -> Vec<Warning> {
    let mut survey = Survey::new(T::DTYPE, &options.clone().threads(1));
    if matches!(options.bound, Bound::Noa(_)) || options.fill.is_some_and(f64::is_finite) {
        view.in_blocks(|values| survey.add(values));
    }
    survey.warnings(view.shape())
}
