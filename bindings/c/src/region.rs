//! Decoding a box of a stream.

use std::ffi::c_void;

use crate::dtype::{lopc_dtype, with_dtype};
use crate::options::lopc_options;
use crate::pointers::{check_buffers, slice, slice_mut};
use crate::status::{lopc_status, report};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_decompress_region(
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    rank: usize,
    start: *const usize,
    count: *const usize,
    values: *mut c_void,
    dtype: lopc_dtype,
    points: usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, and the two buffers are checked to lie apart.
    report(|| unsafe {
        let options = lopc_options::for_decoding(options)?;
        let count = crate::pointers::shape(rank, count)?;
        let ranges = slice("start", start, rank)?.iter().zip(count);
        let region: Vec<_> =
            ranges.map(|(&from, &count)| from..from.saturating_add(count)).collect();
        with_dtype!(dtype, T => {
            let values = values.cast::<T>();
            check_buffers((values, points), (compressed, size))?;
            let stream = slice("compressed", compressed.cast(), size)?;
            let out = slice_mut("values", values, points)?;
            Ok(lopc::decompress_region_into(stream, &region, out, &options)?)
        })
    })
}
