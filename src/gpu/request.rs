//! Options as the GPU's side takes them.

use lopc_format::header::Header;
use lopc_host::Request;

use crate::error::Result;
use crate::options::Options;
use crate::strict::cpu::known_key_range;
use crate::value::DType;

/// For values of this shape, for which the options gave this header.
pub(super) fn request(header: Header, shape: &[usize], options: &Options) -> Result<Request> {
    let key_range = known_key_range(options, DType::of(header.value_type))?;
    Ok(Request { header, block: options.block(shape)?, key_range })
}
