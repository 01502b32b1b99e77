//! Fields in host memory with any strides.

mod batch;
mod calls;
mod layout;
mod views;

pub use batch::{compress_batch, decompress_batch};
pub use calls::{compress_view, compress_view_into, decompress_into_view, view_warnings};
#[cfg(feature = "cuda")]
pub(crate) use layout::Layout;
pub use views::{View, ViewMut};
