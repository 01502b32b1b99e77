//! Many boxes in one asynchronous call.

use std::fmt;

use lopc_format::Way;
use lopc_format::header::Body;
use lopc_host::{Prepared, Request};

use super::compressor::Compressor;
use super::memory::{DeviceBytes, DeviceView, RawStream};
use super::queued::{Outcome, to_compress, to_decompress};
use crate::error::{Error, Result};
use crate::options::{Codec, Options};

/// Boxes of one type and any shapes, ready to be compressed or decoded with `strict` in the launches
/// of one. It keeps their addresses in a table on the device, so it serves for as long as those stay.
pub struct Batch(Prepared);

impl Batch {
    /// The bytes of scratch memory that [`Compressor::run_batch`] needs.
    pub fn scratch_size(&self) -> usize {
        self.0.scratch_bytes() as usize
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Batch").finish_non_exhaustive()
    }
}

impl Compressor {
    /// The batch that compresses each view with its options into the start of its buffer. Making it
    /// allocates and waits, so it comes before any capture.
    pub fn prepare_compress_batch(
        &mut self,
        boxes: &[(DeviceView, Options, DeviceBytes)],
    ) -> Result<Batch> {
        self.prepare_batch(
            boxes.iter().map(|(view, options, out)| (view, to_compress(view, options), *out)),
            Way::Compress,
        )
    }

    /// The batch that decodes the stream at the start of each buffer into its view. No two views may
    /// share a point.
    pub fn prepare_decompress_batch(
        &mut self,
        boxes: &[(DeviceBytes, DeviceView)],
    ) -> Result<Batch> {
        self.prepare_batch(
            boxes.iter().map(|(input, view)| (view, to_decompress(view, Codec::Strict), *input)),
            Way::Decompress,
        )
    }

    fn prepare_batch<'a>(
        &mut self,
        boxes: impl Iterator<Item = (&'a DeviceView, Result<Request>, DeviceBytes)>,
        way: Way,
    ) -> Result<Batch> {
        let mut checked: Vec<(&DeviceView, Request, DeviceBytes)> = Vec::new();
        for (number, (view, request, compressed)) in boxes.enumerate() {
            let request = request
                .map_err(|error| Error::new(error.kind(), format!("box {number}: {error}")))?;
            if !matches!(request.header.body, Body::Strict(_)) {
                return Err(Error::invalid(format!(
                    "box {number}: a batch on a GPU needs the codec `strict`"
                )));
            }
            if checked.first().is_some_and(|(first, ..)| first.dtype != view.dtype) {
                return Err(Error::invalid(format!(
                    "box {number}: its type is not that of box 0; make a batch for each type"
                )));
            }
            checked.push((view, request, compressed));
        }
        let boxes: Vec<_> = checked
            .iter()
            .map(|(view, request, compressed)| view.boxed(request, *compressed))
            .collect();
        Ok(Batch(self.gpu.prepare_batch(&boxes, way)?))
    }

    /// Queues a batch as [`Self::compress_async`] queues a field. Each box gets its own outcome, and
    /// one that fails does not stop the others.
    ///
    /// # Safety
    ///
    /// As for [`Self::compress_async`], for every box. `outcomes` has room for one each, and the batch
    /// outlives the work and any graph of it.
    pub unsafe fn run_batch(
        &mut self,
        batch: &Batch,
        scratch: DeviceBytes,
        outcomes: *mut Outcome,
        stream: RawStream,
    ) -> Result<()> {
        // SAFETY: the caller's promise.
        Ok(unsafe { self.gpu.run_batch(&batch.0, scratch.0, outcomes as u64, stream.cast()) }?)
    }
}
