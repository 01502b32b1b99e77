//! The way into the codecs' launches, and the place in this crate that lists them.

use lopc_format::Way;
use lopc_format::dense::tile::Tiling;
use lopc_format::header::{Body, Header, ValueType};
use lopc_format::stream::{self, check_index, check_length};

use crate::container::Call;
use crate::memory::{Region, Reusable};
use crate::queue::Queue;
use crate::request::Request;
use crate::strict::waiting;
use crate::{Result, Solver, dense, fast};

/// Evaluates an expression with a name for the module of a header's codec, and one for its
/// parameters. Each such module has `compress`, `decompress` and `scratch_bytes`.
macro_rules! with_codec {
    ($header:expr, |$codec:ident, $parameters:ident| $work:expr) => {
        match &$header.body {
            Body::Fast($parameters) => {
                use fast as $codec;
                $work
            }
            Body::Dense($parameters) => {
                use dense as $codec;
                $work
            }
            Body::Strict(_) => unreachable!("`strict` takes views, and has its own way in"),
        }
    };
}

/// The scratch memory that is enough to compress a field and to decompress it.
pub fn scratch_bytes(request: &Request, solver: Solver) -> Result<u64> {
    if let Body::Strict(_) = request.header.body {
        return Ok(waiting::scratch_bytes(request, Way::Compress)?
            .max(waiting::scratch_bytes(request, Way::Decompress)?));
    }
    let header = &stream::begin(&request.header)?;
    let bytes =
        |way| with_codec!(header, |codec, own| codec::scratch_bytes(header, own, solver, way));
    Ok(bytes(Way::Compress)?.max(bytes(Way::Decompress)?))
}

/// Whether a call on such a field may launch the kernel of this name. A name begins with its codec,
/// unless the kernel is shared or `fast`'s, and ends with its mesh's rank and its type if it has them.
pub(crate) fn may_launch(header: &Header, way: Way, solver: Solver, name: &str) -> bool {
    const DECODERS: [&str; 11] = [
        "strict_unpack",
        "unpack",
        "open_header",
        "dense_open_chunks",
        "dense_bins",
        "dense_link_bins",
        "dense_directions",
        "dense_prepare",
        "dense_rise",
        "dense_fall",
        "dense_land",
    ];
    const BOTH_WAYS: [&str; 3] = ["copy_view", "set_header", "conclude"];
    let own_type = if header.value_type == ValueType::F32 { "_f32" } else { "_f64" };
    let stem = name.strip_suffix(own_type).unwrap_or(name);
    let own_rank = header.grid().map_or(0, |grid| Tiling::new(grid).rank);
    let stem = stem.strip_suffix(&format!("_{own_rank}d")).unwrap_or(stem);
    let is_strict = matches!(header.body, Body::Strict(_));
    let is_codecs = match stem.split('_').next() {
        Some("strict") => is_strict,
        _ if is_strict => false,
        Some("dense") => matches!(header.body, Body::Dense(_)),
        Some("paper") => solver == Solver::Paper,
        _ => true,
    };
    let is_for_others = ["_f32", "_f64", "_1d", "_2d", "_3d"].iter().any(|end| stem.ends_with(end));
    is_codecs
        && !is_for_others
        && (BOTH_WAYS.contains(&stem) || DECODERS.contains(&stem) == (way == Way::Decompress))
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
    let header = &stream::begin(header)?;
    let scratch = scratch.reserve(scratch_bytes(&Request::whole(*header), solver)?)?.address;
    let call = Call { header, values, stream, scratch };
    // SAFETY: the caller's promise, and the scratch memory is large enough.
    unsafe { with_codec!(header, |codec, own| codec::compress(queue, &call, own, solver)) }
}

/// Checks what can be checked of a stream of this length by its header alone.
pub(crate) fn check(header: &Header, length: u64) -> Result<()> {
    check_length(header, length)?;
    Ok(check_index(header)?)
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
    if header.chunks == 0 {
        return Ok(());
    }
    with_codec!(header, |codec, own| {
        let bytes = codec::scratch_bytes(header, own, Solver::default(), Way::Decompress)?;
        let call = Call { header, values, stream, scratch: scratch.reserve(bytes)?.address };
        // SAFETY: the caller's promise, and the scratch memory is large enough.
        unsafe { codec::decompress(queue, &call, own) }
    })
}
