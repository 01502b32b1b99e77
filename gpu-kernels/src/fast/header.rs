//! What the kernels of `fast` put in the header.

use lopc_format::fast::STANDS_FOR_DENSE;
use lopc_format::header::offset;

use crate::Global;
use crate::control::Control;

/// Makes the header's largest subbin at least `subbin`.
#[inline(always)]
pub unsafe fn raise_largest_subbin(control: Global<Control>, subbin: u32) {
    let parameter = control.header::<u32>(offset::PARAMETER);
    parameter.raise_to(parameter.load_relaxed() & STANDS_FOR_DENSE | subbin);
}
