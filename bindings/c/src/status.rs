//! Status codes, and the message of each thread's last call.

use std::cell::RefCell;
use std::ffi::{CString, c_char};

use lopc::bindings::Spelling;
use lopc::{ErrorKind, Warning};

pub type lopc_status = i32;
pub const LOPC_OK: lopc_status = 0;
pub const LOPC_ERROR_INVALID_ARGUMENT: lopc_status = 1;
pub const LOPC_ERROR_DAMAGED_STREAM: lopc_status = 2;
pub const LOPC_ERROR_UNSUPPORTED_STREAM: lopc_status = 3;
pub const LOPC_ERROR_OUTPUT_TOO_SMALL: lopc_status = 4;
pub const LOPC_ERROR_LIMIT_EXCEEDED: lopc_status = 5;
pub const LOPC_ERROR_OUT_OF_MEMORY: lopc_status = 6;
pub const LOPC_ERROR_DEVICE: lopc_status = 7;
pub const LOPC_ERROR_INTERNAL: lopc_status = 8;

thread_local! {
    static MESSAGE: RefCell<Option<CString>> = const { RefCell::new(None) };
}

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

pub(crate) struct Failure {
    status: lopc_status,
    message: String,
    /// The length of the first stream, if other bytes follow it.
    pub(crate) stream_length: Option<usize>,
}

impl Failure {
    pub(crate) fn new(status: lopc_status, message: String) -> Self {
        Self { status, message, stream_length: None }
    }

    pub(crate) fn status(&self) -> lopc_status {
        self.status
    }

    pub(crate) fn of_box(self, number: usize) -> Self {
        Self { message: format!("box {number}: {}", self.message), ..self }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self { status: LOPC_ERROR_INVALID_ARGUMENT, message: message.into(), stream_length: None }
    }
}

impl From<lopc::Error> for Failure {
    fn from(error: lopc::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidArgument => LOPC_ERROR_INVALID_ARGUMENT,
            ErrorKind::DamagedStream => LOPC_ERROR_DAMAGED_STREAM,
            ErrorKind::UnsupportedStream => LOPC_ERROR_UNSUPPORTED_STREAM,
            ErrorKind::OutputTooSmall => LOPC_ERROR_OUTPUT_TOO_SMALL,
            ErrorKind::LimitExceeded => LOPC_ERROR_LIMIT_EXCEEDED,
            ErrorKind::OutOfMemory => LOPC_ERROR_OUT_OF_MEMORY,
            ErrorKind::Device => LOPC_ERROR_DEVICE,
            _ => LOPC_ERROR_INTERNAL,
        };
        Self { status, message: error.to_string(), stream_length: error.stream_length() }
    }
}

/// The body of every call that returns a status.
pub(crate) fn report(work: impl FnOnce() -> Result) -> lopc_status {
    set_message(None);
    let failure = match lopc_boundary::enter(work) {
        Ok(Ok(())) => return LOPC_OK,
        Ok(Err(failure)) => failure,
        Err(message) => Failure { status: LOPC_ERROR_INTERNAL, message, stream_length: None },
    };
    set_message(Some(failure.message));
    failure.status
}

/// Few programs look for a message after a call that succeeded, so standard error gets it too.
pub(crate) fn warn(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| warning.print_once(Spelling::C));
    let texts: Vec<_> = warnings.iter().map(|warning| warning.text(Spelling::C)).collect();
    set_message((!texts.is_empty()).then(|| texts.join("\n")));
}

pub(crate) fn set_message(message: Option<String>) {
    let text = message.and_then(|message| CString::new(message.replace('\0', " ")).ok());
    // A call from an `atexit` handler finds the thread's storage gone, and has its status alone.
    let _ = MESSAGE.try_with(|last| last.replace(text));
}

#[unsafe(no_mangle)]
pub extern "C" fn lopc_last_message() -> *const c_char {
    let last = MESSAGE.try_with(|last| last.borrow().as_ref().map(|text| text.as_ptr()));
    last.ok().flatten().unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
pub extern "C" fn lopc_status_message(status: lopc_status) -> *const c_char {
    let text = match status {
        LOPC_OK => c"success",
        LOPC_ERROR_INVALID_ARGUMENT => c"invalid argument",
        LOPC_ERROR_DAMAGED_STREAM => c"damaged stream",
        LOPC_ERROR_UNSUPPORTED_STREAM => c"stream of a later version",
        LOPC_ERROR_OUTPUT_TOO_SMALL => c"output buffer too small",
        LOPC_ERROR_LIMIT_EXCEEDED => c"decoded size above the ceiling",
        LOPC_ERROR_OUT_OF_MEMORY => c"out of memory",
        LOPC_ERROR_DEVICE => c"GPU unavailable or failing",
        LOPC_ERROR_INTERNAL => c"internal error",
        _ => c"unknown status",
    };
    text.as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn lopc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
