//! How HDF5, Zarr and other chunked stores compress a chunk, so that the guarantee holds over the
//! whole array, through copies and rewrites. Their bindings only convert and call this.
//!
//! ```
//! use lopc::store::{Axis, Seams, Store};
//! use lopc::{Bound, Codec, Options};
//!
//! // 100 × 30 points in chunks of 10 × 30: only the first axis is cut.
//! let axes = vec![Axis::of_array(&[10], 100, Some(100)), Axis::of_array(&[30], 30, Some(30))];
//! let options = Options::new(Bound::Abs(0.01)).codec(Codec::Dense);
//! let store = Store::new(options, Seams::All, axes)?;
//! assert_eq!(store.needed_seams(), [0]);
//!
//! let (stream, warnings) = store.encode(&[1.5f32; 300], &[10, 30])?;
//! assert!(warnings.is_empty() && lopc::info(&stream)?.seams == [0, 1]);
//! # Ok::<(), lopc::Error>(())
//! ```

mod appends;
mod padding;
mod rewrites;

use lopc_format::limits::MAX_MARKERS;

use crate::compress::compress;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::options::{Bound, Codec, Options};
use crate::strict::choices::{Keep, axis_set};
use crate::survey::{Survey, is_usual_marker};
use crate::value::{DType, Float};
use crate::warning::Warning;

/// The most axes that a mesh has. Any before them count independent fields.
const MESH_AXES: usize = 3;

/// The marker of missing points that an array's own fill value stands for, if any. 0 is far more
/// often a value than a marker, and NaN and ±∞ are missing anyway.
pub fn marker_of_fill_value(fill_value: f64) -> Option<f64> {
    (fill_value != 0.0 && fill_value.is_finite()).then_some(fill_value)
}

/// Whether the markers that the user declared leave room for that of [`marker_of_fill_value`].
pub fn takes_another_marker(declared: &[f64], codec: Codec, marker: f64) -> bool {
    declared.len() < if codec == Codec::Strict { MAX_MARKERS } else { 1 }
        && !declared.contains(&marker)
}

/// To be called with each chunk that a store decodes. [`Store::encode`] can then keep the order when
/// an unfinished chunk is added to, and warn when it comes back changed in another way.
pub fn note_decoded<T: Float>(stream: &[u8], values: &[T], shape: &[usize]) {
    appends::note_decoded(stream, bytemuck::cast_slice(values));
    rewrites::note_decoded(values, shape);
}

/// The axes along which chunks keep the order between them.
#[derive(Clone, Debug, PartialEq)]
pub enum Seams {
    /// Every axis of the mesh, so that the array may grow along any.
    All,
    /// These alone, counted from the slowest.
    Only(Vec<usize>),
}

/// What a store knows of one axis of its array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    /// The length of the thickest chunk.
    thickest: usize,
    /// Whether there are, or may come to be, borders between chunks; `None` if nobody says.
    is_cut: Option<bool>,
}

impl Axis {
    /// For a filter that is told only the length of a chunk.
    pub fn of_chunk(length: usize) -> Self {
        Self { thickest: length, is_cut: None }
    }

    /// `chunks` has the length of each chunk, or one length for all. The array has `length` points
    /// along this axis, and may grow to `limit`, or without end.
    pub fn of_array(chunks: &[usize], length: usize, limit: Option<usize>) -> Self {
        let thickest = chunks.iter().copied().max().unwrap_or(1);
        let is_cut = limit.is_none_or(|limit| limit > chunks.first().copied().unwrap_or(1));
        // An array one point long has no such axis in its mesh, while its thicker chunks do. A seam
        // then makes its points exact, which keeps the order on either mesh.
        Self { thickest, is_cut: Some(is_cut || length <= 1 && thickest > 1) }
    }

    fn is_thick(self) -> bool {
        self.thickest > 1
    }
}

/// An array in chunks, and what it promises.
#[derive(Clone, Debug)]
pub struct Store {
    options: Options,
    seams: Seams,
    axes: Vec<Axis>,
}

impl Store {
    /// `options` are for the whole array. Their seams and device play no part.
    pub fn new(options: Options, seams: Seams, axes: Vec<Axis>) -> Result<Self> {
        if matches!(options.bound, Bound::Noa(_)) {
            return Err(Error::invalid(
                "`noa` cannot be used in a chunked store, where each chunk would take its bound from its own \
                 range; multiply it by the whole array's range and give that as `abs`",
            ));
        }
        if let Seams::Only(named) = &seams {
            axis_set("seams", named, axes.len())?;
        }
        // Chunks are never told of the array's periodic axes, so only this can check them.
        let chunk: Vec<_> = axes.iter().map(|axis| axis.thickest).collect();
        options.clone().seams(&[]).header(DType::F64, &chunk)?;
        Ok(Self { options, seams, axes })
    }

    /// The axes whose faces every chunk stores exactly.
    pub fn seams(&self) -> Vec<usize> {
        self.mesh().into_iter().filter(|&axis| self.wants_seam(axis)).collect()
    }

    /// Those of [`Self::seams`] that are not known to be of no use.
    pub fn needed_seams(&self) -> Vec<usize> {
        self.seams().into_iter().filter(|&axis| self.may_be_cut(axis)).collect()
    }

    /// The ways in which this layout loses the order, or may where the array's shape is not known.
    pub fn warnings(&self) -> Vec<Warning> {
        if self.is_lossless() {
            return Vec::new();
        }
        let open = |&axis: &usize| self.may_be_cut(axis) && !self.wants_seam(axis);
        let axes: Vec<_> = self.mesh().into_iter().filter(open).collect();
        let chunk: Vec<_> = self.axes.iter().map(|axis| axis.thickest).collect();
        // Components that are cut apart are thin chunks, and a short chunk of a long axis is none.
        let has_components = self.axes.last().is_some_and(|axis| axis.is_cut != Some(true));
        [
            (!axes.is_empty()).then_some(Warning::MissingSeams { axes }),
            self.thin_axis().map(|axis| match self.seams().contains(&axis) {
                true => Warning::LosslessChunks { axis },
                false => Warning::ThinChunks { axis },
            }),
            Warning::of_shape(&chunk, &self.options.strict.independent).filter(|_| has_components),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// What a chunk that comes alone is compressed with. Its seams serve a periodic border too.
    pub fn chunk_options(&self) -> Options {
        let mut options = self.stored_options().seams(&self.seams());
        options.strict.periodic.clear();
        options
    }

    /// What a block with these ghost cells, before and after for each axis, is compressed with to make
    /// a chunk. It needs [`Codec::Strict`] and has no seams. An edge block is padded to `chunk`.
    pub fn block_options(&self, ghost: &[(usize, usize)], chunk: &[usize]) -> Options {
        self.stored_options().seams(&[]).ghost_cells(ghost).pad_to(chunk)
    }

    fn stored_options(&self) -> Options {
        // A store decodes a chunk and compresses it again whenever part of it is written or copied.
        // A chunk is too small to be worth a GPU's start.
        let mut options =
            self.options.clone().rewritable(true).exact_extremes(true).device(Device::Cpu);
        if self.is_strict() {
            // A chunk is then on the array's mesh, even where it is one point thick.
            let mesh = self.mesh();
            options.strict.independent =
                (0..self.axes.len()).filter(|axis| !mesh.contains(axis)).collect();
            options.strict.periodic.retain(|axis| mesh.contains(axis));
        }
        options
    }

    /// Compresses a chunk. The warnings are about its values; [`Self::warnings`] has the layout's.
    pub fn encode<T: Float>(
        &self,
        values: &[T],
        shape: &[usize],
    ) -> Result<(Vec<u8>, Vec<Warning>)> {
        let options = self.chunk_options();
        if self.is_lossless() {
            return Ok((compress(values, shape, &options)?, Vec::new()));
        }
        let kind = appends::hash(&(shape, T::DTYPE, format!("{options:?}")));
        let restored = appends::restore(kind, values);
        let is_rewrite = restored.is_none() && rewrites::is_partial(values, shape);
        let values = restored.as_deref().unwrap_or(values);
        let stream = self.compress(values, shape, &options)?;
        appends::remember(kind, values, |value| self.may_be_blank::<T>(value), &stream);

        let mut survey = Survey::new(T::DTYPE, &options);
        survey.add(values);
        let warnings =
            survey.fill_warning().into_iter().chain(is_rewrite.then_some(Warning::PartialWrite));
        Ok((stream, warnings.collect()))
    }

    /// Periodic borders and persistence depend on where the array ends. That is at a seam, unless the
    /// chunk sticks out past the array, and nobody tells a codec whether it does. So a chunk whose last
    /// layer could be padding gets its seam before the padding, or failing that loses nothing.
    fn compress<T: Float>(
        &self,
        values: &[T],
        shape: &[usize],
        options: &Options,
    ) -> Result<Vec<u8>> {
        let Some(&last) = values.last().filter(|_| self.is_strict()) else {
            return compress(values, shape, options);
        };
        // Persistence already keeps the points beside missing ones exact.
        let last_is_missing = !last.into().is_finite() || self.is_fill::<T>(last.into());
        let walls_matter =
            self.options.strict.keep.contains(&Keep::Persistence) && !last_is_missing;
        let mut axes = self.seams();
        axes.retain(|axis| walls_matter || self.options.strict.periodic.contains(axis));
        let live = padding::trim(values, shape, &axes, self.may_be_blank::<T>(last.into()));
        if live == shape {
            compress(values, shape, options)
        } else if padding::is_what_strict_pads_with(last, options.fill) && !live.contains(&0) {
            compress(&padding::crop(values, shape, &live)?, &live, &options.clone().pad_to(shape))
        } else {
            compress(values, shape, &Options { bound: Bound::Abs(0.0), ..options.clone() })
        }
    }

    /// The axes that edges run along. With `strict` they are the array's. The other codecs take an axis
    /// of thin chunks to count independent fields.
    fn mesh(&self) -> Vec<usize> {
        let has_edges =
            |&axis: &usize| self.axes[axis].is_thick() || self.is_strict() && self.may_be_cut(axis);
        let mut axes: Vec<_> = self.dependent_axes().filter(has_edges).collect();
        axes.split_off(axes.len().saturating_sub(MESH_AXES))
    }

    fn dependent_axes(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.axes.len()).filter(|axis| !self.options.strict.independent.contains(axis))
    }

    /// An axis of the array's mesh along which chunks are thin. Naming the seams without it
    /// says that this is meant.
    fn thin_axis(&self) -> Option<usize> {
        let in_array = self
            .dependent_axes()
            .rev()
            .filter(|&axis| self.axes[axis].is_thick() || self.may_be_cut(axis));
        let is_meant = |axis| matches!(&self.seams, Seams::Only(named) if !named.is_empty() && !named.contains(&axis));
        in_array.take(MESH_AXES).find(|&axis| !self.axes[axis].is_thick() && !is_meant(axis))
    }

    fn wants_seam(&self, axis: usize) -> bool {
        match &self.seams {
            Seams::All => true,
            Seams::Only(named) => named.contains(&axis),
        }
    }

    fn may_be_cut(&self, axis: usize) -> bool {
        let wraps = self.options.strict.periodic.contains(&axis) && self.axes[axis].is_thick();
        wraps || self.axes[axis].is_cut != Some(false)
    }

    /// Whether a store might put this where nothing has been written yet.
    fn may_be_blank<T: Float>(&self, value: f64) -> bool {
        value == 0.0 || value.is_nan() || is_usual_marker(value) || self.is_fill::<T>(value)
    }

    fn is_fill<T: Float>(&self, value: f64) -> bool {
        let mut fills = self.options.fill.iter().chain(&self.options.strict.more_fills);
        fills.any(
            |&fill| {
                if T::DTYPE == DType::F32 { fill as f32 == value as f32 } else { fill == value }
            },
        )
    }

    fn is_lossless(&self) -> bool {
        matches!(self.options.bound, Bound::Abs(0.0) | Bound::Rel(0.0))
    }

    fn is_strict(&self) -> bool {
        self.options.codec == Codec::Strict
    }
}
