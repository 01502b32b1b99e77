//! LOPC's C library. `include/lopc.h` documents every item, and what each call needs of its
//! pointers to be safe; a test checks that header against this source.
#![allow(missing_docs, non_camel_case_types, clippy::missing_safety_doc)]

mod batch;
mod dtype;
mod gpu;
mod gpu_batch;
mod host;
mod info;
mod options;
mod pointers;
mod queued;
mod region;
mod status;
mod view;

pub use batch::*;
pub use dtype::*;
pub use gpu::*;
pub use gpu_batch::*;
pub use host::*;
pub use info::*;
pub use options::*;
pub use pointers::LOPC_MAX_RANK;
pub use queued::*;
pub use region::*;
pub use status::*;
pub use view::*;
