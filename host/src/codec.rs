//! Picks the launches that a header's codec needs.

use lopc_format::dense::tile::Tiling;
use lopc_format::dense::{packed_as_fast, tiling};
use lopc_format::header::{Codec, Header};
use lopc_format::stream::{WRONG_INDEX, check_length, chunks_offset};

use crate::container::Call;
use crate::memory::{Region, Reusable};
use crate::queue::Queue;
use crate::{Error, Result, Solver, dense, fast};

/// The chunks in the stream of a field.
fn chunks(header: &Header) -> Result<u32> {
    let grid = header.grid()?;
    match header.codec {
        Codec::Fast => Ok(fast::chunks(header)),
        Codec::Dense => Ok(Tiling::new(grid).chunks()),
    }
}

/// The scratch memory that is enough to compress a field and to decompress it.
pub fn scratch_bytes(header: &Header, solver: Solver) -> Result<u64> {
    let header = &Header { chunks: chunks(header)?, ..*header };
    let as_fast = &fast::header_of(header);
    let for_fast =
        fast::compression_scratch(as_fast, solver).max(fast::decompression_scratch(as_fast));
    match header.codec {
        Codec::Fast => Ok(for_fast),
        Codec::Dense => Ok(for_fast
            .max(dense::scratch_bytes(header, true)?)
            .max(dense::scratch_bytes(header, false)?)),
    }
}

/// The header by which a stream is decoded: that of a `fast` one if it is packed so.
fn as_decoded(header: &Header) -> Header {
    packed_as_fast(header).filter(|_| header.codec == Codec::Dense).unwrap_or(*header)
}

/// Returns the stream's length, once it is written.
///
/// # Safety
///
/// The values may be read and the stream written; the values are as many as the header says.
pub(crate) unsafe fn compress(
    queue: &mut Queue,
    scratch: &mut Reusable,
    header: &Header,
    solver: Solver,
    values: Region,
    stream: Region,
) -> Result<u64> {
    let mut header = Header { chunks: chunks(header)?, ..*header };
    header.stream_bytes = chunks_offset(&header);
    let scratch = scratch.reserve(scratch_bytes(&header, solver)?)?.address;
    let call = Call { header: &header, values, stream, scratch };
    match header.codec {
        // SAFETY: the caller's promise, and the scratch memory is large enough.
        Codec::Fast => unsafe { fast::compress(queue, &call, solver) },
        // SAFETY: as above.
        Codec::Dense => unsafe { dense::compress(queue, &call, solver) },
    }
}

/// Checks what can be checked of a stream of this length by its header alone.
pub(crate) fn check(header: &Header, length: u64) -> Result<()> {
    check_length(header, length)?;
    let header = &as_decoded(header);
    if header.codec == Codec::Dense {
        tiling(header)?;
    }
    let payload = length.checked_sub(chunks_offset(header));
    let is_sound = !header.slabs
        && header.chunks == chunks(header)?
        && payload.is_some_and(|bytes| bytes == 0 || header.chunks != 0);
    if is_sound { Ok(()) } else { Err(WRONG_INDEX.into()) }
}

/// Returns once the values are written.
///
/// # Safety
///
/// The stream may be read and has passed [`check`]; the values may be written and are as many as
/// the header says.
pub(crate) unsafe fn decompress(
    queue: &mut Queue,
    scratch: &mut Reusable,
    header: &Header,
    stream: Region,
    values: Region,
) -> Result<()> {
    let header = &as_decoded(header);
    if header.chunks == 0 {
        return Ok(());
    }
    let mut call = |bytes| {
        Ok::<_, Error>(Call { header, values, stream, scratch: scratch.reserve(bytes)?.address })
    };
    match header.codec {
        // SAFETY: the caller's promise, and the scratch memory is large enough.
        Codec::Fast => unsafe {
            fast::decompress(queue, &call(fast::decompression_scratch(header))?)
        },
        // SAFETY: as above.
        Codec::Dense => unsafe {
            dense::decompress(queue, &call(dense::scratch_bytes(header, false)?)?)
        },
    }
}
