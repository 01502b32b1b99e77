//! The filter's parameters as HDF5 stores them with a dataset: the user's request, and what the
//! filter has learnt of the dataset. `docs/hdf5.md` has the layout.

use lopc::store::{Axis, Seams, Store, marker_of_fill_value};
use lopc::{DType, Warning};

use crate::error::Result;
use crate::request::{Request, axes_of};

/// What HDF5 tells a filter about a new dataset. That does not include the dataset's extent.
#[derive(Clone, Copy, Debug)]
pub struct Dataset<'a> {
    /// The type of the values.
    pub dtype: DType,
    /// Their byte order.
    pub big_endian: bool,
    /// The shape of a chunk.
    pub chunk: &'a [u64],
    /// The fill value, if the user set one.
    pub fill: Option<f64>,
}

/// All that it takes to code a dataset's chunks, checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    request: Request,
    pub(crate) dtype: DType,
    pub(crate) big_endian: bool,
    /// Bit a for `lengths[a]`.
    seams: u32,
    /// The number of independent volumes in a chunk, and the lengths of their three axes. Axes of
    /// length 1 are left out, as the mesh does, and ones fill the front.
    lengths: [u32; 4],
    /// About the layout of a new dataset.
    pub(crate) warnings: Vec<Warning>,
}

impl Parameters {
    /// For a new dataset, from the words that a user gave or that another dataset has.
    pub fn for_dataset(words: &[u32], dataset: &Dataset) -> Result<Self> {
        let (mut request, of_source) = Request::parse(words)?;
        let is_checked = request.take_layout_checked();
        if !of_source.is_empty() {
            request = request.for_a_copy();
        }
        if let Some(marker) = dataset.fill.and_then(marker_of_fill_value) {
            request.adopt_fill(marker);
        }
        let axes = dataset.chunk.iter().map(|&length| Axis::of_chunk(length as usize));
        let store = Store::new(request.options(), request.seams(), axes.collect())?;

        let (mut lengths, mut seams, with_seams) = ([1u32; 4], 0, store.seams());
        let thick = dataset.chunk.iter().enumerate().rev().filter(|&(_, &length)| length != 1);
        for (from_last, (axis, &length)) in thick.enumerate() {
            let place = 3usize.saturating_sub(from_last);
            lengths[place] = lengths[place].saturating_mul(length.try_into().unwrap_or(u32::MAX));
            seams |= u32::from(with_seams.contains(&axis)) << place;
        }
        // A copy in the same chunks loses nothing that its source had kept.
        let is_known = is_checked || of_source.ends_with(&lengths);
        let warnings = if is_known { Vec::new() } else { store.warnings() };
        let Dataset { dtype, big_endian, .. } = *dataset;
        Self { request, dtype, big_endian, seams, lengths, warnings }.checked()
    }

    /// The marker that a dataset with these words took from its fill value, if `dtype` can hold it.
    pub(crate) fn fill_of_source(words: &[u32], dtype: DType) -> Option<f64> {
        let fill = Request::parse(words).ok()?.0.fill_of_dataset()?;
        (dtype == DType::F64 || (fill as f32).is_normal()).then_some(fill)
    }

    /// From the words that a dataset has. Any words are safe to pass.
    pub fn parse(words: &[u32]) -> Result<Self> {
        let (request, of_dataset) = Request::parse(words)?;
        let [bytes @ (4 | 8), order @ (0 | 1), seams @ 0..16, volumes, z, y, x] = *of_dataset
        else {
            return Err("the filter's parameters do not describe the dataset: it is damaged, or \
                        was created without the plug-in; create it again with the plug-in loaded"
                .into());
        };
        let dtype = if bytes == 4 { DType::F32 } else { DType::F64 };
        let (lengths, warnings) = ([volumes, z, y, x], Vec::new());
        Self { request, dtype, big_endian: order == 1, seams, lengths, warnings }.checked()
    }

    /// The words to store.
    pub fn words(&self) -> Vec<u32> {
        let values = [self.dtype.size() as u32, self.big_endian.into(), self.seams];
        [&self.request.words()[..], &values, &self.lengths].concat()
    }

    /// The size of a decoded chunk.
    pub fn chunk_bytes(&self) -> usize {
        self.shape().iter().product::<usize>() * self.dtype.size()
    }

    /// Refuses now what compressing would refuse later, when HDF5 flushes a chunk.
    fn checked(self) -> Result<Self> {
        if self.lengths.contains(&0) {
            return Err("the filter's parameters are damaged: a chunk has no points".into());
        }
        let (shape, options) = (self.shape(), self.store()?.chunk_options());
        match self.dtype {
            DType::F32 => lopc::max_compressed_size::<f32>(&shape, &options)?,
            _ => lopc::max_compressed_size::<f64>(&shape, &options)?,
        };
        Ok(self)
    }

    /// The places in `lengths` of a stream's axes.
    fn places(&self) -> impl Iterator<Item = usize> {
        (0..4).filter(|&place| self.lengths[place] != 1)
    }

    pub(crate) fn shape(&self) -> Vec<usize> {
        self.places().map(|place| self.lengths[place] as usize).collect()
    }

    pub(crate) fn store(&self) -> Result<Store> {
        let bits = self.places().enumerate().map(|(axis, place)| (self.seams >> place & 1) << axis);
        let axes = self.shape().into_iter().map(Axis::of_chunk).collect();
        Ok(Store::new(self.request.options(), Seams::Only(axes_of(bits.sum())), axes)?)
    }
}
