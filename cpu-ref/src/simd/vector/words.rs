//! Keys of either width side by side. Left to the compiler, comparing neighbours is vectorised across the
//! neighbours and not across the points, which is several times slower.

use std::hint::black_box;

use lopc_format::Word;
use lopc_format::strict::interval::Keys;

/// A type that is nothing but so many words. There are no more than `MAX_WIDTH`.
///
/// # Safety
///
/// Any bytes are a value of it.
pub unsafe trait Words: Keys {
    const COUNT: usize = size_of::<Self>() / size_of::<Self::Word>();

    /// # Safety
    ///
    /// That many words can be read there.
    #[inline(always)]
    unsafe fn read(first: *const Self::Word) -> Self {
        // SAFETY: the caller's promise.
        unsafe { first.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    fn write(self, words: &mut [Self::Word]) {
        // SAFETY: the slice has room.
        unsafe { words[..Self::COUNT].as_mut_ptr().cast::<Self>().write_unaligned(self) }
    }
}

/// The portable words.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Array<W>([W; 8]);

impl<W: Word> Array<W> {
    #[inline(always)]
    fn each(self, other: Self, step: impl Fn(W, W) -> W) -> Self {
        Self(std::array::from_fn(|lane| step(self.0[lane], other.0[lane])))
    }
}

impl<W: Word> Keys for Array<W> {
    type Word = W;

    #[inline(always)]
    fn all(word: W) -> Self {
        Self([word; 8])
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        self.each(other, W::minus)
    }
    #[inline(always)]
    fn least(self, other: Self) -> Self {
        self.each(other, W::min)
    }
    #[inline(always)]
    fn greatest(self, other: Self) -> Self {
        self.each(other, W::max)
    }
}

// SAFETY: it is an array of integers.
unsafe impl<W: Word> Words for Array<W> {
    #[inline(always)]
    unsafe fn read(first: *const W) -> Self {
        // SAFETY: the caller's promise. Hiding the address leaves the compiler only these words to vectorise.
        unsafe { *black_box(first).cast::<Self>() }
    }
}
