//! Fields in host memory with any strides.

mod calls;
mod layout;
mod views;

pub use calls::{compress_view, compress_view_into, decompress_into_view};
#[cfg(feature = "cuda")]
pub(crate) use layout::Layout;
pub use views::{View, ViewMut};
