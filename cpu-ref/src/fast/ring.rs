//! A ring buffer that holds an item for each point within reach of a run.

use bytemuck::Zeroable;
use lopc_format::Error;

use crate::memory::Aligned;
use crate::neighbourhood::{RUN_POINTS, Run};

/// The items of the last few runs of points that were put in.
pub struct Ring<T> {
    /// The first run again at the end, so that no run wraps.
    items: Aligned<T>,
    points: usize,
}

impl<T: Copy + Zeroable> Ring<T> {
    /// Holds this many runs, at first of zeros.
    pub fn new(runs: usize) -> Result<Self, Error> {
        Ok(Self { items: Aligned::zeroed((runs + 1) * RUN_POINTS)?, points: runs * RUN_POINTS })
    }

    /// Where the item of a point is.
    #[inline(always)]
    pub fn place(&self, point: usize) -> usize {
        point % self.points
    }

    /// Replaces the oldest run, whose place this is.
    #[inline(always)]
    pub fn put(&mut self, place: usize, fill: impl FnOnce(&mut Run<T>)) {
        fill(self.items[place..].first_chunk_mut().expect("it holds whole runs"));
        if place == 0 {
            self.items.copy_within(..RUN_POINTS, self.points);
        }
    }

    /// The run that starts so many points after a place.
    #[inline(always)]
    pub fn after(&self, place: usize, distance: usize) -> &Run<T> {
        let wrapped = (place + distance).checked_sub(self.points).unwrap_or(place + distance);
        self.items[wrapped..].first_chunk().expect("the distance is within the ring")
    }

    /// The run that starts so many points before a place.
    #[inline(always)]
    pub fn before(&self, place: usize, distance: usize) -> &Run<T> {
        self.after(place, self.points - distance)
    }
}
