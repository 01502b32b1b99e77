//! The `fast` codec: flags → [`solve`] → [`pack`], and back in one kernel.

mod flags;
mod header;
pub mod narrowing;
pub mod open;
pub mod pack;
pub mod solve;
