//! The calls on host memory.

use std::ffi::c_void;

use lopc::bindings::Spelling;
use lopc::{Bound, Options, Survey};

use crate::dtype::{lopc_dtype, with_dtype};
use crate::info::lopc_info;
use crate::options::lopc_options;
use crate::pointers::{self, check_buffers, result, slice, slice_mut, span};
use crate::status::{Failure, lopc_status, report, set_message, warn};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_max_compressed_size(
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
    size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let size = result("size", size, 0)?;
        let (shape, options) =
            (pointers::shape(rank, shape)?, lopc_options::for_compressing(options)?);
        *size = with_dtype!(dtype, T => lopc::max_compressed_size::<T>(shape, &options)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_compress(
    values: *const c_void,
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
    compressed: *mut c_void,
    capacity: usize,
    size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let size = result("size", size, 0)?;
        let (shape, options) =
            (pointers::shape(rank, shape)?, lopc_options::for_compressing(options)?);
        *size = with_dtype!(dtype, T => {
            let capacity = capacity.min(lopc::max_compressed_size::<T>(shape, &options)?);
            let (values, points) = (values.cast::<T>(), pointers::points(shape));
            check_buffers((values, points), (compressed, capacity))?;
            let out = slice_mut("compressed", compressed.cast(), capacity)?;
            let values = slice("values", values, points)?;
            let (length, warnings) = lopc::compress_into_with_warnings(values, shape, &options, out)?;
            warn(&warnings);
            length
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_round(
    values: *const c_void,
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
    rounded: *mut c_void,
    points: usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let (shape, options) =
            (pointers::shape(rank, shape)?, lopc_options::for_compressing(options)?);
        with_dtype!(dtype, T => {
            let (values, rounded) = (values.cast::<T>(), rounded.cast::<T>());
            let (from, to) = (span("values", values, pointers::points(shape))?, span("rounded", rounded, points)?);
            if from.start < to.end && to.start < from.end {
                return Err(Failure::invalid("`values` and `rounded` overlap; rounding reads each point's neighbours, so pass two buffers"));
            }
            let (values, out) = (slice("values", values, pointers::points(shape))?, slice_mut("rounded", rounded, points)?);
            warn(&lopc::round_with_warnings(values, shape, &options, out)?);
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_inspect(
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    info: *mut lopc_info,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        lopc_info::answer(info, options, size, |size| {
            Ok(lopc::info(slice("compressed", compressed.cast(), size)?)?)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_stream_size(
    compressed: *const c_void,
    available: usize,
    size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let size = result("size", size, 0)?;
        *size = lopc::stream_length(slice("compressed", compressed.cast(), available)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_decompress(
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    values: *mut c_void,
    dtype: lopc_dtype,
    points: usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let options = lopc_options::for_decoding(options)?;
        with_dtype!(dtype, T => {
            let values = values.cast::<T>();
            check_buffers((values, points), (compressed, size))?;
            let stream = slice("compressed", compressed.cast(), size)?;
            Ok(lopc::decompress_into(stream, slice_mut("values", values, points)?, &options)?)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_suspected_fill(
    values: *const c_void,
    dtype: lopc_dtype,
    points: usize,
    found: *mut i32,
    fill: *mut f64,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let (found, fill) = (result("found", found, 0)?, result("fill", fill, 0.0)?);
        let suspects = with_dtype!(dtype, T => {
            let options = Options::new(Bound::Noa(0.0)).threads(1);
            let mut survey = Survey::new(<T as lopc::Float>::DTYPE, &options);
            survey.add(slice("values", values.cast::<T>(), points)?);
            set_message(survey.warnings(&[]).first().map(|warning| warning.text(Spelling::C)));
            survey.suspected_fills()
        });
        if let Some(&suspect) = suspects.first() {
            (*found, *fill) = (1, suspect);
        }
        Ok(())
    })
}
