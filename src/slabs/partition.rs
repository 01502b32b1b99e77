//! Which points each slab holds, and where they lie in the whole field.

use std::ops::Range;

use lopc_format::slabs::Cuts;

/// A box: a range for each axis.
pub type Region = Vec<Range<usize>>;

/// A field as one piece or as slabs.
#[derive(Clone, Debug)]
pub struct Partition {
    pub(super) shape: Vec<usize>,
    pub(super) cuts: Option<Cuts>,
}

impl Partition {
    /// One piece.
    pub(super) fn whole(shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), cuts: None }
    }

    /// The shape of the field that the pieces cover.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether the field is in one piece, without a container.
    pub fn is_whole(&self) -> bool {
        self.cuts.is_none()
    }

    /// The pieces in the order in which they are stored. None is larger than the first.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = Region> {
        (0..self.cuts.map_or(1, |cuts| cuts.count() as usize)).map(|slab| self.region(slab))
    }

    /// The points of the largest piece.
    pub fn largest(&self) -> u64 {
        self.region(0).iter().fold(1, |points, range| points.saturating_mul(range.len() as u64))
    }

    /// The box of one piece. Pieces are numbered in C order.
    pub fn region(&self, slab: usize) -> Region {
        match &self.cuts {
            Some(cuts) => cuts
                .region(slab as u32)
                .map(|range| range.start as usize..range.end as usize)
                .collect(),
            None => self.shape.iter().map(|&length| 0..length).collect(),
        }
    }
}
