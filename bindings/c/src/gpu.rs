//! The calls on device memory.

use std::ffi::c_void;

use lopc::gpu::Compressor;

use crate::dtype::{lopc_dtype, with_dtype};
use crate::info::lopc_info;
use crate::options::lopc_options;
use crate::pointers::{self, check_buffers, result, slice_mut, span};
use crate::status::{Failure, Result, lopc_status, report};

pub const LOPC_CURRENT_CONTEXT: i32 = -1;

pub type lopc_cuda_stream = *mut c_void;

pub struct lopc_gpu(Compressor);

/// # Safety
///
/// `gpu` is null, or a live handle that no other call is using.
pub(crate) unsafe fn compressor<'a>(gpu: *mut lopc_gpu) -> Result<&'a mut Compressor> {
    // SAFETY: the caller's promise.
    Ok(&mut unsafe { slice_mut("gpu", gpu, 1) }?[0].0)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_create(ordinal: i32, gpu: *mut *mut lopc_gpu) -> lopc_status {
    report(|| {
        // SAFETY: the pointer is as lopc.h asks.
        let gpu = unsafe { result("gpu", gpu, std::ptr::null_mut()) }?;
        let compressor = match ordinal {
            0.. => Compressor::on_device(ordinal as u32)?,
            LOPC_CURRENT_CONTEXT => Compressor::new()?,
            _ => {
                return Err(Failure::invalid(format!(
                    "`ordinal` is {ordinal}; give a device's number or LOPC_CURRENT_CONTEXT"
                )));
            }
        };
        *gpu = Box::into_raw(Box::new(lopc_gpu(compressor)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_destroy(gpu: *mut lopc_gpu) {
    if !gpu.is_null() {
        // SAFETY: `lopc_gpu_create` made it, and the caller gives it up.
        let _ = lopc_boundary::enter(|| drop(unsafe { Box::from_raw(gpu) }));
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_scratch_size(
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
        *size = with_dtype!(dtype, T => lopc::gpu::scratch_size::<T>(shape, &options)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_reserve(
    gpu: *mut lopc_gpu,
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let (shape, options) =
            (pointers::shape(rank, shape)?, lopc_options::for_compressing(options)?);
        with_dtype!(dtype, T => Ok(compressor(gpu)?.reserve::<T>(shape, &options)?))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_compress(
    gpu: *mut lopc_gpu,
    values: *const c_void,
    dtype: lopc_dtype,
    rank: usize,
    shape: *const usize,
    options: *const lopc_options,
    compressed: *mut c_void,
    capacity: usize,
    size: *mut usize,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks, and the buffers lie apart.
    report(|| unsafe {
        let (size, gpu) = (result("size", size, 0)?, compressor(gpu)?);
        let (shape, options) =
            (pointers::shape(rank, shape)?, lopc_options::for_compressing(options)?);
        *size = with_dtype!(dtype, T => {
            let capacity = capacity.min(lopc::max_compressed_size::<T>(shape, &options)?);
            let values = values.cast::<T>();
            check_buffers((values, pointers::points(shape)), (compressed, capacity))?;
            gpu.compress_raw(values, shape, &options, compressed.cast(), capacity, stream)?
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_inspect(
    gpu: *mut lopc_gpu,
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    info: *mut lopc_info,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks.
    report(|| unsafe {
        lopc_info::answer(info, options, size, |size| {
            span("compressed", compressed.cast::<u8>(), size)?;
            Ok(compressor(gpu)?.info_raw(compressed.cast(), size, stream)?)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_decompress(
    gpu: *mut lopc_gpu,
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    values: *mut c_void,
    dtype: lopc_dtype,
    points: usize,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks, and the buffers lie apart.
    report(|| unsafe {
        // No option applies yet, but one of a later version must not be ignored.
        let (_, gpu) = (lopc_options::for_decoding(options)?, compressor(gpu)?);
        with_dtype!(dtype, T => {
            let values = values.cast::<T>();
            check_buffers((values, points), (compressed, size))?;
            Ok(gpu.decompress_raw(compressed.cast(), size, values, points, stream)?)
        })
    })
}
