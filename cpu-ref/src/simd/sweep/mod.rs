//! The solver's visit to a vector of subbins, compiled into a whole pass for each instruction set.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod lane;
mod pass;
mod portable;

use lopc_format::mesh::DIRECTIONS;

pub use lane::{LANES, Lane};
pub use pass::{GROUP_POINTS, GROUP_VECTORS, Geometry, GroupSets, PerPass, Window};

use super::isa::{Isa, Level};

impl Isa {
    /// Whether a visit is written in vector instructions.
    pub(crate) fn sweeps_in_vectors(self) -> bool {
        self.0 != Level::Portable
    }

    /// One pass over a block's pending vectors; see [`Window::sweep`]. Returns the number of visits.
    pub(crate) fn sweep<const BACKWARD: bool, S: Lane>(self, window: &mut Window<S>) -> usize {
        match window.geometry.directions {
            1 => dispatch!(self, sweep::<BACKWARD, 1, S>(window)),
            3 => dispatch!(self, sweep::<BACKWARD, 3, S>(window)),
            _ => dispatch!(self, sweep::<BACKWARD, DIRECTIONS, S>(window)),
        }
    }
}
