//! Contexts.

use super::Out;
use super::caller::this_thread;
use super::objects::Context;
use super::state::{Driver, Result, is_primary, primary};
use crate::counters::Counters;
use crate::fault::Status;

const API_VERSION: u32 = 3020;

impl Driver {
    fn create_context(&mut self, handle: usize, device: usize, flags: u32) -> Result {
        self.count(this_thread(), None, Counters { contexts_created: 1, ..Counters::default() });
        if self.caller().busy_device != 0 {
            return Err(Status::DeviceUnavailable.into());
        }
        let legacy_stream = self.new_stream(handle, 0);
        self.contexts.insert(handle, Context { device, legacy_stream, flags, sticky: None });
        Ok(())
    }

    pub(super) fn retain_primary(&mut self, device: usize) -> Result<usize> {
        if !self.contexts.contains_key(&primary(device)) {
            self.create_context(primary(device), device, self.primary_flags[device])?;
        }
        self.primary_users[device] += 1;
        Ok(primary(device))
    }

    /// Pending work runs first, so that its faults are still reported.
    fn destroy_context(&mut self, context: usize) {
        self.run_context(context);
        let owned = self.heap.allocations().filter(|allocation| allocation.context == context);
        for start in owned.map(|allocation| allocation.start).collect::<Vec<_>>() {
            self.release_memory(start);
        }
        self.modules.retain(|_, module| module.context != context);
        self.functions.retain(|_, function| function.context != context);
        self.streams.retain(|_, stream| stream.context != context);
        self.events.retain(|_, event| event.context != context);
        self.contexts.remove(&context);
    }

    fn known_context(&self, context: usize) -> Result<usize> {
        self.ready()?;
        let known = is_primary(context)
            || self.green_contexts.contains_key(&context)
            || self.contexts.contains_key(&context);
        if known { Ok(context) } else { Err(Status::InvalidContext.because("no such context")) }
    }
}

api! { driver;
    fn cuDevicePrimaryCtxRetain(context: Out<usize>, device: i32) {
        let device = driver.device(device)?;
        context.set(driver.retain_primary(device)?)
    }
    fn cuDevicePrimaryCtxRelease | cuDevicePrimaryCtxRelease_v2(device: i32) {
        let device = driver.device(device)?;
        let users = driver.primary_users[device].checked_sub(1);
        driver.primary_users[device] =
            users.ok_or_else(|| Status::InvalidContext.because("it is not retained"))?;
        if users == Some(0) {
            driver.destroy_context(primary(device));
        }
        Ok(())
    }
    fn cuDevicePrimaryCtxReset | cuDevicePrimaryCtxReset_v2(device: i32) {
        let device = driver.device(device)?;
        driver.destroy_context(primary(device));
        Ok(())
    }
    fn cuDevicePrimaryCtxSetFlags | cuDevicePrimaryCtxSetFlags_v2(device: i32, flags: u32) {
        let device = driver.device(device)?;
        driver.primary_flags[device] = flags;
        driver.contexts.entry(primary(device)).and_modify(|context| context.flags = flags);
        Ok(())
    }
    fn cuDevicePrimaryCtxGetState(device: i32, flags: Out<u32>, active: Out<i32>) {
        let device = driver.device(device)?;
        flags.set(driver.primary_flags[device])?;
        active.set(driver.contexts.contains_key(&primary(device)).into())
    }
    fn cuCtxCreate_v2(context: Out<usize>, flags: u32, device: i32) {
        let (device, handle) = (driver.device(device)?, driver.new_handle());
        context.set(handle)?;
        driver.create_context(handle, device, flags)?;
        driver.caller().contexts.push(handle);
        Ok(())
    }
    fn cuCtxDestroy_v2(context: usize) {
        if is_primary(driver.known_context(context)?) {
            return Err(Status::InvalidContext.because("the primary context can only be released"));
        }
        driver.destroy_context(context);
        driver.caller().contexts.pop_if(|current| *current == context);
        Ok(())
    }
    fn cuCtxPushCurrent_v2(context: usize) {
        driver.known_context(context)?;
        driver.caller().contexts.push(context);
        Ok(())
    }
    fn cuCtxPopCurrent_v2(context: Out<usize>) {
        driver.ready()?;
        context.set_unless_null(driver.caller().contexts.pop().ok_or(Status::InvalidContext)?)
    }
    fn cuCtxSetCurrent(context: usize) {
        driver.ready()?;
        let context = (context != 0).then(|| driver.known_context(context)).transpose()?;
        driver.caller().contexts.pop();
        driver.caller().contexts.extend(context);
        Ok(())
    }
    fn cuCtxGetCurrent(context: Out<usize>) {
        driver.ready()?;
        context.set(driver.caller().contexts.last().copied().unwrap_or(0))
    }
    fn cuCtxGetDevice(device: Out<i32>) {
        let context = driver.current()?;
        device.set(driver.contexts[&context].device as i32)
    }
    fn cuCtxGetFlags(flags: Out<u32>) {
        let context = driver.current()?;
        flags.set(driver.contexts[&context].flags)
    }
    fn cuCtxGetApiVersion(context: usize, version: Out<u32>) {
        if context == 0 { driver.current() } else { driver.known_context(context) }?;
        version.set(API_VERSION)
    }
    fn cuCtxGetStreamPriorityRange(least: Out<i32>, greatest: Out<i32>) {
        driver.current()?;
        least.set_unless_null(0).and(greatest.set_unless_null(0))
    }
    fn cuCtxSynchronize() {
        let context = driver.current()?;
        driver.forbid_captures_in(context)?;
        driver.wait_for_context(context)
    }
}
