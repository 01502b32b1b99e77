//! The `dense` codec. A warp owns a tile, and a thread one of its lanes.
//!
//! Compressing: [`quantize`] → [`links`] → [`fit`] → [`weights`] → [`symbols`] → [`model`] → [`encode`].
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

/// Calls a function whose last generic argument is the number of the mesh's axes.
macro_rules! by_rank {
    ($args:expr, $function:ident $(::<$float:ty>)? ($($argument:expr),*)) => {
        match $args.tiling.rank {
            1 => $function::<$($float,)? 1>($($argument),*),
            2 => $function::<$($float,)? 2>($($argument),*),
            _ => $function::<$($float,)? 3>($($argument),*),
        }
    };
}

mod arguments;
pub mod decode;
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
