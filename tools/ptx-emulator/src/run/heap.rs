//! Global memory: device allocations, module variables and the host memory that kernels can reach.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::cells::{Cells, WRITTEN};
use crate::fault::{Fault, Status};

/// Device addresses are not canonical on any 64-bit host, so using one there crashes at once.
const DEVICE_BASE: u64 = 1 << 60;
/// An address holds its allocation's id above these bits.
const OFFSET_BITS: u32 = 36;
/// Allocations start here, so that a small underrun is blamed on the right one.
const MARGIN: u64 = 1 << 20;
/// Offsets in an allocation have 32 bits.
pub const LARGEST_ALLOCATION: u64 = (1 << 32) - ALIGNMENT;
const ALIGNMENT: u64 = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Device,
    Pinned,
    Variable,
    Constant,
    /// The program's own memory, which kernels reach although the driver knows nothing of it. The
    /// cells are a copy, exchanged with the original before and after each launch.
    Pageable,
}

pub struct Allocation {
    /// Never used again, as the address of pinned memory can be.
    pub id: u64,
    pub start: u64,
    pub bytes: u64,
    /// The offset of `start` in the cells.
    pub storage: u64,
    pub kind: Kind,
    pub context: usize,
    cells: Mutex<Cells>,
}

impl Allocation {
    pub fn cells(&self) -> MutexGuard<'_, Cells> {
        self.cells.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn holds(&self, address: u64, bytes: u64) -> bool {
        let offset = address.wrapping_sub(self.start);
        offset <= self.bytes && bytes <= self.bytes - offset
    }

    fn range(&self, address: u64, bytes: usize) -> Range<usize> {
        let offset = (address - self.start + self.storage) as usize;
        offset..offset + bytes
    }
}

/// The live allocations. A clone shares their contents and keeps them alive, so queued work runs
/// on a clone while other threads allocate and free.
#[derive(Clone, Default)]
pub struct Heap {
    by_start: Arc<BTreeMap<u64, Arc<Allocation>>>,
    last_id: u64,
}

pub fn is_device_address(address: u64) -> bool {
    address >> 60 == DEVICE_BASE >> 60
}

impl Heap {
    pub fn allocate(&mut self, bytes: u64, kind: Kind, context: usize) -> u64 {
        if kind != Kind::Pinned {
            let start = DEVICE_BASE + ((self.last_id + 1) << OFFSET_BITS) + MARGIN;
            return self.insert(start..start + bytes, 0, Cells::new(bytes), kind, context);
        }
        let mut cells = Cells::new(bytes + ALIGNMENT);
        // The host writes here unseen.
        cells.marks.fill(WRITTEN);
        let base = cells.words.as_mut_ptr().expose_provenance() as u64;
        let start = base.next_multiple_of(ALIGNMENT);
        self.insert(start..start + bytes, start - base, cells, kind, context)
    }

    /// Lets kernels reach the program's own memory.
    pub fn adopt(&mut self, start: u64, bytes: u64) {
        let storage = start % ALIGNMENT;
        self.insert(start..start + bytes, storage, Cells::new(storage + bytes), Kind::Pageable, 0);
    }

    fn insert(
        &mut self,
        at: Range<u64>,
        storage: u64,
        cells: Cells,
        kind: Kind,
        context: usize,
    ) -> u64 {
        self.last_id += 1;
        let (id, start, bytes, cells) =
            (self.last_id, at.start, at.end - at.start, Mutex::new(cells));
        let allocation = Allocation { id, start, bytes, storage, kind, context, cells };
        Arc::make_mut(&mut self.by_start).insert(start, Arc::new(allocation));
        start
    }

    pub fn free(&mut self, start: u64) {
        Arc::make_mut(&mut self.by_start).remove(&start);
    }

    pub fn allocations(&self) -> impl Iterator<Item = &Arc<Allocation>> {
        self.by_start.values()
    }

    /// The allocation that holds all of `bytes` at `address`, if the driver knows of it.
    pub fn find(&self, address: u64, bytes: u64) -> Result<&Allocation, Fault> {
        match self.reach(address, bytes)? {
            found if found.kind == Kind::Pageable => {
                Err(Status::IllegalAddress.because("pageable memory"))
            }
            found => Ok(found),
        }
    }

    /// The same for a kernel's access.
    pub fn reach(&self, address: u64, bytes: u64) -> Result<&Allocation, Fault> {
        let illegal = |what: &str| Status::IllegalAddress.because(what);
        let allocation = if is_device_address(address) {
            let id = (address - DEVICE_BASE) >> OFFSET_BITS;
            let found = self.by_start.get(&(DEVICE_BASE + (id << OFFSET_BITS) + MARGIN));
            if found.is_none() && (1..=self.last_id).contains(&id) {
                return Err(illegal("use after free"));
            }
            found
        } else {
            self.by_start.range(..=address).next_back().map(|(_, allocation)| allocation)
        };
        let allocation = allocation.ok_or_else(|| illegal("out of bounds of every allocation"))?;
        if !allocation.holds(address, bytes) {
            let (offset, size) = (address.wrapping_sub(allocation.start) as i64, allocation.bytes);
            return Err(illegal(&format!("out of bounds (offset {offset} in {size} bytes)")));
        }
        Ok(allocation)
    }

    pub fn read(&self, address: u64, bytes: usize) -> Result<Vec<u8>, Fault> {
        let source = self.reach(address, bytes as u64)?;
        Ok(source.cells().bytes()[source.range(address, bytes)].to_vec())
    }

    pub fn write(&self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        let target = self.reach(address, bytes.len() as u64)?;
        target.cells().write(target.range(address, bytes.len()).start, bytes);
        Ok(())
    }

    /// Bytes that were unwritten stay so in a copy on the device.
    pub fn copy(&self, to: u64, from: u64, bytes: usize) -> Result<(), Fault> {
        let (source, target) = (self.find(from, bytes as u64)?, self.find(to, bytes as u64)?);
        let (range, cells) = (source.range(from, bytes), source.cells());
        let data = cells.bytes()[range.clone()].to_vec();
        let marks = &cells.marks[range.start / 4..range.end.div_ceil(4)];
        let mut written = Vec::new();
        if is_device_address(to) && marks.iter().any(|mark| mark & WRITTEN != WRITTEN) {
            written.extend(range.map(|byte| cells.is_written(byte)));
        }
        drop(cells);
        let (range, mut cells) = (target.range(to, bytes), target.cells());
        cells.write(range.start, &data);
        range.zip(written).for_each(|(byte, written)| cells.set_written(byte, written));
        Ok(())
    }
}
