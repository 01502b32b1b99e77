//! The driver's status codes.

use std::cell::Cell;

use cust::sys::CUresult;

/// What a card in exclusive mode answers a second process, such as another MPI rank.
const DEVICE_UNAVAILABLE: u32 = 46;

thread_local! {
    static LAST_FAILURE: Cell<u32> = const { Cell::new(0) };
}

/// cust's enum ends at CUDA 11, and holding a later driver's code in it would be undefined.
pub(crate) fn known(code: u32) -> CUresult {
    if code != 0 {
        LAST_FAILURE.set(code);
    }
    let code = match code {
        0..=8
        | 34
        | 100..=102
        | 200..=202
        | 205..=224
        | 300..=304
        | 400..=401
        | 500
        | 600
        | 700..=705
        | 708..=720
        | 800..=809
        | 900..=911
        | 999 => code,
        _ => CUresult::CUDA_ERROR_UNKNOWN as u32,
    };
    // SAFETY: these are the enum's discriminants.
    unsafe { std::mem::transmute::<u32, CUresult>(code) }
}

/// Names the answer of this thread's last call, even if it is newer than cust.
pub(crate) fn name_of(code: CUresult) -> String {
    match (code, LAST_FAILURE.get()) {
        (CUresult::CUDA_ERROR_UNKNOWN, DEVICE_UNAVAILABLE) => {
            "the device is busy or closed to this process".into()
        }
        (CUresult::CUDA_ERROR_UNKNOWN, code) => format!("CUDA error {code}"),
        (code, _) => format!("{code:?}"),
    }
}

/// The answer of this thread's last failed call.
pub(crate) fn last_failure() -> CUresult {
    known(LAST_FAILURE.get())
}

#[test]
fn codes_of_later_drivers_are_not_lost() {
    assert_eq!(name_of(known(226)), "CUDA error 226");
    assert_eq!(name_of(known(46)), "the device is busy or closed to this process");
    assert_eq!(name_of(known(2)), "CUDA_ERROR_OUT_OF_MEMORY");
    assert_eq!(name_of(last_failure()), "CUDA_ERROR_OUT_OF_MEMORY");
}
