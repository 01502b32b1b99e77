//! What the kernels of `fast` put in the header, and read from it.

use lopc_format::fast::{NARROWING_SHIFT, Quantizer, STANDS_FOR_DENSE};
use lopc_format::header::{Codec, offset};

use crate::control::Control;
use crate::stated::Stated;
use crate::{Float, Global};

/// Makes the header's largest subbin at least `subbin`.
#[inline(always)]
pub unsafe fn raise_largest_subbin(control: Global<Control>, subbin: u32) {
    let parameter = control.header::<u32>(offset::PARAMETER);
    parameter.raise_to(parameter.load_relaxed() & STANDS_FOR_DENSE | subbin);
}

/// The header's largest subbin.
#[inline(always)]
pub fn largest_subbin<F: Float>(stated: &Stated<F>) -> u32 {
    stated.parameter & !if stated.codec == Codec::Dense as u8 { STANDS_FOR_DENSE } else { 0 }
}

/// The header's bins.
#[inline(always)]
pub fn quantizer<F: Float>(stated: &Stated<F>) -> Quantizer<F> {
    Quantizer::new(stated.epsilon, stated.features >> NARROWING_SHIFT)
}
