//! The subbin solver, in three launches, of which the last is repeated for very long chains.
//!
//! 1. [`tiles`] settles each tile by itself in shared memory, with one visit to each point.
//! 2. [`spread`] carries what crosses the tiles' faces onward, revisiting only points that rise.
//!    On most fields that is a small share, and the end.
//! 3. If spreading uses up a budget of visits in proportion to the field, [`crate::solve::topological`] finishes
//!    with one more visit to each point. So the work is linear whatever the field.
//!
//! [`paper`] is the paper's own worklist, kept for comparison.

pub mod paper;
mod settle;
pub mod spread;
pub mod tiles;
pub mod tiling;
