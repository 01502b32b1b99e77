//! The types of value that the codecs are compiled for.

use bytemuck::Pod;
use lopc_format::Float;

/// f32 or f64.
pub trait Real: Float<Word: Pod> + Pod {}

impl Real for f32 {}
impl Real for f64 {}
