//! The `dense` codec. Where points wait for each other, a warp owns a tile and a thread one of its lanes.
//!
//! Compressing: [`quantize`] → [`links`] → [`fit`] → [`weights`] → [`arrange`] → [`symbols`] →
//! [`count`] → [`model`] → [`encode`].
//! Decompressing: [`model`] → [`decode`] the bins → [`links`] → [`decode`] the directions →
//! [`reconstruct`].
//!
//! Every kernel takes the same [`Arguments`], and does nothing once damage has been reported.

/// Declares the argument type of one stage's kernels.
macro_rules! stage {
    ($(#[$doc:meta])* $name:ident; $($kernels:tt)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name(pub $crate::dense::Arguments);
        kernels!($name; $($kernels)*);
    };
}

/// [`stage`] for one whose code is long. It has kernels for each number of the mesh's axes, so that a
/// call compiles only a third.
macro_rules! stage_by_rank {
    ($(#[$doc:meta])* $name:ident; $shared:ty => $body:ident; $($rank:literal: $single:ident, $double:ident;)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name<const RANK: u32>(pub $crate::dense::Arguments);
        $(kernels!($name<$rank>; $single: $shared => $body::<f32, $rank>, $double: $shared => $body::<f64, $rank>);)*
    };
}

/// Calls a function whose generic argument is the number of the mesh's axes.
macro_rules! by_rank {
    ($args:expr, $function:ident($($argument:expr),*)) => {
        match $args.tiling.rank {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            _ => $function::<3>($($argument),*),
        }
    };
}

mod arguments;
pub mod arrange;
mod cell;
pub mod count;
pub mod decode;
mod directions;
pub mod encode;
pub mod fit;
mod history;
pub mod links;
pub mod model;
pub mod quantize;
pub mod reconstruct;
mod scores;
pub mod symbols;
mod tables;
pub mod weights;

pub use arguments::{Arguments, Bookmark, PerTile};
