//! The solver's input: each point's lower neighbours in the same bin.

use lopc_format::Error;
use lopc_format::mesh::Grid;

use crate::memory::Aligned;
use crate::simd::sweep::GROUP_POINTS;

/// A set of neighbours for each point of a grid, as [`lopc_format::fast::flags`] defines it.
pub struct Flags {
    grid: Grid,
    /// Followed by empty sets up to a whole group.
    sets: Aligned<u16>,
}

impl Flags {
    /// With no neighbour flagged.
    pub fn empty(grid: Grid) -> Result<Self, Error> {
        Ok(Self {
            grid,
            sets: Aligned::zeroed((grid.points as usize).next_multiple_of(GROUP_POINTS))?,
        })
    }

    /// The mesh.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// One set for each point.
    pub fn sets(&self) -> &[u16] {
        &self.sets[..self.grid.points as usize]
    }

    /// One set for each point.
    pub fn sets_mut(&mut self) -> &mut [u16] {
        &mut self.sets[..self.grid.points as usize]
    }

    pub(crate) fn padded_sets(&self) -> &[u16] {
        &self.sets
    }
}
