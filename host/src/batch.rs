//! Many fields of `strict` in one asynchronous call.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cust::sys::CUstream;
use lopc_format::Way;
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::outcome::Outcome;

use crate::context::Card;
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::kernels::Kernels;
use crate::memory::{Region, Reusable};
use crate::queue::Queue;
use crate::strict::{Batch, Boxed, constants};
use crate::transfer::STREAM_ALIGNMENT;

/// What `cudaMalloc` gives at least, and what the parts of the scratch memory need.
const SCRATCH_ALIGNMENT: u64 = 256;

/// The fields and the streams of an asynchronous call, once they are known not to fault or overlap.
pub(crate) struct Checked {
    regions: Vec<Region>,
    fields: u64,
}

impl Checked {
    /// Fields may lie among each other, and so may streams that are only read.
    pub fn new(card: &Card, boxes: &[Boxed], way: Way) -> Result<Self> {
        let mut regions = Vec::new();
        for Boxed { view, compressed, .. } in boxes {
            view.check(card)?;
            compressed.check(card, "compressed stream", STREAM_ALIGNMENT)?;
            regions.extend(
                [(view.extent(), false), (*compressed, true)]
                    .into_iter()
                    .filter(|(region, _)| region.bytes != 0),
            );
        }
        regions.sort_unstable_by_key(|(region, _)| region.address);
        let (mut fields_end, mut streams_end) = (0, 0);
        for &(Region { address, bytes }, is_stream) in &regions {
            let taken = match (is_stream, way) {
                (false, _) => streams_end,
                (true, Way::Compress) => streams_end.max(fields_end),
                (true, Way::Decompress) => fields_end,
            };
            if address < taken {
                return Err(Error::Argument(
                    "a compressed stream must not overlap a field or another output".into(),
                ));
            }
            let end = if is_stream { &mut streams_end } else { &mut fields_end };
            *end = (address + bytes).max(*end);
        }
        Ok(Self {
            regions: regions.into_iter().map(|(region, _)| region).collect(),
            fields: boxes.len() as u64,
        })
    }

    /// Refuses scratch memory or outcomes that are too small, would fault, or overlap anything.
    pub fn check_room(
        &self,
        card: &Card,
        scratch: Region,
        needed: u64,
        outcomes: u64,
    ) -> Result<()> {
        if scratch.bytes < needed {
            return Err(Error::Argument(format!(
                "the scratch memory has {} bytes, and this call needs {needed}",
                scratch.bytes
            )));
        }
        let scratch = Region { bytes: needed, ..scratch };
        let outcomes =
            Region { address: outcomes, bytes: self.fields * size_of::<Outcome>() as u64 };
        scratch.check(card, "scratch memory", SCRATCH_ALIGNMENT)?;
        outcomes.check(card, "outcome", align_of::<Outcome>() as u64)?;
        scratch.check_apart(outcomes)?;
        self.regions
            .iter()
            .try_for_each(|region| region.check_apart(scratch).and(region.check_apart(outcomes)))
    }
}

/// Checks the room, and queues a batch whose table is at this address.
///
/// # Safety
///
/// The memory is the call's until the stream has done its work.
pub(crate) unsafe fn queue(
    queue: &mut Queue,
    (batch, checked): (&Batch, &Checked),
    table: u64,
    scratch: Region,
    outcomes: u64,
) -> Result<()> {
    checked.check_room(queue.card(), scratch, batch.scratch_bytes(), outcomes)?;
    let tables = queue.constants(constants)?;
    // SAFETY: the caller's promise, and all has been checked.
    unsafe { batch.queue(queue, table, scratch.address, tables, Global::new(outcomes)) }
}

/// A batch whose table is on the device.
pub struct Prepared {
    batch: Batch,
    checked: Checked,
    table: ManuallyDrop<Reusable>,
    table_address: u64,
    kernels: Arc<Kernels>,
}

// SAFETY: its device memory is not tied to a thread, and nothing changes it.
unsafe impl Send for Prepared {}
// SAFETY: as above.
unsafe impl Sync for Prepared {}

impl Prepared {
    /// The scratch memory that a run needs.
    pub fn scratch_bytes(&self) -> u64 {
        self.batch.scratch_bytes()
    }
}

impl Drop for Prepared {
    fn drop(&mut self) {
        // If the context cannot be entered it is gone, and has taken the table with it.
        if let Ok(_entered) = self.kernels.enter() {
            // SAFETY: never used again.
            unsafe { ManuallyDrop::drop(&mut self.table) };
        }
    }
}

impl Gpu {
    /// Checks fields of one type, loads their kernels, and uploads their table.
    pub fn prepare_batch(&self, boxes: &[Boxed], way: Way) -> Result<Prepared> {
        let kernels = self.kernels().clone();
        let _entered = kernels.enter()?;
        let (checked, batch) = (Checked::new(self.card(), boxes, way)?, Batch::new(boxes, way)?);
        boxes.first().map_or(Ok(()), |first| self.load(first.header, way))?;
        let mut table = Reusable::default();
        let table_address = table.fill(batch.table())?;
        Ok(Prepared { batch, checked, table: ManuallyDrop::new(table), table_address, kernels })
    }

    /// Queues a batch, which leaves an outcome for each field from this address on.
    ///
    /// # Safety
    ///
    /// The CUDA stream is valid. The batch and all memory stay until the stream has done its work.
    pub unsafe fn run_batch(
        &mut self,
        prepared: &Prepared,
        scratch: Region,
        outcomes: u64,
        stream: CUstream,
    ) -> Result<()> {
        if !Arc::ptr_eq(self.kernels(), &prepared.kernels) {
            return Err(Error::Argument("the batch was prepared for another CUDA context".into()));
        }
        let work = (&prepared.batch, &prepared.checked);
        // SAFETY: the caller's promise.
        unsafe {
            self.without_waiting(stream, |on| {
                queue(on, work, prepared.table_address, scratch, outcomes)
            })
        }
    }
}
