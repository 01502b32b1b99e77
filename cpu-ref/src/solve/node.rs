//! What the topological order keeps for each point.

use bytemuck::Zeroable;

/// The integer that holds a longest path: `u32`, or `u64` where paths start from an f64's place in
/// its bin.
pub trait Level: Copy + Ord + Send + Sync + Zeroable {
    /// One more if `step`, saturating.
    fn up(self, step: bool) -> Self;
}

macro_rules! level {
    ($($integer:ty),*) => {$(
        impl Level for $integer {
            #[inline(always)]
            fn up(self, step: bool) -> Self {
                self.saturating_add(step.into())
            }
        }
    )*};
}
level!(u32, u64);

/// All that the solver knows about a point, side by side so that a visit costs one cache miss.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Node<V: Copy> {
    pub(super) value: V,
    /// The neighbours that depend on this point.
    pub(super) dependants: u16,
    /// How many neighbours it still waits for, or [`SOURCE`].
    pub(super) waiting: u16,
}

/// In `waiting`, marks a source: a point that depends on no other. A plain 0 would not tell it from
/// a point that is already on the worklist.
pub(super) const SOURCE: u16 = u16::MAX;

// SAFETY: all fields are zeroable.
unsafe impl<V: Level> Zeroable for Node<V> {}

impl<V: Level> Node<V> {
    /// The point's value.
    #[inline(always)]
    pub fn value(&self) -> V {
        self.value
    }

    /// Sets the least value that the point may get.
    #[inline(always)]
    pub fn start_at(&mut self, value: V) {
        self.value = value;
    }
}
