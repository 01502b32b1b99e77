//! Initialisation, the devices, and error names.

use std::ffi::c_char;

use super::Out;
use super::caller::Caller;
use super::state::Result;
use crate::fault::{Status, describe};
use crate::limits;

const NAME: &str = "PTX emulator (not a GPU)";
const VERSION: i32 = 13_000;

/// By `CUdevice_attribute`. Features that are not listed are absent, and clock rates are zero.
fn attribute(caller: &Caller, number: i32) -> Result<u32> {
    Ok(match number {
        1 => limits::THREADS_PER_BLOCK,
        2..=4 => limits::BLOCK[number as usize - 2],
        5..=7 => limits::GRID[number as usize - 5],
        8 => limits::SHARED_PER_BLOCK as u32,
        // Constant memory, and registers per block and per multiprocessor.
        9 | 12 | 82 => 64 << 10,
        // The warp's size.
        10 => 32,
        16 => caller.schedule().multiprocessors,
        // Whether kernels reach pageable memory.
        88 => (caller.pageable_access != 0).into(),
        // Mapped host memory, unified addressing and cooperative launches.
        19 | 41 | 95 => 1,
        39 => limits::THREADS_PER_MULTIPROCESSOR,
        // The compute capability.
        75 => 7,
        76 => 5,
        81 | 97 => limits::SHARED_PER_MULTIPROCESSOR as u32,
        106 => limits::BLOCKS_PER_MULTIPROCESSOR,
        11..=150 => 0,
        _ => return Err(Status::InvalidValue.because(format!("no device attribute {number}"))),
    })
}

fn error_text(code: u32, which: usize, text: &Out<*const c_char>) -> Result {
    let texts = describe(code);
    text.set(texts.map_or(std::ptr::null(), |texts| texts[which].as_ptr()))?;
    texts.map(drop).ok_or(Status::InvalidValue.into())
}

api! { _driver;
    fn cuDriverGetVersion(version: Out<i32>) { version.set(VERSION) }
    fn cuGetErrorName(code: u32, name: Out<*const c_char>) { error_text(code, 0, &name) }
    fn cuGetErrorString(code: u32, text: Out<*const c_char>) { error_text(code, 1, &text) }
}

api! { driver;
    fn cuInit(flags: u32) {
        if flags != 0 {
            return Err(Status::InvalidValue.because("the flags must be 0"));
        }
        if std::env::var("CUDA_VISIBLE_DEVICES").is_ok_and(|list| list.is_empty() || list == "-1") {
            return Err(Status::NoDevice.into());
        }
        driver.initialised = true;
        Ok(())
    }
    fn cuDeviceGetCount(count: Out<i32>) {
        driver.ready()?;
        count.set(limits::DEVICES as i32)
    }
    fn cuDeviceGet(device: Out<i32>, ordinal: i32) {
        driver.device(ordinal)?;
        device.set(ordinal)
    }
    fn cuDeviceGetName(name: Out<c_char>, capacity: i32, device: i32) {
        driver.device(device)?;
        name.set_text(capacity.max(0) as usize, NAME)
    }
    fn cuDeviceGetUuid | cuDeviceGetUuid_v2(uuid: Out<[u8; 16]>, device: i32) {
        driver.device(device)?;
        uuid.set(*b"ptx-emulator\0\0\0\0")
    }
    fn cuDeviceGetAttribute(value: Out<u32>, number: i32, device: i32) {
        driver.device(device)?;
        value.set(attribute(driver.caller(), number)?)
    }
    fn cuDeviceTotalMem_v2(bytes: Out<u64>, device: i32) {
        driver.device(device)?;
        bytes.set(driver.caller().memory_size)
    }
}
