//! A chunk's bytes to a stream, and back.

use bytemuck::Pod;
use lopc::bindings::Spelling;
use lopc::{DType, DecodeOptions, Device, Float};

use crate::error::Result;
use crate::parameters::Parameters;

impl Parameters {
    /// Compresses a whole chunk, given in the dataset's byte order.
    pub fn encode(&self, chunk: &[u8]) -> Result<Vec<u8>> {
        self.check_size(chunk)?;
        match self.dtype {
            DType::F32 => self.encode_as::<f32>(chunk),
            _ => self.encode_as::<f64>(chunk),
        }
    }

    /// Checks that a stream is one of this dataset's, before anything is allocated for it.
    pub fn check_stream(&self, stream: &[u8]) -> Result<()> {
        let (info, shape) = (lopc::info(stream)?, self.shape());
        let is_long = |length: &&usize| **length != 1;
        if info.dtype == self.dtype
            && info.shape.iter().filter(is_long).eq(shape.iter().filter(is_long))
        {
            return Ok(());
        }
        Err(format!(
            "a chunk holds {} values of shape {:?}, but the dataset's hold {} of shape {shape:?}; \
             get an intact copy of the file",
            info.dtype, info.shape, self.dtype
        )
        .into())
    }

    /// Decodes a stream into `chunk`, which has [`Self::chunk_bytes`] and is aligned for the values.
    pub fn decode(&self, stream: &[u8], chunk: &mut [u8]) -> Result<()> {
        self.check_size(chunk)?;
        match self.dtype {
            DType::F32 => self.decode_as::<f32>(stream, bytemuck::cast_slice_mut(chunk))?,
            _ => self.decode_as::<f64>(stream, bytemuck::cast_slice_mut(chunk))?,
        }
        self.swap_if_foreign(chunk);
        Ok(())
    }

    fn decode_as<T: Float>(&self, stream: &[u8], values: &mut [T]) -> Result<()> {
        lopc::decompress_into(stream, values, &DecodeOptions::new().device(Device::Cpu))?;
        lopc::store::note_decoded(stream, values, &self.shape());
        Ok(())
    }

    fn encode_as<T: Float + Pod>(&self, chunk: &[u8]) -> Result<Vec<u8>> {
        let compress = |values: &[T]| {
            let (stream, warnings) = self.store()?.encode(values, &self.shape())?;
            // HDF5 has no warnings of its own.
            warnings.iter().for_each(|warning| warning.print_once(Spelling::Filter));
            Ok(stream)
        };
        if let (false, Ok(values)) = (self.is_foreign(), bytemuck::try_cast_slice(chunk)) {
            return compress(values);
        }
        let (mut values, points) = (Vec::new(), chunk.len() / size_of::<T>());
        values.try_reserve_exact(points)?;
        values.extend(chunk.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
        self.swap_if_foreign(bytemuck::cast_slice_mut(&mut values));
        compress(&values)
    }

    fn check_size(&self, chunk: &[u8]) -> Result<()> {
        let (given, expected) = (chunk.len(), self.chunk_bytes());
        if given == expected {
            return Ok(());
        }
        Err(format!(
            "a chunk has {given} bytes, but the filter was set up for {expected}; \
             create the dataset again with the plug-in loaded and LOPC as its first filter"
        )
        .into())
    }

    fn is_foreign(&self) -> bool {
        self.big_endian != cfg!(target_endian = "big")
    }

    fn swap_if_foreign(&self, chunk: &mut [u8]) {
        match self.dtype {
            _ if !self.is_foreign() => {}
            DType::F32 => chunk.as_chunks_mut::<4>().0.iter_mut().for_each(|value| value.reverse()),
            _ => chunk.as_chunks_mut::<8>().0.iter_mut().for_each(|value| value.reverse()),
        }
    }
}
