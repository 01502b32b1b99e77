//! The `fast` codec: flags → [`solve`] → [`pack`], and back in one kernel.

mod flags;
pub mod pack;
pub mod solve;
