#![no_std]

pub use lopc_gpu_kernels::*;
