//! Batches in device memory.

use std::ffi::c_void;

use lopc::gpu::{Batch, Compressor, DeviceBytes};

use crate::batch::{each, lopc_box, lopc_outcome};
use crate::gpu::{compressor, lopc_cuda_stream, lopc_gpu};
use crate::options::lopc_options;
use crate::pointers::{result, slice};
use crate::status::{Result, lopc_status, report};

pub struct lopc_gpu_batch(Batch);

/// # Safety
///
/// The pointers are as lopc.h asks.
unsafe fn prepare(
    gpu: *mut lopc_gpu,
    (boxes, count): (*const lopc_box, usize),
    (batch, scratch_size): (*mut *mut lopc_gpu_batch, *mut usize),
    make: impl FnOnce(&mut Compressor, &[lopc_box]) -> Result<Batch>,
) -> lopc_status {
    // SAFETY: the caller's promise.
    report(|| unsafe {
        let (batch, size) = (
            result("batch", batch, std::ptr::null_mut())?,
            result("scratch_size", scratch_size, 0)?,
        );
        let made = make(compressor(gpu)?, slice("boxes", boxes, count)?)?;
        *size = made.scratch_size();
        *batch = Box::into_raw(Box::new(lopc_gpu_batch(made)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_prepare_compress_batch(
    gpu: *mut lopc_gpu,
    boxes: *const lopc_box,
    count: usize,
    batch: *mut *mut lopc_gpu_batch,
    scratch_size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    unsafe {
        prepare(gpu, (boxes, count), (batch, scratch_size), |compressor, boxes| {
            let boxes = each(boxes, |each| {
                let out = DeviceBytes::new(each.compressed, each.size);
                Ok((each.view.on_device()?, lopc_options::for_compressing(each.options)?, out))
            })?;
            Ok(compressor.prepare_compress_batch(&boxes)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_prepare_decompress_batch(
    gpu: *mut lopc_gpu,
    boxes: *const lopc_box,
    count: usize,
    batch: *mut *mut lopc_gpu_batch,
    scratch_size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    unsafe {
        prepare(gpu, (boxes, count), (batch, scratch_size), |compressor, boxes| {
            let boxes = each(boxes, |each| {
                lopc_options::for_decoding(each.options).map(drop)?;
                Ok((DeviceBytes::new(each.compressed, each.size), each.view.on_device()?))
            })?;
            Ok(compressor.prepare_decompress_batch(&boxes)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_run_batch(
    gpu: *mut lopc_gpu,
    batch: *const lopc_gpu_batch,
    scratch: *mut c_void,
    scratch_size: usize,
    outcomes: *mut lopc_outcome,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks, and the two outcomes have one layout.
    report(|| unsafe {
        let (batch, scratch) =
            (&slice("batch", batch, 1)?[0].0, DeviceBytes::new(scratch, scratch_size));
        Ok(compressor(gpu)?.run_batch(batch, scratch, outcomes.cast(), stream)?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_batch_destroy(batch: *mut lopc_gpu_batch) {
    if !batch.is_null() {
        // SAFETY: `prepare` made it, and the caller gives it up.
        let _ = lopc_boundary::enter(|| drop(unsafe { Box::from_raw(batch) }));
    }
}
