//! Views to streams and back.

use lopc_format::header::Header;

use super::views::{View, ViewMut};
use crate::compress::{compress, compress_into, header_of_one_piece};
use crate::decompress::decompress_into;
use crate::error::Result;
use crate::options::{DecodeOptions, Options};
use crate::value::Float;

/// [`compress`] for a field with any strides.
pub fn compress_view<T: Float>(view: &View<T>, options: &Options) -> Result<Vec<u8>> {
    header_of_one_piece(T::DTYPE, view.shape(), options)?;
    compress(&view.packed()?, view.shape(), options)
}

/// [`compress_into`] for a field with any strides.
pub fn compress_view_into<T: Float>(
    view: &View<T>,
    options: &Options,
    out: &mut [u8],
) -> Result<usize> {
    header_of_one_piece(T::DTYPE, view.shape(), options)?;
    compress_into(&view.packed()?, view.shape(), options, out)
}

/// Decodes a whole stream into a view of its type and shape.
pub fn decompress_into_view<T: Float>(
    stream: &[u8],
    view: &mut ViewMut<T>,
    options: &DecodeOptions,
) -> Result<()> {
    view.layout.check_receives(Header::read(stream)?.shape.lengths())?;
    view.fill(|values| decompress_into(stream, values, options))
}
