//! The compressor's calls for device memory that another library owns.

use std::ffi::c_void;

use lopc_format::header::Header;
use lopc_format::stream::max_stream_bytes;
use lopc_host::{Context, Input, Output};

use super::compressor::{Compressor, check_decodable};
use super::memory::{DeviceBytes, DeviceView, RawStream};
use super::request::request;
use crate::compress::header_of_one_piece;
use crate::{Float, Info, Options, Result};

/// # Safety
///
/// In all these calls `stream` is a live stream, and each pointer and view is to device memory of the
/// stated size, which nothing else writes until the call returns; nothing else reads an output either.
/// A stream of another context on the same device, a misaligned pointer, one to memory that the
/// context cannot reach at either end, and an output that overlaps the input are refused with an error.
impl Compressor {
    /// The ordinal, for [`Self::on_device`], of the device that holds this address.
    pub fn device_of(pointer: *const c_void) -> Result<u32> {
        Ok(Context::ordinal_of(pointer as u64)?)
    }

    /// Waits for a stream, for bindings whose input and output each come with one.
    ///
    /// # Safety
    ///
    /// See above.
    #[doc(hidden)]
    pub unsafe fn wait_for(&self, stream: RawStream) -> Result<()> {
        // SAFETY: the caller's promise.
        Ok(unsafe { self.gpu.wait_for(stream.cast()) }?)
    }

    /// [`Self::compress`] for a field with any strides.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn compress_view(
        &mut self,
        view: &DeviceView,
        options: &Options,
        out: DeviceBytes,
        stream: RawStream,
    ) -> Result<usize> {
        let header = header_of_one_piece(view.dtype, view.shape(), options)?;
        let (input, output) = (Input::Field(view.for_host()), Output::Stream(out.0));
        // SAFETY: the caller's promise.
        Ok(unsafe {
            self.gpu.compress(
                &request(header, view.shape(), options)?,
                input,
                output,
                stream.cast(),
            )
        }? as usize)
    }

    /// Compresses a field in device memory, and copies only the stream to the host.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn compress_view_to_host(
        &mut self,
        view: &DeviceView,
        options: &Options,
        stream: RawStream,
    ) -> Result<Vec<u8>> {
        let (header, mut compressed) =
            (header_of_one_piece(view.dtype, view.shape(), options)?, Vec::new());
        let output = Output::Growing(&mut compressed, max_stream_bytes(&header)?);
        // SAFETY: the caller's promise.
        unsafe {
            self.gpu.compress(
                &request(header, view.shape(), options)?,
                Input::Field(view.for_host()),
                output,
                stream.cast(),
            )
        }?;
        Ok(compressed)
    }

    /// Decodes a whole stream into a view of its type and shape. What lies between the view's
    /// points is left alone.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn decompress_view(
        &mut self,
        compressed: DeviceBytes,
        view: &DeviceView,
        stream: RawStream,
    ) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe {
            let header = self.gpu.read_header(compressed.0, stream.cast())?;
            view.layout.check_receives(header.shape.lengths())?;
            self.decompress_from(&header, Input::Stream(compressed.0), view, stream)
        }
    }

    /// [`Self::decompress_view`] for a stream in host memory.
    ///
    /// # Safety
    ///
    /// See above.
    pub unsafe fn decompress_view_from_host(
        &mut self,
        compressed: &[u8],
        view: &DeviceView,
        stream: RawStream,
    ) -> Result<()> {
        let header = Header::read(compressed)?;
        view.layout.check_receives(header.shape.lengths())?;
        // SAFETY: the caller's promise.
        unsafe { self.decompress_from(&header, Input::Host(compressed), view, stream) }
    }

    unsafe fn decompress_from(
        &mut self,
        header: &Header,
        input: Input,
        view: &DeviceView,
        stream: RawStream,
    ) -> Result<()> {
        check_decodable(header, view.dtype, view.layout.points())?;
        // SAFETY: the promise of the callers' caller.
        Ok(unsafe {
            self.gpu.decompress(header, input, Output::Field(view.for_host()), stream.cast())
        }?)
    }

    /// [`Self::compress`] for raw pointers.
    ///
    /// # Safety
    ///
    /// See above. `values` has a value for each point of the shape, and `out` has `capacity` bytes.
    pub unsafe fn compress_raw<T: Float>(
        &mut self,
        values: *const T,
        shape: &[usize],
        options: &Options,
        out: *mut u8,
        capacity: usize,
        stream: RawStream,
    ) -> Result<usize> {
        let (view, out) =
            (DeviceView::contiguous(values, shape)?, DeviceBytes::new(out.cast(), capacity));
        // SAFETY: the caller's promise.
        unsafe { self.compress_view(&view, options, out, stream) }
    }

    /// [`Self::compress_view_to_host`] for contiguous values.
    ///
    /// # Safety
    ///
    /// See above. `values` has a value for each point of the shape.
    pub unsafe fn compress_raw_to_host<T: Float>(
        &mut self,
        values: *const T,
        shape: &[usize],
        options: &Options,
        stream: RawStream,
    ) -> Result<Vec<u8>> {
        // SAFETY: the caller's promise.
        unsafe {
            self.compress_view_to_host(&DeviceView::contiguous(values, shape)?, options, stream)
        }
    }

    /// [`Self::info`] for a raw pointer.
    ///
    /// # Safety
    ///
    /// See above. `compressed` has `length` bytes.
    pub unsafe fn info_raw(
        &mut self,
        compressed: *const u8,
        length: usize,
        stream: RawStream,
    ) -> Result<Info> {
        let input = DeviceBytes::new(compressed.cast(), length).0;
        // SAFETY: the caller's promise.
        Info::of(&unsafe { self.gpu.read_header(input, stream.cast()) }?)
    }

    /// [`Self::decompress`] for raw pointers.
    ///
    /// # Safety
    ///
    /// See above. `compressed` has `length` bytes, and `out` has `points` values.
    pub unsafe fn decompress_raw<T: Float>(
        &mut self,
        compressed: *const u8,
        length: usize,
        out: *mut T,
        points: usize,
        stream: RawStream,
    ) -> Result<()> {
        let (input, view) = (
            DeviceBytes::new(compressed.cast(), length).0,
            DeviceView::contiguous(out, &[points])?,
        );
        // SAFETY: the caller's promise.
        unsafe {
            let header = self.gpu.read_header(input, stream.cast())?;
            self.decompress_from(&header, Input::Stream(input), &view, stream)
        }
    }

    /// Decodes a stream in host memory into a field in device memory.
    ///
    /// # Safety
    ///
    /// See above. `out` has `points` values.
    pub unsafe fn decompress_raw_from_host<T: Float>(
        &mut self,
        compressed: &[u8],
        out: *mut T,
        points: usize,
        stream: RawStream,
    ) -> Result<()> {
        let (header, view) = (Header::read(compressed)?, DeviceView::contiguous(out, &[points])?);
        // SAFETY: the caller's promise.
        unsafe { self.decompress_from(&header, Input::Host(compressed), &view, stream) }
    }
}
