//! What a caller can choose, and the checks on it.

use std::fmt;

use lopc_format::bound::BoundKind;
use lopc_format::extremes::Extremes;
use lopc_format::header::{Body, Header, Shape, Version};
use lopc_format::limits::{MAX_RANK, MAX_SLABBED_POINTS};
use lopc_format::strict::layout::Block;
use lopc_format::{dense, fast, strict};

use crate::strict::choices::{Choices, axis_set};
use crate::value::widen;
use crate::{DType, Device, Error, Result};

/// How far a decoded value may be from the original. 0 is lossless.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// At most this far.
    Abs(f64),
    /// At most this share of the range (max − min) of the valid values.
    Noa(f64),
    /// At most this share of each value's own magnitude. Needs [`Codec::Strict`], and chooses it unless
    /// a codec is named.
    Rel(f64),
}

/// How a field is coded. Decoding needs no option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// The paper's: stores bins and subbins, and decodes at close to the speed of memory.
    #[default]
    Fast,
    /// Stores bins and the directions of edges: far smaller, and slower to decode.
    Dense,
    /// Keeps `<`, `=` and `>` between each point and all its 8 or 26 neighbours, so that peaks are the
    /// same in any tool. It takes [`Options::keep`], [`Options::ghost`] and more.
    Strict,
}

impl fmt::Display for Codec {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Fast => "fast",
            Self::Dense => "dense",
            Self::Strict => "strict",
        })
    }
}

/// How to compress.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) bound: Bound,
    pub(crate) fill: Option<f64>,
    pub(crate) codec: Codec,
    /// Until it is, the other options choose the codec.
    pub(crate) is_codec_named: bool,
    pub(crate) strict: Choices,
    pub(crate) seams: Vec<usize>,
    pub(crate) rewritable: bool,
    pub(crate) exact_extremes: bool,
    pub(crate) device: Device,
    pub(crate) threads: usize,
    /// The keys of the least and the greatest valid value, if they have been found already.
    pub(crate) key_range: Option<[i64; 2]>,
}

impl Options {
    /// With no fill and no seams, the `fast` codec, any device and all cores.
    pub fn new(bound: Bound) -> Self {
        Self {
            bound,
            fill: None,
            codec: Codec::Fast,
            is_codec_named: false,
            strict: Choices::default(),
            seams: Vec::new(),
            rewritable: false,
            exact_extremes: false,
            device: Device::Auto,
            threads: 0,
            key_range: None,
        }
        .with_default_codec()
    }

    /// Declares the value that marks missing points. It is rounded to the field's type.
    ///
    /// Such points come back exactly and stay out of the NOA range, and no other point decodes to
    /// the fill. NaN and ±∞ are treated so without being declared.
    pub fn fill(self, fill: f64) -> Self {
        let strict = Choices { more_fills: Vec::new(), ..self.strict };
        Self { fill: Some(fill), strict, ..self }.with_default_codec()
    }

    /// Chooses the codec.
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec, is_codec_named: true, ..self }
    }

    /// The codec that was named, or else the one that the other options choose.
    pub fn chosen_codec(&self) -> Codec {
        self.codec
    }

    pub(crate) fn with_default_codec(self) -> Self {
        let default = if self.needing_strict().is_some() { Codec::Strict } else { Codec::Fast };
        Self { codec: if self.is_codec_named { self.codec } else { default }, ..self }
    }

    /// The first option in use that only `strict` has.
    fn needing_strict(&self) -> Option<&'static str> {
        matches!(self.bound, Bound::Rel(_)).then_some("`rel`").or(self.strict.first_in_use())
    }

    /// Names the axes, counted from the slowest, along which this field is a block of a larger one.
    ///
    /// The points on their faces come back exactly, so that blocks that were compressed apart keep
    /// the order across their borders. Needs [`Codec::Dense`] or [`Codec::Strict`], and not [`Bound::Noa`].
    pub fn seams(self, axes: &[usize]) -> Self {
        Self { seams: axes.to_vec(), ..self }
    }

    /// Keeps a value within the bound of its first original however often the field is decoded,
    /// changed elsewhere and compressed again with the same options. It cannot go with [`Bound::Noa`].
    ///
    /// Stores that rewrite part of a chunk need this. It halves the width of [`Codec::Dense`]'s
    /// bins, which costs up to a bit a point. [`Codec::Fast`] always keeps this promise.
    pub fn rewritable(self, rewritable: bool) -> Self {
        Self { rewritable, ..self }
    }

    /// Brings back zero and the two least and two greatest other values exactly, wherever they occur,
    /// and lets no other value decode onto zero, or onto or past those four.
    ///
    /// A marker that nobody declared then survives, and neither it nor padding with zeros can hide the
    /// range of the data. Every chunk in HDF5 and Zarr is compressed so.
    pub fn exact_extremes(self, exact_extremes: bool) -> Self {
        Self { exact_extremes, ..self }
    }

    /// Chooses the device.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Limits the CPU threads; 0 stands for `LOPC_THREADS`, or else all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The shape of the stream, or of the rounded field, for values of this shape: the same, unless
    /// there are ghost cells or padding.
    pub fn stored_shape(&self, shape: &[usize]) -> Result<Vec<usize>> {
        let stored = self.strict.stored_shape(&self.block(shape)?)?;
        Ok(stored.lengths().iter().map(|&length| length as usize).collect())
    }

    /// Values of this shape, as an interior and its ghost cells.
    pub(crate) fn block(&self, shape: &[usize]) -> Result<Block> {
        self.strict.block(Shape::new(shape.iter().map(|&length| length as u64)).ok_or_else(|| {
            Error::invalid(format!("shape {shape:?} is too large: the limits are {MAX_RANK} axes and {MAX_SLABBED_POINTS} points"))
        })?)
    }

    /// The header of such a field, after all checks. Left to fill in: ε under NOA, the stream's
    /// length, and what belongs to the codec.
    pub(crate) fn header(&self, dtype: DType, shape: &[usize]) -> Result<Header> {
        let (bound_kind, bound) = self.checked_bound()?;
        if self.rewritable && bound_kind == BoundKind::Noa {
            return Err(Error::invalid(
                "`rewritable` cannot go with `noa`, because each rewrite would take its bound from a new range; \
                 multiply it by the field's range and give that as `abs`",
            ));
        }
        if let Some(option) = self.needing_strict().filter(|_| self.codec != Codec::Strict) {
            return Err(Error::invalid(format!(
                "{option} cannot go with the codec `{}`; choose the codec `strict`, or name none",
                self.codec
            )));
        }
        let block = self.block(shape)?;
        let shape = self.strict.stored_shape(&block)?;
        let extremes = Extremes::blank(self.exact_extremes);
        Ok(Header {
            version: Version::V2,
            body: match self.codec {
                Codec::Fast => Body::Fast(fast::Parameters { extremes, ..Default::default() }),
                Codec::Dense => {
                    Body::Dense(dense::Parameters { narrow_bins: self.rewritable, extremes })
                }
                Codec::Strict => {
                    let bits = |fill| self.marker_bits(dtype, fill);
                    let parameters = strict::Parameters {
                        is_rewritable: self.rewritable,
                        exact_extremes: self.exact_extremes,
                        ..self.strict.parameters(dtype, &block, &shape, bits)?
                    };
                    Body::Strict(parameters.tiled(shape.lengths(), dtype.stored()))
                }
            },
            value_type: dtype.stored(),
            shape,
            bound_kind,
            bound,
            epsilon: if bound_kind == BoundKind::Abs { bound } else { 0.0 },
            fill: self.fill_bits(dtype)?,
            seams: self.seam_bits(shape.lengths().len())?,
            slabs: None,
            stream_bytes: 0,
            chunks: 0,
        })
    }

    fn checked_bound(&self) -> Result<(BoundKind, f64)> {
        let (kind, name, bound) = match self.bound {
            Bound::Abs(bound) => (BoundKind::Abs, "abs", bound),
            Bound::Noa(bound) => (BoundKind::Noa, "noa", bound),
            Bound::Rel(bound) => (BoundKind::Rel, "rel", bound),
        };
        if bound.is_finite() && bound >= 0.0 {
            Ok((kind, bound.abs()))
        } else {
            Err(Error::invalid(format!(
                "the bound `{name}` is {bound:?}; give a finite number that is not negative (0 is lossless)"
            )))
        }
    }

    fn fill_bits(&self, dtype: DType) -> Result<Option<u64>> {
        // Every NaN is missing anyway, and casting one gives different bits on different machines.
        self.fill
            .filter(|fill| !fill.is_nan())
            .map(|fill| self.marker_bits(dtype, fill))
            .transpose()
    }

    fn marker_bits(&self, dtype: DType, fill: f64) -> Result<u64> {
        let bits = match dtype {
            DType::F32 => (fill as f32).to_bits().into(),
            DType::F64 => fill.to_bits(),
        };
        let rounded = widen(dtype, bits);
        // A fill ends a bin of `dense`, and chains that end there would run into the subnormals.
        let least_normal =
            if dtype == DType::F32 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        if self.codec == Codec::Dense && rounded != 0.0 && rounded.abs() < 2.0 * least_normal {
            return Err(Error::invalid(format!(
                "`fill` is {fill:e}, so near zero that the codec `dense` would rest the order on subnormal numbers; \
                 mark missing points with NaN, or choose the codec `fast`"
            )));
        }
        if rounded.is_finite() == fill.is_finite() && (rounded == 0.0) == (fill == 0.0) {
            Ok(bits)
        } else {
            Err(Error::invalid(format!(
                "`fill` is {fill:e}, which {dtype} cannot hold; give the value that the field contains"
            )))
        }
    }

    fn seam_bits(&self, rank: usize) -> Result<u32> {
        if self.seams.is_empty() {
            return Ok(0);
        }
        let seams = axis_set("seams", &self.seams, rank)?;
        if matches!(self.bound, Bound::Noa(_)) {
            return Err(Error::invalid(
                "`seams` cannot go with `noa`, because each block would take its bound from its own range; \
                 multiply it by the whole field's range and give that as `abs`",
            ));
        }
        if self.codec == Codec::Fast {
            return Err(Error::invalid(
                "`seams` cannot go with the codec `fast`, whose subbins cannot pin a point to its exact value; \
                 choose the codec `dense` or `strict`",
            ));
        }
        Ok(seams)
    }
}
