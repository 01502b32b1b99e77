//! Buffers that begin on a cache line, so that no vector of them lies across two.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;
use lopc_format::Error;

use crate::memory::zeroed;

const LINE_BYTES: usize = 64;

/// Has at least the items that were asked for.
pub struct Aligned<T> {
    items: Vec<T>,
    first: usize,
}

impl<T: Zeroable> Aligned<T> {
    pub fn zeroed(count: usize) -> Result<Self, Error> {
        let items: Vec<T> = zeroed(count + LINE_BYTES / size_of::<T>())?;
        Ok(Self {
            first: items.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<T>(),
            items,
        })
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[self.first..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.first..]
    }
}
