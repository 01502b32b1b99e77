//! The calls on device memory that take views, with and without waiting.

use std::ffi::c_void;

use lopc::gpu::DeviceBytes;

use crate::batch::lopc_outcome;
use crate::gpu::{compressor, lopc_cuda_stream, lopc_gpu};
use crate::options::lopc_options;
use crate::pointers::result;
use crate::status::{lopc_status, report};
use crate::view::lopc_view;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_compress_view(
    gpu: *mut lopc_gpu,
    view: *const lopc_view,
    options: *const lopc_options,
    compressed: *mut c_void,
    capacity: usize,
    size: *mut usize,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks.
    report(|| unsafe {
        let (size, view) = (result("size", size, 0)?, lopc_view::at(view)?.on_device()?);
        let (options, out) =
            (lopc_options::for_compressing(options)?, DeviceBytes::new(compressed, capacity));
        *size = compressor(gpu)?.compress_view(&view, &options, out, stream)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_decompress_view(
    gpu: *mut lopc_gpu,
    compressed: *const c_void,
    size: usize,
    options: *const lopc_options,
    view: *const lopc_view,
    stream: lopc_cuda_stream,
) -> lopc_status {
    // SAFETY: the pointers and the stream are as lopc.h asks.
    report(|| unsafe {
        // No option applies yet, but one of a later version must not be ignored.
        let (_, view) = (lopc_options::for_decoding(options)?, lopc_view::at(view)?.on_device()?);
        Ok(compressor(gpu)?.decompress_view(DeviceBytes::new(compressed, size), &view, stream)?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_prepare_compress(
    gpu: *mut lopc_gpu,
    view: *const lopc_view,
    options: *const lopc_options,
    scratch_size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let (size, view) =
            (result("scratch_size", scratch_size, 0)?, lopc_view::at(view)?.on_device()?);
        *size =
            compressor(gpu)?.prepare_compress(&view, &lopc_options::for_compressing(options)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_prepare_decompress(
    gpu: *mut lopc_gpu,
    view: *const lopc_view,
    options: *const lopc_options,
    scratch_size: *mut usize,
) -> lopc_status {
    // SAFETY: the pointers are as lopc.h asks.
    report(|| unsafe {
        let (size, view) =
            (result("scratch_size", scratch_size, 0)?, lopc_view::at(view)?.on_device()?);
        *size = compressor(gpu)?.prepare_decompress(&view, lopc_options::stated_codec(options)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_compress_async(
    gpu: *mut lopc_gpu,
    view: *const lopc_view,
    options: *const lopc_options,
    compressed: *mut c_void,
    capacity: usize,
    scratch: *mut c_void,
    scratch_size: usize,
    outcome: *mut lopc_outcome,
    stream: lopc_cuda_stream,
) -> lopc_status {
    let (out, scratch) =
        (DeviceBytes::new(compressed, capacity), DeviceBytes::new(scratch, scratch_size));
    // SAFETY: the pointers and the stream are as lopc.h asks, and the two outcomes have one layout.
    report(|| unsafe {
        let (view, options) =
            (lopc_view::at(view)?.on_device()?, lopc_options::for_compressing(options)?);
        Ok(compressor(gpu)?.compress_async(
            &view,
            &options,
            out,
            scratch,
            outcome.cast(),
            stream,
        )?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lopc_gpu_decompress_async(
    gpu: *mut lopc_gpu,
    compressed: *const c_void,
    capacity: usize,
    options: *const lopc_options,
    view: *const lopc_view,
    scratch: *mut c_void,
    scratch_size: usize,
    outcome: *mut lopc_outcome,
    stream: lopc_cuda_stream,
) -> lopc_status {
    let (input, scratch) =
        (DeviceBytes::new(compressed, capacity), DeviceBytes::new(scratch, scratch_size));
    // SAFETY: the pointers and the stream are as lopc.h asks, and the two outcomes have one layout.
    report(|| unsafe {
        let (view, codec) =
            (lopc_view::at(view)?.on_device()?, lopc_options::stated_codec(options)?);
        Ok(compressor(gpu)?.decompress_async(
            input,
            codec,
            &view,
            scratch,
            outcome.cast(),
            stream,
        )?)
    })
}
