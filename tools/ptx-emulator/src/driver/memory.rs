//! Allocation, and what can be asked about a pointer.

use std::ffi::c_void;

use super::Out;
use super::caller::this_thread;
use super::state::{Driver, Result};
use crate::counters::Counters;
use crate::fault::Status;
use crate::run::heap::{Kind, LARGEST_ALLOCATION};

impl Driver {
    fn allocate(&mut self, address: &Out<u64>, bytes: u64, kind: Kind) -> Result {
        let context = self.healthy()?;
        address.set(0)?;
        self.forbid_during_capture()?;
        if bytes == 0 {
            return Err(Status::InvalidValue.because("an allocation of no bytes"));
        }
        let caller = self.caller();
        let planted = caller.failing_allocation == 1;
        caller.failing_allocation = caller.failing_allocation.saturating_sub(1);
        let free = caller.memory_size.saturating_sub(caller.memory_used);
        if planted || bytes > LARGEST_ALLOCATION || kind == Kind::Device && bytes > free {
            return Err(Status::OutOfMemory.into());
        }
        let start = self.heap.allocate(bytes, kind, context);
        if kind == Kind::Device {
            self.caller().memory_used += bytes;
            self.owners.insert(start, this_thread());
        }
        self.count(this_thread(), None, Counters { allocations: 1, ..Counters::default() });
        address.set(start)
    }

    pub(super) fn release_memory(&mut self, start: u64) {
        let bytes = self.heap.find(start, 0).map(|allocation| allocation.bytes);
        if let (Some(owner), Ok(bytes)) = (self.owners.remove(&start), bytes) {
            self.callers.entry(owner).or_default().memory_used -= bytes;
        }
        self.heap.free(start);
    }

    /// As on a card, freeing counts as a wait for the whole device. Other threads' work keeps the
    /// memory alive, so it is left in its queue, and tests in parallel do not hold each other up.
    fn free(&mut self, start: u64, kind: Kind) -> Result {
        self.ready()?;
        if start == 0 {
            return Ok(());
        }
        let allocation = self
            .heap
            .find(start, 0)
            .ok()
            .filter(|found| (found.start, found.kind) == (start, kind));
        let context = allocation.map(|allocation| allocation.context);
        let context = context
            .ok_or_else(|| Status::InvalidValue.because("not the start of a live allocation"))?;
        self.forbid_during_capture()?;
        self.count(this_thread(), None, Counters { device_waits: 1, ..Counters::default() });
        self.run_own_jobs(context);
        let waited = self.wait_for_job(context, None);
        self.release_memory(start);
        waited
    }

    /// By `CUpointer_attribute`. An address that is not the driver's gives zeros and an error.
    fn pointer_attribute(
        &mut self,
        value: &Out<c_void>,
        number: i32,
        address: u64,
    ) -> Result<bool> {
        self.ready()?;
        let current = self.current().ok().map(|context| self.contexts[&context].device);
        let found = self.heap.find(address, 1).ok();
        let (known, pinned) =
            (found.is_some(), found.as_ref().is_some_and(|found| found.kind == Kind::Pinned));
        let (id, context, start, bytes) =
            found.map_or((0, 0, 0, 0), |found| (found.id, found.context, found.start, found.bytes));
        let device = self.contexts.get(&context).map(|context| context.device);
        let (small, large) = (value.cast::<i32>(), value.cast::<u64>());
        match number {
            1 => large.set(context as u64),
            // The memory type: 1 is the host's and 2 the device's.
            2 => small.set(if pinned { 1 } else { 2 * i32::from(known) }),
            // Another device's memory is out of reach, since there is no peer access.
            3 if known && !pinned && current != device => Err(Status::InvalidValue.into()),
            3 => large.set(if known { address } else { 0 }),
            4 => large.set(if pinned { address } else { 0 }),
            // Whether it is managed memory.
            8 => small.set(0),
            // The device's ordinal.
            9 => small.set(device.map_or(-2, |device| device as i32)),
            7 => large.set(id),
            11 => large.set(start),
            12 => large.set(bytes),
            _ => Err(Status::NotSupported.because(format!("pointer attribute {number}"))),
        }?;
        Ok(known)
    }
}

api! { driver;
    fn cuMemAlloc_v2(address: Out<u64>, bytes: u64) {
        driver.allocate(&address, bytes, Kind::Device)
    }
    fn cuMemFree_v2(address: u64) {
        driver.free(address, Kind::Device)
    }
    fn cuMemAllocHost_v2(address: Out<u64>, bytes: u64) {
        driver.allocate(&address, bytes, Kind::Pinned)
    }
    fn cuMemHostAlloc(address: Out<u64>, bytes: u64, _flags: u32) {
        driver.allocate(&address, bytes, Kind::Pinned)
    }
    fn cuMemFreeHost(address: u64) {
        driver.free(address, Kind::Pinned)
    }
    fn cuMemHostGetDevicePointer_v2(address: Out<u64>, host: u64, _flags: u32) {
        driver.current()?;
        match driver.heap.find(host, 1) {
            Ok(allocation) if allocation.kind == Kind::Pinned => address.set(host),
            _ => Err(Status::InvalidValue.into()),
        }
    }
    fn cuMemGetInfo_v2(free: Out<u64>, total: Out<u64>) {
        driver.healthy()?;
        let caller = driver.caller();
        free.set_unless_null(caller.memory_size.saturating_sub(caller.memory_used))?;
        total.set_unless_null(caller.memory_size)
    }
    fn cuMemGetAddressRange_v2(start: Out<u64>, bytes: Out<u64>, address: u64) {
        driver.current()?;
        let allocation = driver.heap.find(address, 1).map_err(|_| Status::NotFound)?;
        start.set_unless_null(allocation.start).and(bytes.set_unless_null(allocation.bytes))
    }
    fn cuPointerGetAttribute(value: Out<c_void>, number: i32, address: u64) {
        let known = driver.pointer_attribute(&value, number, address)?;
        if known { Ok(()) } else { Err(Status::InvalidValue.into()) }
    }
    fn cuPointerGetAttributes(
        count: u32,
        numbers: *const i32,
        values: *const Out<c_void>,
        address: u64,
    ) {
        if numbers.is_null() || values.is_null() {
            return Err(Status::InvalidValue.because("an array is null"));
        }
        (0..count as usize).try_for_each(|at| {
            // SAFETY: the caller passes two arrays of `count` items.
            let (number, value) = unsafe { (*numbers.add(at), &*values.add(at)) };
            driver.pointer_attribute(value, number, address).map(drop)
        })
    }
}
