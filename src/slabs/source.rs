//! Where a writer gets its values.

use std::io;
use std::ops::Range;

use crate::warning::Warning;

/// A field of which any box can be read, perhaps several times. A closure with the signature of
/// [`Source::read`] is one.
pub trait Source<T> {
    /// The values of a box, which is a range for each axis, in C order.
    fn read(&mut self, region: &[Range<usize>]) -> io::Result<Vec<T>>;

    /// Hears how the work goes. By default it does nothing.
    fn report(&mut self, event: Event) {
        let _ = event;
    }
}

impl<T, F: FnMut(&[Range<usize>]) -> io::Result<Vec<T>>> Source<T> for F {
    fn read(&mut self, region: &[Range<usize>]) -> io::Result<Vec<T>> {
        self(region)
    }
}

/// What a writer tells its source.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// It is about to read a slab, to find the range of the whole field.
    Surveying {
        /// The slabs before this one.
        done: usize,
        /// All slabs.
        total: usize,
    },
    /// It is about to read a slab, and compress or round it.
    Compressing {
        /// The slabs before this one.
        done: usize,
        /// All slabs.
        total: usize,
    },
    /// It has seen every value, and has this to say. Under NOA that is before the long work starts.
    Warning(&'a Warning),
}
