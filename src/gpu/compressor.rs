//! The reusable compressor and its safe calls.

use std::fmt;

use lopc_format::Way;
use lopc_format::header::Header;
use lopc_host::cust::memory::{DeviceCopy, DeviceSlice};
use lopc_host::cust::stream::Stream;
use lopc_host::{Context, Gpu, Output, Solver};

use super::pool::{self, PTX};
use super::request::request;
use crate::compress::{header_of_one_piece, header_of_points, header_of_values};
use crate::decompress::check_destination;
use crate::{DType, Error, Float, Info, Options, Result, max_compressed_size};

/// The kernels in one CUDA context, and the scratch memory that they work in.
///
/// A call queues its work on the given stream, behind what is already there, and returns when that
/// stream has finished it. It waits for nothing else, and leaves the thread's current context as it
/// was. The options' device and threads play no part. For calls at the same time, give each thread
/// a compressor.
///
/// The scratch memory grows to what the largest field so far needed. Only then is anything allocated
/// or freed, and only a kernel's first use in a context has it compiled. For both the driver may wait
/// for the whole device; [`Self::reserve`] does them up front. A side that is in host memory or is
/// not contiguous also has a copy kept of it, which is not reserved.
///
/// A call that waits cannot be captured in a CUDA graph; [`Self::compress_async`] can.
///
/// In device memory a compressed stream must be aligned to 4 bytes, and values to their size.
pub struct Compressor {
    pub(crate) gpu: Gpu,
}

/// The device memory that a [`Compressor`] holds after compressing and decompressing such a field.
pub fn scratch_size<T: Float>(shape: &[usize], options: &Options) -> Result<usize> {
    let bytes = lopc_host::scratch_bytes(
        &request(header_of_one_piece(T::DTYPE, shape, options)?, shape, options)?,
        Solver::default(),
    )?;
    usize::try_from(bytes).map_err(|_| lopc_host::Error::OutOfMemory(bytes).into())
}

impl Compressor {
    /// For the calling thread's current context, or without one the primary context of device 0.
    ///
    /// A context other than a primary one must outlive the compressor.
    pub fn new() -> Result<Self> {
        Self::in_context(Context::current()?)
    }

    /// For the primary context of a device, which is where the CUDA runtime and PyTorch work.
    pub fn on_device(ordinal: u32) -> Result<Self> {
        Self::in_context(Context::primary(ordinal)?)
    }

    fn in_context(context: Context) -> Result<Self> {
        Ok(Self { gpu: Gpu::new(PTX, context)? })
    }

    /// The device's name.
    pub fn device_name(&self) -> &str {
        &self.gpu.card().name
    }

    /// Allocates the scratch memory for such a field now, and loads the kernels of both ways.
    pub fn reserve<T: Float>(&mut self, shape: &[usize], options: &Options) -> Result<()> {
        let header = header_of_one_piece(T::DTYPE, shape, options)?;
        [Way::Compress, Way::Decompress]
            .into_iter()
            .try_for_each(|way| self.gpu.load(&header, way))?;
        Ok(self.gpu.reserve(scratch_size::<T>(shape, options)? as u64)?)
    }

    /// Compresses a field into the start of `out`, and returns the stream's length.
    ///
    /// [`max_compressed_size`] bytes are always enough. With too few, the error says how many it takes.
    pub fn compress<T: Float + DeviceCopy>(
        &mut self,
        values: &DeviceSlice<T>,
        shape: &[usize],
        options: &Options,
        out: &mut DeviceSlice<u8>,
        stream: &Stream,
    ) -> Result<usize> {
        header_of_points(T::DTYPE, values.len(), shape, options)?;
        let (values, capacity) = (values.as_device_ptr().as_ptr(), out.len());
        let out = out.as_device_ptr().as_mut_ptr();
        // SAFETY: the slices are borrowed until the work is done, and the shape is that of the values.
        unsafe {
            self.compress_raw(values, shape, options, out, capacity, stream.as_inner().cast())
        }
    }

    /// Describes a whole compressed stream by its header.
    pub fn info(&mut self, compressed: &DeviceSlice<u8>, stream: &Stream) -> Result<Info> {
        // SAFETY: the slice is borrowed until the work is done.
        unsafe {
            self.info_raw(
                compressed.as_device_ptr().as_ptr(),
                compressed.len(),
                stream.as_inner().cast(),
            )
        }
    }

    /// Decodes a whole compressed stream into `out`, which must have its type and exactly its
    /// number of points.
    pub fn decompress<T: Float + DeviceCopy>(
        &mut self,
        compressed: &DeviceSlice<u8>,
        out: &mut DeviceSlice<T>,
        stream: &Stream,
    ) -> Result<()> {
        let (input, values) =
            (compressed.as_device_ptr().as_ptr(), out.as_device_ptr().as_mut_ptr());
        // SAFETY: the slices are borrowed until the work is done.
        unsafe {
            self.decompress_raw(
                input,
                compressed.len(),
                values,
                out.len(),
                stream.as_inner().cast(),
            )
        }
    }

    /// [`crate::compress`] on this device, for a field in host memory.
    pub fn compress_slice<T: Float>(
        &mut self,
        values: &[T],
        shape: &[usize],
        options: &Options,
    ) -> Result<Vec<u8>> {
        let (header, mut compressed) = (header_of_values(values, shape, options)?, Vec::new());
        let output =
            Output::Growing(&mut compressed, max_compressed_size::<T>(shape, options)? as u64);
        self.gpu.compress_slice(
            &request(header, shape, options)?,
            bytemuck::cast_slice(values),
            output,
        )?;
        Ok(compressed)
    }

    /// [`crate::decompress_into`] on this device, for a stream and a field in host memory.
    pub fn decompress_slice<T: Float>(&mut self, compressed: &[u8], out: &mut [T]) -> Result<()> {
        let header = Header::read(compressed)?;
        check_decodable(&header, T::DTYPE, out.len())?;
        Ok(self.gpu.decompress_slice(&header, compressed, bytemuck::cast_slice_mut(out))?)
    }
}

/// Checks that a stream is one piece, and decodes to `points` values of this type.
pub(super) fn check_decodable(header: &Header, dtype: DType, points: usize) -> Result<()> {
    if header.slabs.is_some() {
        return Err(Error::invalid(
            "this stream is cut into slabs, and a GPU compressor decodes only streams of one piece; \
             decompress it to host memory, where each slab can still go through the GPU",
        ));
    }
    check_destination(header, dtype, points)
}

/// Lends one of the process's compressors for a device, to bindings whose calls have no handle.
pub fn with_shared<T>(
    ordinal: impl FnOnce() -> Result<u32>,
    work: impl FnOnce(&mut Compressor) -> Result<T>,
) -> Result<T> {
    pool::check_process()?;
    let ordinal = ordinal()?;
    let mut compressor = Compressor { gpu: pool::take(ordinal)? };
    let result = work(&mut compressor);
    pool::give_back(ordinal, compressor.gpu);
    result
}

impl fmt::Debug for Compressor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Compressor")
            .field("device", &self.device_name())
            .finish_non_exhaustive()
    }
}
