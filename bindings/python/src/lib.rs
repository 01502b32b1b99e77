//! `lopc._native`: the crate `lopc` on plain buffers. The Python modules beside it bring arrays into
//! that form, and are the public interface.

mod buffer;
mod codec;
mod command;
mod cuda;
mod error;
mod job;
mod options;
mod round;
mod store;
mod strided;
mod survey;
mod topology;
mod warning;

// Linked for its entry points, which `lopc.hdf5` hands to HDF5.
use lopc_hdf5 as _;
use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::codec::{
        check_size, compress, decompress_into, decompress_region_into, info, stream_length,
    };
    #[pymodule_export]
    use crate::command::run_command;
    #[pymodule_export]
    use crate::cuda::{
        compress_device, compress_on_device, decompress_into_device, decompress_on_device,
        max_compressed_size,
    };
    #[pymodule_export]
    use crate::error::{DeviceError, StreamError};
    #[pymodule_export]
    use crate::job::{Job, check_outcome, prepare_compress, prepare_decompress};
    #[pymodule_export]
    use crate::round::round_into;
    #[pymodule_export]
    use crate::store::{check_layout, encode_block, encode_chunk, markers_of_array, note_decoded};
    #[pymodule_export]
    use crate::strided::{compress_batch, compress_view, decompress_batch, decompress_into_view};
    #[pymodule_export]
    use crate::survey::{summarise, survey, suspected_fills};
    #[pymodule_export]
    use crate::topology::{critical_points, verify};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
