//! A small box of a field with its halo, in f64. Missing values and places outside the grid hold NaN,
//! so the code that reads a patch has no cases for borders, holes or float types.

use std::array::from_fn;
use std::ops::Range;

use crate::grid::{Box3, Grid};
use crate::source::Source;
use crate::value::Value;

/// What a patch holds around its box, for each of z, y and x.
#[derive(Clone, Copy)]
pub(crate) struct Halo {
    pub widths: [usize; 3],
    /// Whether it goes on at the other end of the grid.
    pub wraps: [bool; 3],
}

impl Halo {
    pub fn unwrapped(widths: [usize; 3]) -> Self {
        Self { widths, wraps: [false; 3] }
    }
}

#[derive(Default)]
pub(crate) struct Patch {
    pub values: Vec<f64>,
    /// The box without its halo, in the grid's coordinates.
    pub bounds: Box3,
    pub halo: [usize; 3],
    pub strides: [usize; 3],
    /// For each axis, the source's offset of each place, if it is in the grid.
    offsets: [Vec<Option<usize>>; 3],
}

impl Patch {
    pub fn load<T: Value>(
        &mut self,
        grid: &Grid,
        source: &Source<T>,
        field: usize,
        bounds: &Box3,
        halo: Halo,
    ) {
        for (axis, offsets) in self.offsets.iter_mut().enumerate() {
            let (width, length) = (halo.widths[axis] as isize, grid.lengths[axis] as isize);
            let places = bounds[axis].start as isize - width..bounds[axis].end as isize + width;
            offsets.clear();
            offsets.extend(places.map(|place| {
                let inside = (0..length).contains(&place).then_some(place);
                let place = inside.or_else(|| halo.wraps[axis].then(|| place.rem_euclid(length)));
                place.map(|place| source.offset(axis, place as usize))
            }));
        }
        let [zs, ys, xs] = &self.offsets;
        self.bounds = bounds.clone();
        self.halo = halo.widths;
        self.strides = [ys.len() * xs.len(), xs.len(), 1];
        self.values.clear();
        let start = source.start(field);
        for (z, y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            match z.zip(*y) {
                Some((z, y)) => self.values.extend(xs.iter().map(|x| {
                    x.map_or(f64::NAN, |x| source.sieve.pass(source.values[start + z + y + x]))
                })),
                None => self.values.extend(xs.iter().map(|_| f64::NAN)),
            }
        }
    }

    pub fn index(&self, point: [usize; 3]) -> usize {
        let place: [usize; 3] =
            from_fn(|axis| point[axis] + self.halo[axis] - self.bounds[axis].start);
        (0..3).map(|axis| place[axis] * self.strides[axis]).sum()
    }

    /// How far apart in `values` two points are that lie `steps` apart in the grid.
    pub fn distance(&self, steps: [isize; 3]) -> isize {
        (0..3).map(|axis| steps[axis] * self.strides[axis] as isize).sum()
    }

    /// The first point of each row inside the halo.
    pub fn rows(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [zs, ys, xs] = self.bounds.clone();
        zs.flat_map(move |z| ys.clone().map(move |y| [z, y, xs.start]))
    }

    /// Where in `values` the row that starts at `first` lies.
    pub fn row(&self, first: [usize; 3]) -> Range<usize> {
        let start = self.index(first);
        start..start + self.bounds[2].len()
    }
}
