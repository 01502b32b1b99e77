//! What the fuzz targets check. Each takes any bytes, and panics if LOPC breaks a promise on them.

mod array_file;
#[path = "../../../tests/common/mod.rs"]
mod common;
mod draw;
mod field;
mod filter;
mod isa;
mod repair;
mod round_trip;
mod stream;
mod strict;

pub use array_file::array_file;
pub use filter::filter;
pub use repair::repaired;
pub use round_trip::round_trip;
pub use stream::stream;
pub use strict::strict;
