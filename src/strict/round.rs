//! The guarantee of `strict` as ordinary floats.

use lopc_cpu_ref::memory;
use lopc_cpu_ref::strict::{self, Pick, Source, Target};
use lopc_format::header::{Body, Header};
use lopc_format::strict::Parameters;

use super::cpu::with_block;
use crate::compress::{header_of_one_piece, header_of_values};
use crate::device::Device;
use crate::error::{Error, Result};
use crate::options::{Codec, Options};
use crate::value::{DType, Float};
use crate::view::{View, ViewMut};

/// Rounds a field to floats with many trailing zeros that keep all that [`Codec::Strict`] keeps.
///
/// Any lossless codec then shrinks them, best after a byte shuffle, and any program reads them. With
/// ghost cells the result is the interior; see [`Options::stored_shape`]. It runs on the CPU.
///
/// ```
/// use lopc::{Bound, Options};
///
/// let field = [0.0f32, 0.3141, 0.3183, 0.7071, 1.0];
/// let rounded = lopc::round(&field, &[5], &Options::new(Bound::Abs(0.05)))?;
/// assert_eq!(rounded, [0.0, 0.3125, 0.34375, 0.75, 1.0]);
/// # Ok::<(), lopc::Error>(())
/// ```
pub fn round<T: Float>(values: &[T], shape: &[usize], options: &Options) -> Result<Vec<T>> {
    let header = header_of_values(values, shape, &as_strict(options)?)?;
    let mut rounded = memory::zeroed(header.shape.points() as usize)?;
    round_into(values, shape, options, &mut rounded)?;
    Ok(rounded)
}

/// Like [`round`], into `out`, which has exactly the result's points. Returns the absolute bound that
/// the options came to, which is infinite for [`crate::Bound::Rel`].
pub fn round_into<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
    out: &mut [T],
) -> Result<f64> {
    let header = header_of_values(values, shape, &as_strict(options)?)?;
    let stored: Vec<_> = header.shape.lengths().iter().map(|&length| length as usize).collect();
    if header.shape.points() != out.len() as u64 {
        return Err(Error::invalid(format!(
            "the rounded field has {} values, but the output has {}; give it shape {stored:?}",
            header.shape.points(),
            out.len()
        )));
    }
    round_view(&View::contiguous(values, shape)?, options, &mut ViewMut::contiguous(out, &stored)?)
}

/// [`round_into`] from and to memory with any strides.
pub fn round_view<T: Float>(
    view: &View<T>,
    options: &Options,
    out: &mut ViewMut<T>,
) -> Result<f64> {
    pick_from_intervals(view, options, Pick::Roundest, out)
}

/// The lowest and the highest field that `round` may give. Not part of the stable API.
pub fn interval_ends<T: Float>(
    values: &[T],
    shape: &[usize],
    options: &Options,
) -> Result<[Vec<T>; 2]> {
    let stored = options.stored_shape(shape)?;
    let end = |pick| {
        let mut ends = memory::zeroed(stored.iter().product())?;
        pick_from_intervals(
            &View::contiguous(values, shape)?,
            options,
            pick,
            &mut ViewMut::contiguous(&mut ends, &stored)?,
        )?;
        Ok::<_, Error>(ends)
    };
    Ok([end(Pick::Lowest)?, end(Pick::Highest)?])
}

fn pick_from_intervals<T: Float>(
    view: &View<T>,
    options: &Options,
    pick: Pick,
    out: &mut ViewMut<T>,
) -> Result<f64> {
    let options = &as_strict(options)?;
    let (header, parameters) = header(T::DTYPE, view.shape(), options)?;
    out.layout.check_receives(header.shape.lengths())?;
    // SAFETY: the views are borrowed, and have the block's and the header's shape and type.
    let (source, target) = unsafe {
        (
            Source::strided(view.origin.cast(), view.layout.strides()),
            Target::strided(out.origin.cast(), out.layout.strides()),
        )
    };
    let bound = with_block((&header, &parameters), source, view.shape(), options, |cpu, given| {
        strict::round(cpu, given, pick, target)
    })?;
    Ok(if matches!(options.bound, crate::options::Bound::Rel(_)) { f64::INFINITY } else { bound })
}

fn header(dtype: DType, shape: &[usize], options: &Options) -> Result<(Header, Parameters)> {
    let header = header_of_one_piece(dtype, shape, options)?;
    let Body::Strict(parameters) = header.body else { unreachable!("the options name `strict`") };
    Ok((header, parameters))
}

pub(crate) fn as_strict(options: &Options) -> Result<Options> {
    let fault = if options.is_codec_named && options.codec != Codec::Strict {
        format!(
            "has the guarantee of the codec `strict`, not of `{}`; name no codec",
            options.codec
        )
    } else if options.device == Device::Gpu {
        "runs on the CPU; choose the device `auto` or `cpu`".into()
    } else if options.exact_extremes {
        "keeps the least and the greatest value, but cannot take `exact_extremes`; declare the markers with `fill`".into()
    } else {
        return Ok(options.clone().codec(Codec::Strict));
    };
    Err(Error::invalid(format!("`round` {fault}")))
}
