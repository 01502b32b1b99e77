//! Longest paths along the edges within bins: the parts that `fast` and `dense` share.

mod arcs;
pub mod topological;
pub mod worklist;

pub(crate) use arcs::{Arcs, Steps, least_subbin, step};
