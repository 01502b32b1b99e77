//! Executes a launch, a warp at a time.

pub mod access;
mod cells;
mod clocks;
pub mod collective;
mod cost;
pub mod grid;
pub mod heap;
mod random;
mod reached;
mod shared;
pub mod special;
mod visibility;
mod warp;
