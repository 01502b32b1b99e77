//! Working memory that each thread keeps from call to call. Allocating it afresh would take longer
//! than coding a small box does.

use std::any::Any;
use std::cell::RefCell;

use lopc_format::Error;

thread_local! {
    /// The scratch that is not in use: at most one packer, unpacker and so on for each value type.
    static IDLE: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Lends this thread's scratch of a type, which `new` makes if there is none yet.
pub fn with<S: Any, R>(
    new: fn() -> Result<S, Error>,
    work: impl FnOnce(&mut S) -> Result<R, Error>,
) -> Result<R, Error> {
    let take = |idle: &RefCell<Vec<Box<dyn Any>>>| {
        idle.borrow_mut().extract_if(.., |kept| kept.is::<S>()).next()
    };
    // While a thread ends, its store may already be gone.
    let kept = IDLE.try_with(take).ok().flatten().and_then(|kept| kept.downcast().ok());
    let mut scratch: Box<S> = kept.map_or_else(|| new().map(Box::new), Ok)?;
    let result = work(&mut scratch);
    let _ = IDLE.try_with(|idle| idle.borrow_mut().push(scratch));
    result
}
