//! Views to streams and back.

use lopc_format::header::Header;

use super::views::{View, ViewMut};
use crate::compress::{compress, compress_into, header_of_one_piece};
use crate::decompress::decompress_into;
use crate::error::Result;
use crate::options::{Bound, DecodeOptions, Options};
use crate::survey::Survey;
use crate::value::Float;
use crate::warning::Warning;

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

/// What [`compress_with_warnings`](crate::compress_with_warnings) would warn of. Under NOA or with a
/// fill, this takes a pass over the values.
pub fn view_warnings<T: Float>(view: &View<T>, options: &Options) -> Vec<Warning> {
    let mut survey = Survey::new(T::DTYPE, &options.clone().threads(1));
    if matches!(options.bound, Bound::Noa(_)) || options.fill.is_some_and(f64::is_finite) {
        view.in_blocks(|values| survey.add(values));
    }
    survey.warnings(view.shape())
}
