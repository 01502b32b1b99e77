//! Opens the CUDA driver at run time, so that one binary runs with or without it.
//!
//! cust expects to be linked to the driver. The functions at the end take the driver's place at
//! link time and forward to the library that was opened.

use std::ffi::{OsString, c_char, c_int, c_uint, c_void};
use std::path::Path;
use std::sync::OnceLock;

use cust::sys::*;
use libloading::Library;

use crate::status::{known, name_of};
use crate::{Error, Result};

/// The environment variable that names a library to open in place of the system's driver.
pub const VARIABLE: &str = "LOPC_CUDA_DRIVER";

const SYSTEM_LIBRARY: &str = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };

/// An initialised driver with at least one device. It stays open until the process ends.
pub struct Driver(Library);

static DRIVER: OnceLock<Result<Driver>> = OnceLock::new();

/// The process's driver, which the first call opens.
pub fn get() -> Result<&'static Driver> {
    get_or(None)
}

/// As [`get`], but a first call opens `stand_in` if the system has no GPU and no driver is named.
pub fn get_or(stand_in: Option<&Path>) -> Result<&'static Driver> {
    let open = || match (std::env::var_os(VARIABLE).filter(|name| !name.is_empty()), stand_in) {
        (Some(name), _) => Driver::open(name),
        (None, None) => Driver::open(SYSTEM_LIBRARY.into()),
        (None, Some(path)) => {
            Driver::open(SYSTEM_LIBRARY.into()).or_else(|_| Driver::open(path.into()))
        }
    };
    DRIVER.get_or_init(open).as_ref().map_err(Error::clone)
}

/// As [`get`], but a first call opens this library and no other.
pub fn get_named(path: &Path) -> Result<&'static Driver> {
    DRIVER.get_or_init(|| Driver::open(path.into())).as_ref().map_err(Error::clone)
}

impl Driver {
    fn open(name: OsString) -> Result<Self> {
        let unavailable = |what: &str, cause: String| {
            Error::Unavailable(format!("the CUDA driver {} {what} ({cause})", name.display()))
        };
        // SAFETY: it is the system's driver, or a library that the user named as one.
        let library = unsafe { Library::new(&name) }
            .map_err(|error| unavailable("cannot be loaded", error.to_string()))?;
        // A driver may start threads, so it must not be unloaded even if it is of no use.
        let driver = std::mem::ManuallyDrop::new(Self(library));
        let init = driver
            .function::<unsafe extern "C" fn(c_uint) -> u32>("cuInit")
            .ok_or_else(|| unavailable("is not a driver", "it has no cuInit".into()))?;
        // SAFETY: that is the function's signature, and 0 its only argument.
        match known(unsafe { init(0) }) {
            CUresult::CUDA_SUCCESS => Ok(std::mem::ManuallyDrop::into_inner(driver)),
            code => Err(unavailable("finds no usable device", name_of(code))),
        }
    }

    /// Whether this is the project's PTX emulator, whose timings mean nothing.
    pub fn is_emulator(&self) -> bool {
        self.function::<unsafe extern "C" fn()>("ptx_emulator_counters").is_some()
    }

    /// `F` must be the function's type before it is called.
    pub fn function<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: a driver is never unloaded, so the pointer stays valid.
        unsafe { self.0.get::<F>(name.as_bytes()) }.ok().map(|symbol| *symbol)
    }
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        // Hidden, so that a shared library of ours does not take over a simulation's own calls.
        #[cfg(target_os = "linux")]
        std::arch::global_asm!(concat!(".hidden ", stringify!($name)));

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> CUresult {
            type Function = unsafe extern "C" fn($($type),*) -> u32;
            const _: unsafe extern "C" fn($($type),*) -> CUresult = cust::sys::$name;
            static FUNCTION: OnceLock<Option<Function>> = OnceLock::new();
            let Ok(driver) = get() else { return CUresult::CUDA_ERROR_NO_DEVICE };
            match FUNCTION.get_or_init(|| driver.function(stringify!($name))) {
                // SAFETY: the constant above checks the signature; the caller vouches for the arguments.
                Some(function) => known(unsafe { function($($argument),*) }),
                None => CUresult::CUDA_ERROR_NOT_SUPPORTED,
            }
        }
    )*};
}

forward! {
    cuInit(flags: c_uint);
    cuDriverGetVersion(version: *mut c_int);
    cuGetErrorString(error: CUresult, text: *mut *const c_char);
    cuDeviceGet(device: *mut CUdevice, ordinal: c_int);
    cuDeviceGetCount(count: *mut c_int);
    cuDeviceGetName(name: *mut c_char, length: c_int, device: CUdevice);
    cuDeviceGetAttribute(value: *mut c_int, attribute: CUdevice_attribute, device: CUdevice);
    cuDevicePrimaryCtxGetState(device: CUdevice, flags: *mut c_uint, active: *mut c_int);
    cuDevicePrimaryCtxRetain(context: *mut CUcontext, device: CUdevice);
    cuDevicePrimaryCtxRelease_v2(device: CUdevice);
    cuDevicePrimaryCtxReset_v2(device: CUdevice);
    cuDevicePrimaryCtxSetFlags_v2(device: CUdevice, flags: c_uint);
    cuCtxCreate_v2(context: *mut CUcontext, flags: c_uint, device: CUdevice);
    cuCtxDestroy_v2(context: CUcontext);
    cuCtxGetCurrent(context: *mut CUcontext);
    cuCtxSetCurrent(context: CUcontext);
    cuCtxPushCurrent_v2(context: CUcontext);
    cuCtxPopCurrent_v2(context: *mut CUcontext);
    cuCtxGetDevice(device: *mut CUdevice);
    cuModuleLoadDataEx(module: *mut CUmodule, image: *const c_void, count: c_uint, options: *mut CUjit_option, values: *mut *mut c_void);
    cuModuleUnload(module: CUmodule);
    cuModuleGetFunction(function: *mut CUfunction, module: CUmodule, name: *const c_char);
    cuOccupancyMaxActiveBlocksPerMultiprocessor(blocks: *mut c_int, function: CUfunction, threads: c_int, shared: usize);
    cuLaunchKernel(function: CUfunction, grid_x: c_uint, grid_y: c_uint, grid_z: c_uint, block_x: c_uint, block_y: c_uint, block_z: c_uint, shared: c_uint, stream: CUstream, arguments: *mut *mut c_void, extra: *mut *mut c_void);
    cuMemAlloc_v2(address: *mut CUdeviceptr, bytes: usize);
    cuMemFree_v2(address: CUdeviceptr);
    cuMemAllocHost_v2(address: *mut *mut c_void, bytes: usize);
    cuMemFreeHost(address: *mut c_void);
    cuPointerGetAttribute(value: *mut c_void, attribute: CUpointer_attribute, address: CUdeviceptr);
    cuMemsetD8_v2(target: CUdeviceptr, value: u8, count: usize);
    cuMemsetD8Async(target: CUdeviceptr, value: u8, count: usize, stream: CUstream);
    cuMemcpyHtoD_v2(target: CUdeviceptr, source: *const c_void, bytes: usize);
    cuMemcpyDtoH_v2(target: *mut c_void, source: CUdeviceptr, bytes: usize);
    cuMemcpyDtoD_v2(target: CUdeviceptr, source: CUdeviceptr, bytes: usize);
    cuMemcpyHtoDAsync_v2(target: CUdeviceptr, source: *const c_void, bytes: usize, stream: CUstream);
    cuMemcpyDtoHAsync_v2(target: *mut c_void, source: CUdeviceptr, bytes: usize, stream: CUstream);
    cuMemcpyDtoDAsync_v2(target: CUdeviceptr, source: CUdeviceptr, bytes: usize, stream: CUstream);
    cuStreamCreateWithPriority(stream: *mut CUstream, flags: c_uint, priority: c_int);
    cuStreamDestroy_v2(stream: CUstream);
    cuStreamGetCtx(stream: CUstream, context: *mut CUcontext);
    cuStreamIsCapturing(stream: CUstream, status: *mut CUstreamCaptureStatus);
    cuStreamSynchronize(stream: CUstream);
    cuStreamWaitEvent(stream: CUstream, event: CUevent, flags: c_uint);
    cuEventCreate(event: *mut CUevent, flags: c_uint);
    cuEventDestroy_v2(event: CUevent);
    cuEventRecord(event: CUevent, stream: CUstream);
    cuEventQuery(event: CUevent);
    cuEventSynchronize(event: CUevent);
    cuEventElapsedTime(milliseconds: *mut f32, start: CUevent, end: CUevent);
}
