//! One module for each subcommand.

pub mod bench;
pub mod compress;
pub mod decompress;
pub mod demo;
pub mod generate;
pub mod info;
pub mod pack;
pub mod verify;

/// What a command that checks a decoded field found.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Kept,
    Broken,
}

impl Verdict {
    pub fn of(kept: bool) -> Self {
        if kept { Self::Kept } else { Self::Broken }
    }
}

/// `f32` or `f64`.
pub trait Element:
    lopc::Float + lopc_topology::Value + bytemuck::Pod + lopc::gpu::cust::memory::DeviceCopy
{
}
impl Element for f32 {}
impl Element for f64 {}

/// Evaluates an expression with `T` standing for the type that a `Dtype` names.
macro_rules! with_element {
    ($dtype:expr, $T:ident => $body:expr) => {
        match $dtype {
            lopc_cli::array::Dtype::F32 => {
                type $T = f32;
                $body
            }
            lopc_cli::array::Dtype::F64 => {
                type $T = f64;
                $body
            }
        }
    };
}
pub(crate) use with_element;
