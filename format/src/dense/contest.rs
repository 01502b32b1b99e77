//! When the compressor of `dense` writes a `fast` stream instead. Every device decides it here.

use super::Parameters;
use crate::header::{Body, Header};
use crate::{Error, fast, stream};

/// Up to this many points, tables and coder states can outweigh what they save.
const FEW_POINTS: u64 = 1 << 14;

/// The header that the same field starts with as `fast`, and that codec's part of it.
pub fn rival(tiled: &Header) -> Result<(Header, fast::Parameters), Error> {
    let extremes = tiled.body.extremes().unwrap_or_default();
    let parameters = fast::Parameters { stands_for_dense: true, extremes, ..Default::default() };
    Ok((stream::begin(&Header { body: Body::Fast(parameters), ..*tiled })?, parameters))
}

/// The header of the `fast` stream that replaces the finished stream `tiled`, if one does.
///
/// `measure` completes a [`rival`]'s header. It is only called if `fast` keeps all that `tiled`
/// promises, and has a chance: where it spends next to nothing on subbins, which is also where its
/// solver has little to do. `inversions` counts the points for which
/// [`super::edges::Links::is_inverted`] holds.
pub fn winning_rival<E: From<Error>>(
    tiled: &Header,
    parameters: &Parameters,
    inversions: u64,
    measure: impl FnOnce(&Header, &fast::Parameters) -> Result<Header, E>,
) -> Result<Option<Header>, E> {
    let is_allowed = tiled.seams == 0 && !parameters.narrow_bins;
    let has_chance = tiled.shape.points() <= FEW_POINTS || inversions * 16 < tiled.stream_bytes;
    if !(is_allowed && has_chance) {
        return Ok(None);
    }
    let (header, own) = rival(tiled)?;
    let rival = measure(&header, &own)?;
    Ok((rival.stream_bytes <= tiled.stream_bytes).then_some(rival))
}
