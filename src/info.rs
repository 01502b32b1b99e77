//! What a stream says about itself.

use lopc_format::bound::BoundKind;
use lopc_format::header::{self, Body, Header};

use crate::strict::choices::Keep;
use crate::value::widen;
use crate::{Bound, Codec, DType, Result};

/// A stream's description.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the stream format.
    pub format_version: u16,
    /// The codec that wrote it.
    pub codec: Codec,
    /// The type of the values.
    pub dtype: DType,
    /// The length of each axis, slowest first.
    pub shape: Vec<usize>,
    /// The bound as it was given.
    pub bound: Bound,
    /// The absolute bound that follows from it; infinite for [`Bound::Rel`], from which none does.
    pub epsilon: f64,
    /// The declared fill, rounded to the values' type.
    pub fill: Option<f64>,
    /// All declared markers for missing values, the fill first.
    pub fills: Vec<f64>,
    /// The declared range outside which values are missing.
    pub valid_range: Option<(f64, f64)>,
    /// Whether it was given [`crate::Options::value_range`], which a [`Bound::Noa`] is then a share of.
    pub has_value_range: bool,
    /// What it keeps beyond its codec's guarantee.
    pub keep: Vec<Keep>,
    /// The axes that wrap round.
    pub periodic: Vec<usize>,
    /// The axes that were declared to count separate fields.
    pub independent: Vec<usize>,
    /// For each axis, whether its order was kept with ghost cells before the first point, and after the
    /// last. Empty if there were none.
    pub ghost: Vec<(bool, bool)>,
    /// The axes whose faces are stored exactly.
    pub seams: Vec<usize>,
    /// Whether it keeps the promise of [`crate::Options::rewritable`].
    pub rewritable: bool,
    /// Whether it was compressed with [`crate::Options::exact_extremes`].
    pub exact_extremes: bool,
    /// The number of slabs that the field was cut into; 1 if it is in one piece.
    pub slabs: usize,
    /// The length of the stream.
    pub stream_bytes: u64,
    /// The size of the decoded field.
    pub decoded_bytes: u64,
}

impl Info {
    pub(crate) fn of(header: &Header) -> Result<Self> {
        let (dtype, lengths) = (DType::of(header.value_type), header.shape.lengths());
        // Only a 32-bit machine can fail here.
        let addressable =
            lengths.iter().map(|&length| length.max(1)).product::<u64>() <= usize::MAX as u64;
        if !addressable {
            return Err(lopc_format::Error::OutOfMemory { bytes: header.field_bytes() }.into());
        }
        let strict = if let Body::Strict(own) = header.body { own } else { Default::default() };
        let axes = |set: u32| (0..lengths.len()).filter(|axis| set >> axis & 1 == 1).collect();
        let markers = header.fill.into_iter().chain(strict.more_markers.into_iter().flatten());
        let keep = [(strict.keeps_persistence, Keep::Persistence), (strict.keeps_flow, Keep::Flow)];
        let ghost = |axis: usize| strict.ghosts.map(|set| set >> axis & 1 == 1).into();
        Ok(Self {
            format_version: header.version as u16,
            codec: match header.codec() {
                header::Codec::Fast => Codec::Fast,
                header::Codec::Dense => Codec::Dense,
                header::Codec::Strict => Codec::Strict,
            },
            dtype,
            shape: lengths.iter().map(|&length| length as usize).collect(),
            bound: match header.bound_kind {
                BoundKind::Abs => Bound::Abs(header.bound),
                BoundKind::Noa => Bound::Noa(header.bound),
                BoundKind::Rel => Bound::Rel(header.bound),
            },
            epsilon: if header.bound_kind == BoundKind::Rel {
                f64::INFINITY
            } else {
                header.epsilon
            },
            fill: header.fill.map(|bits| widen(dtype, bits)),
            fills: markers.map(|bits| widen(dtype, bits)).collect(),
            valid_range: strict.valid_range.map(|ends| ends.map(|bits| widen(dtype, bits)).into()),
            keep: keep.into_iter().filter_map(|(is_kept, keep)| is_kept.then_some(keep)).collect(),
            has_value_range: strict.has_value_range,
            periodic: axes(strict.periodic),
            independent: axes(strict.independent),
            ghost: (0..lengths.len()).filter(|_| strict.ghosts != [0; 2]).map(ghost).collect(),
            seams: axes(header.seams),
            rewritable: header.is_rewritable(),
            exact_extremes: strict.exact_extremes
                || header.body.extremes().is_some_and(|extremes| extremes.is_exact),
            slabs: if header.slabs.is_some() { header.chunks as usize } else { 1 },
            stream_bytes: header.stream_bytes,
            decoded_bytes: header.field_bytes(),
        })
    }
}
