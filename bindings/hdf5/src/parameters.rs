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
    chunk: Chunk,
    /// About the layout of a new dataset.
    pub(crate) warnings: Vec<Warning>,
}

/// The shape of a chunk, as each version of the parameters stores it.
#[derive(Clone, Debug, PartialEq)]
enum Chunk {
    /// For `fast` and `dense`.
    Squeezed {
        /// The number of independent volumes, and the lengths of their three axes. Axes of length 1
        /// are left out, as the mesh does, and ones fill the front.
        lengths: [u32; 4],
        /// Bit a for `lengths[a]`.
        seams: u32,
    },
    /// For `strict`, whose options name the dataset's axes.
    Whole(Vec<u32>),
}

impl Chunk {
    fn squeezed(shape: &[u32], with_seams: &[usize]) -> Self {
        let (mut lengths, mut seams) = ([1u32; 4], 0);
        let thick = shape.iter().enumerate().rev().filter(|&(_, &length)| length != 1);
        for (from_last, (axis, &length)) in thick.enumerate() {
            let place = 3usize.saturating_sub(from_last);
            lengths[place] = lengths[place].saturating_mul(length);
            seams |= u32::from(with_seams.contains(&axis)) << place;
        }
        Self::Squeezed { lengths, seams }
    }

    fn lengths(&self) -> &[u32] {
        match self {
            Self::Squeezed { lengths, .. } => lengths,
            Self::Whole(lengths) => lengths,
        }
    }
}

/// Under version 2, this bit of the word with the size of a value says that the dataset is big-endian.
const BIG_ENDIAN: u32 = 256;

impl Parameters {
    /// For a new dataset, from the words that a user gave or that another dataset has.
    pub fn for_dataset(words: &[u32], dataset: &Dataset) -> Result<Self> {
        let (mut request, of_source) = Request::parse(words)?;
        let is_checked = request.take_layout_checked();
        if !of_source.is_empty() {
            request = request.for_a_copy();
            if request.is_strict && of_source.len() != 1 + dataset.chunk.len() {
                request.forget_axes(dataset.chunk.len());
            }
        }
        if let Some(marker) = dataset.fill.and_then(marker_of_fill_value) {
            request.adopt_fill(marker);
        }
        let axes = dataset.chunk.iter().map(|&length| Axis::of_chunk(length as usize));
        let store = Store::new(request.options(), request.seams(), axes.collect())?;

        let shape: Vec<_> =
            dataset.chunk.iter().map(|&length| length.try_into().unwrap_or(u32::MAX)).collect();
        let chunk = if request.is_strict {
            Chunk::Whole(shape)
        } else {
            Chunk::squeezed(&shape, &store.seams())
        };
        // A copy in the same chunks loses nothing that its source had kept.
        let is_known = is_checked || of_source.ends_with(chunk.lengths());
        let warnings = if is_known { Vec::new() } else { store.warnings() };
        let Dataset { dtype, big_endian, .. } = *dataset;
        Self { request, dtype, big_endian, chunk, warnings }.checked()
    }

    /// The marker that a dataset with these words took from its fill value, if `dtype` can hold it.
    pub(crate) fn fill_of_source(words: &[u32], dtype: DType) -> Option<f64> {
        let fill = Request::parse(words).ok()?.0.fill_of_dataset()?;
        (dtype == DType::F64 || (fill as f32).is_normal()).then_some(fill)
    }

    /// From the words that a dataset has. Any words are safe to pass.
    pub fn parse(words: &[u32]) -> Result<Self> {
        let (request, of_dataset) = Request::parse(words)?;
        let (bytes, big_endian, chunk) = match (request.is_strict, of_dataset) {
            (false, &[bytes @ (4 | 8), order @ (0 | 1), seams @ 0..16, volumes, z, y, x]) => {
                (bytes, order == 1, Chunk::Squeezed { lengths: [volumes, z, y, x], seams })
            }
            (true, [value, lengths @ ..]) if matches!(value & !BIG_ENDIAN, 4 | 8) => {
                (value & !BIG_ENDIAN, value & BIG_ENDIAN != 0, Chunk::Whole(lengths.into()))
            }
            _ => return Err("the filter's parameters do not describe the dataset: it is damaged, or \
                             was created without the plug-in; create it again with the plug-in loaded".into()),
        };
        let dtype = if bytes == 4 { DType::F32 } else { DType::F64 };
        Self { request, dtype, big_endian, chunk, warnings: Vec::new() }.checked()
    }

    /// The words to store.
    pub fn words(&self) -> Vec<u32> {
        let (bytes, order) = (self.dtype.size() as u32, u32::from(self.big_endian));
        let values = match self.chunk {
            Chunk::Squeezed { seams, .. } => vec![bytes, order, seams],
            Chunk::Whole(_) => vec![bytes | (order * BIG_ENDIAN)],
        };
        [&self.request.words(), &values, self.chunk.lengths()].concat()
    }

    /// The size of a decoded chunk.
    pub fn chunk_bytes(&self) -> usize {
        self.shape().iter().product::<usize>() * self.dtype.size()
    }

    /// Refuses now what compressing would refuse later, when HDF5 flushes a chunk.
    fn checked(self) -> Result<Self> {
        if self.chunk.lengths().contains(&0) {
            return Err("the filter's parameters are damaged: a chunk has no points".into());
        }
        let (shape, options) = (self.shape(), self.store()?.chunk_options());
        match self.dtype {
            DType::F32 => lopc::max_compressed_size::<f32>(&shape, &options)?,
            _ => lopc::max_compressed_size::<f64>(&shape, &options)?,
        };
        Ok(self)
    }

    /// The shape of a stream.
    pub(crate) fn shape(&self) -> Vec<usize> {
        let lengths = self.chunk.lengths().iter().map(|&length| length as usize);
        lengths.filter(|&length| length != 1 || self.request.is_strict).collect()
    }

    pub(crate) fn store(&self) -> Result<Store> {
        let seams = match self.chunk {
            Chunk::Whole(_) => self.request.seams(),
            Chunk::Squeezed { lengths, seams } => {
                let places = (0..4).filter(|&place| lengths[place] != 1);
                Seams::Only(axes_of(
                    places.enumerate().map(|(axis, place)| (seams >> place & 1) << axis).sum(),
                ))
            }
        };
        let axes = self.shape().into_iter().map(Axis::of_chunk).collect();
        Ok(Store::new(self.request.options(), seams, axes)?)
    }
}
