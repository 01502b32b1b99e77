//! The two types of values, for code that is written once for both.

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
