//! The types of values, by their numbers in C.

pub type lopc_dtype = i32;
pub const LOPC_F32: lopc_dtype = 1;
pub const LOPC_F64: lopc_dtype = 2;

/// Evaluates `$body` with `$T` as the Rust type of a `lopc_dtype`.
macro_rules! with_dtype {
    ($dtype:expr, $T:ident => $body:expr) => {
        match $dtype {
            $crate::dtype::LOPC_F32 => {
                type $T = f32;
                $body
            }
            $crate::dtype::LOPC_F64 => {
                type $T = f64;
                $body
            }
            other => {
                return Err($crate::status::Failure::invalid(format!(
                    "`dtype` is {other}; give LOPC_F32 or LOPC_F64, and convert other types to float or double first"
                )));
            }
        }
    };
}

pub(crate) use with_dtype;
