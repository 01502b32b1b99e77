//! Arrays in `.npy` and raw binary files.

mod detect;
mod layout;
mod npy;
mod raw;
mod region;

pub use layout::{ByteOrder, Dtype, Layout, shape_text};
pub use raw::RawHints;
pub use region::zeroed;
