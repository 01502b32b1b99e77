//! One `fast` chunk, both ways: delta and negabinary, BIT, RZE.

mod decode;
mod encode;
mod rze;
mod scratch;

pub use decode::decode;
pub use encode::encode;
pub use scratch::Scratch;
