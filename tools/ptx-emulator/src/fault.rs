//! The driver's status codes, and faults, which add a message to one.

use std::ffi::CStr;

macro_rules! statuses {
    ($($variant:ident = $code:literal, $name:literal, $text:literal;)*) => {
        /// The values of `CUresult` that the emulator returns.
        #[repr(u32)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Status {
            $(#[doc = $text] $variant = $code,)*
        }

        /// The name and the description of a status code.
        pub fn describe(code: u32) -> Option<[&'static CStr; 2]> {
            let texts = match code {
                $($code => [concat!("CUDA_", $name, "\0"), concat!($text, "\0")],)*
                _ => return None,
            };
            Some(texts.map(|text| CStr::from_bytes_until_nul(text.as_bytes()).unwrap_or_default()))
        }
    };
}

statuses! {
    Success = 0, "SUCCESS", "no error";
    InvalidValue = 1, "ERROR_INVALID_VALUE", "invalid argument";
    OutOfMemory = 2, "ERROR_OUT_OF_MEMORY", "out of memory";
    NotInitialized = 3, "ERROR_NOT_INITIALIZED", "cuInit has not been called";
    DeviceUnavailable = 46, "ERROR_DEVICE_UNAVAILABLE", "the device is busy";
    NoDevice = 100, "ERROR_NO_DEVICE", "no device";
    InvalidDevice = 101, "ERROR_INVALID_DEVICE", "invalid device ordinal";
    InvalidContext = 201, "ERROR_INVALID_CONTEXT", "no valid context";
    InvalidPtx = 218, "ERROR_INVALID_PTX", "the PTX could not be loaded";
    JitCompilerNotFound = 221, "ERROR_JIT_COMPILER_NOT_FOUND", "the PTX compiler was not found";
    InvalidHandle = 400, "ERROR_INVALID_HANDLE", "invalid handle";
    IllegalState = 401, "ERROR_ILLEGAL_STATE", "the operation is not allowed in this state";
    NotFound = 500, "ERROR_NOT_FOUND", "not found";
    NotReady = 600, "ERROR_NOT_READY", "the work has not finished";
    IllegalAddress = 700, "ERROR_ILLEGAL_ADDRESS", "a kernel used an illegal address";
    LaunchTimeout = 702, "ERROR_LAUNCH_TIMEOUT", "a kernel did not finish";
    ContextIsDestroyed = 709, "ERROR_CONTEXT_IS_DESTROYED", "the context was destroyed";
    MisalignedAddress = 716, "ERROR_MISALIGNED_ADDRESS", "a kernel used a misaligned address";
    LaunchFailed = 719, "ERROR_LAUNCH_FAILED", "a kernel failed";
    CooperativeLaunchTooLarge = 720, "ERROR_COOPERATIVE_LAUNCH_TOO_LARGE", "too many blocks";
    NotSupported = 801, "ERROR_NOT_SUPPORTED", "the emulator does not support this";
    CaptureUnsupported = 900, "ERROR_STREAM_CAPTURE_UNSUPPORTED", "not allowed during a capture";
    CaptureInvalidated = 901, "ERROR_STREAM_CAPTURE_INVALIDATED", "an earlier error ended the capture";
    CaptureImplicit = 906, "ERROR_STREAM_CAPTURE_IMPLICIT", "the legacy stream would wait for a capture";
    Unknown = 999, "ERROR_UNKNOWN", "the emulator itself failed";
}

/// A mistake of the program under test.
#[derive(Debug)]
pub struct Fault {
    pub status: Status,
    pub message: String,
}

/// A fault of one lane, before the scheduler adds where it happened.
pub struct LaneFault {
    pub lane: usize,
    pub fault: Fault,
}

impl Status {
    #[cold]
    pub(crate) fn because(self, message: impl Into<String>) -> Fault {
        Fault { status: self, message: message.into() }
    }

    #[cold]
    pub(crate) fn in_lane(self, lane: usize, message: impl Into<String>) -> Box<LaneFault> {
        Box::new(LaneFault { lane, fault: self.because(message) })
    }
}

pub type LaneResult<T = ()> = Result<T, Box<LaneFault>>;
