//! `lopc_box` and `lopc_outcome`, and batches in host memory.

use std::ffi::c_void;

use crate::dtype::{LOPC_F32, lopc_dtype, with_dtype};
use crate::options::lopc_options;
use crate::pointers::{slice, slice_mut};
use crate::status::{
    Failure, LOPC_ERROR_INVALID_ARGUMENT, LOPC_ERROR_OUTPUT_TOO_SMALL, LOPC_OK, Result,
    lopc_status, report,
};
use crate::view::{check_apart, lopc_view};

#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct lopc_box {
    pub view: lopc_view,
    pub options: *const lopc_options,
    pub compressed: *mut c_void,
    pub size: usize,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct lopc_outcome {
    pub size: u64,
    pub status: lopc_status,
    pub reserved: u32,
}

/// What `convert` makes of each box. A failure names its box.
pub(crate) fn each<'a, R>(
    boxes: &'a [lopc_box],
    convert: impl Fn(&'a lopc_box) -> Result<R>,
) -> Result<Vec<R>> {
    (0..)
        .zip(boxes)
        .map(|(number, each)| convert(each).map_err(|failure| failure.of_box(number)))
        .collect()
}

/// The boxes and their one type, the threads, and the outcomes as they stay if no box is begun.
unsafe fn arguments<'a>(
    (boxes, outcomes): (*const lopc_box, *mut lopc_outcome),
    count: usize,
    threads: i32,
) -> Result<(&'a [lopc_box], lopc_dtype, usize, &'a mut [lopc_outcome])> {
    // SAFETY: the callers pass pointers that are as lopc.h asks.
    let outcomes = unsafe { slice_mut("outcomes", outcomes, count) }?;
    outcomes.fill(lopc_outcome { size: 0, status: LOPC_ERROR_INVALID_ARGUMENT, reserved: 0 });
    // SAFETY: as above.
    let boxes = unsafe { slice("boxes", boxes, count) }?;
    let dtype = boxes.first().map_or(LOPC_F32, |first| first.view.dtype);
    if boxes.iter().any(|each| each.view.dtype != dtype) {
        return Err(Failure::invalid("the boxes differ in `dtype`; make a batch for each type"));
    }
    let threads = usize::try_from(threads).map_err(|_| {
        Failure::invalid(format!("`threads` is {threads}; give a count, or 0 for all cores"))
    })?;
    Ok((boxes, dtype, threads, outcomes))
}

/// Fills in the outcomes, and returns the first failure.
fn tell(outcomes: &mut [lopc_outcome], results: impl Iterator<Item = (usize, Result)>) -> Result {
    let mut first = Ok(());
    for (number, (outcome, (size, result))) in outcomes.iter_mut().zip(results).enumerate() {
        let status = result.as_ref().map_or_else(Failure::status, |()| LOPC_OK);
        *outcome = lopc_outcome { size: size as u64, status, reserved: 0 };
        first = first.and(result.map_err(|failure| failure.of_box(number)));
    }
    first
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_compress_batch(
    boxes: *const lopc_box,
    count: usize,
    threads: i32,
    outcomes: *mut lopc_outcome,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks. No stream is stored until all boxes have been read.
    report(|| unsafe {
        let (boxes, dtype, threads, outcomes) = arguments((boxes, outcomes), count, threads)?;
        let streams = with_dtype!(dtype, T => {
            let fields = each(boxes, |each| {
                let view = each.view.for_reading::<T>()?;
                check_apart(view.addresses(), each.compressed, each.size)?;
                Ok((view, lopc_options::for_compressing(each.options)?))
            })?;
            lopc::compress_batch(&fields, threads)?
        });
        let store = |(each, stream): (&lopc_box, lopc::Result<Vec<u8>>)| match stream {
            Err(error) => (0, Err(error.into())),
            Ok(stream) if stream.len() > each.size => {
                let message = format!(
                    "the stream needs {} bytes, but has room for {}; size it with lopc_max_compressed_size",
                    stream.len(),
                    each.size
                );
                (stream.len(), Err(Failure::new(LOPC_ERROR_OUTPUT_TOO_SMALL, message)))
            }
            Ok(stream) => {
                each.compressed
                    .cast::<u8>()
                    .copy_from_nonoverlapping(stream.as_ptr(), stream.len());
                (stream.len(), Ok(()))
            }
        };
        tell(outcomes, boxes.iter().zip(streams).map(store))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_decompress_batch(
    boxes: *const lopc_box,
    count: usize,
    threads: i32,
    outcomes: *mut lopc_outcome,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks, which includes that no two boxes share a point.
    report(|| unsafe {
        let (boxes, dtype, threads, outcomes) = arguments((boxes, outcomes), count, threads)?;
        with_dtype!(dtype, T => {
            let mut fields = each(boxes, |each| {
                lopc_options::for_decoding(each.options).map(drop)?;
                let view = each.view.for_writing::<T>()?;
                check_apart(view.addresses(), each.compressed, each.size)?;
                let buffer = slice("compressed", each.compressed.cast::<u8>(), each.size)?;
                // The decoder says what is wrong with a buffer that holds no whole stream.
                Ok((lopc::stream_length(buffer).ok().and_then(|length| buffer.get(..length)).unwrap_or(buffer), view))
            })?;
            let results = lopc::decompress_batch(&mut fields, threads)?;
            let with_size = |(result, (stream, _)): (lopc::Result<()>, &(&[u8], _))| {
                (if result.is_ok() { stream.len() } else { 0 }, result.map_err(Failure::from))
            };
            tell(outcomes, results.into_iter().zip(&fields).map(with_size))
        })
    })
}
