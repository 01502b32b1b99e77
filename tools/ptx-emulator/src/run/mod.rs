//! Executes a launch, a warp at a time.

mod access;
mod cells;
mod clocks;
mod collective;
mod cost;
mod grid;
pub mod heap;
pub mod machine;
mod random;
mod reached;
mod shared;
mod special;
mod step;
mod visibility;
mod warp;
