//! Green contexts. On a card they own some of the multiprocessors, and share all else with the
//! device's primary context. Here they have them all.

use super::Out;
use super::objects::NON_BLOCKING;
use super::state::{look_up, primary};
use crate::fault::Status;

api! { driver;
    fn cuGreenCtxCreate(green: Out<usize>, _resources: usize, device: i32, _flags: u32) {
        let (device, handle) = (driver.device(device)?, driver.new_handle());
        driver.retain_primary(device)?;
        driver.green_contexts.insert(handle, device);
        green.set(handle)
    }
    fn cuGreenCtxStreamCreate(stream: Out<usize>, green: usize, flags: u32, _priority: i32) {
        let device = *look_up(&mut driver.green_contexts, green, "green context")?;
        if flags != NON_BLOCKING {
            return Err(Status::InvalidValue.because("a green context's stream is non-blocking"));
        }
        let handle = driver.new_stream(primary(device), flags);
        look_up(&mut driver.streams, handle, "stream")?.green_context = Some(green);
        stream.set(handle)
    }
    fn cuStreamGetGreenCtx(stream: usize, green: Out<usize>) {
        let stream = driver.resolve(stream)?;
        green.set(driver.streams[&stream].green_context.unwrap_or(0))
    }
}
