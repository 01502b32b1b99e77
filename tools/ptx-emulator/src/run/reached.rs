//! The allocations that a launch has touched so far.

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::heap::{Allocation, Heap, Kind};
use crate::fault::Fault;

#[derive(Clone, Copy)]
pub struct Touched<'a> {
    pub allocation: &'a Allocation,
    /// Marks from this epoch on were made by this launch.
    pub first_epoch: u32,
}

pub struct Reached<'a> {
    heap: &'a Heap,
    touched: Vec<Touched<'a>>,
}

impl<'a> Reached<'a> {
    pub fn new(heap: &'a Heap) -> Self {
        Self { heap, touched: Vec::new() }
    }

    /// The allocation that holds all of `bytes` at `address`.
    #[inline]
    pub fn find(&mut self, address: u64, bytes: u64) -> Result<Touched<'a>, Fault> {
        let known = self.touched.iter().rfind(|each| each.allocation.holds(address, bytes));
        known.copied().map_or_else(|| self.touch(address, bytes), Ok)
    }

    #[cold]
    fn touch(&mut self, address: u64, bytes: u64) -> Result<Touched<'a>, Fault> {
        let allocation = self.heap.reach(address, bytes)?;
        if allocation.kind == Kind::Pageable {
            let start = with_exposed_provenance(allocation.start as usize);
            // SAFETY: whoever shared this memory keeps it alive, and leaves it to the kernels.
            let original = unsafe { std::slice::from_raw_parts(start, allocation.bytes as usize) };
            self.heap.write(allocation.start, original)?;
        }
        let touched = Touched { allocation, first_epoch: allocation.cells().next_epoch() };
        self.touched.push(touched);
        Ok(touched)
    }

    /// Brings what the launch wrote to the program's own memory.
    pub fn write_back(&self) -> Result<(), Fault> {
        for &Touched { allocation, first_epoch } in &self.touched {
            if allocation.kind == Kind::Pageable && allocation.cells().last_epoch >= first_epoch {
                let bytes = self.heap.read(allocation.start, allocation.bytes as usize)?;
                let start: *mut u8 = with_exposed_provenance_mut(allocation.start as usize);
                // SAFETY: as in `touch`.
                unsafe { start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
            }
        }
        Ok(())
    }
}
