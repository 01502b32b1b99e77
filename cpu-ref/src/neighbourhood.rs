//! What a run of points and their neighbours hold, laid out for vector loops.

use std::ops::Range;

use bytemuck::Zeroable;
use lopc_format::mesh::{DIRECTIONS, Grid};

use crate::Cpu;

/// Points in a run: few enough that it and its neighbours stay in the first-level cache.
pub const RUN_POINTS: usize = 1024;

/// One item for each point of a run.
pub type Run<T> = [T; RUN_POINTS];

/// Lets a loop read "the neighbour in direction d" of 1,024 consecutive points as one plain array,
/// with no bounds checks. It can hold copies of the few stretches of the field in which those
/// neighbours lie.
///
/// Zeros stand beyond the field's ends. A neighbour beyond the grid's other faces is whatever lies
/// at that distance in memory, so callers mask those out afterwards.
pub struct Neighbourhood<T> {
    /// Relative to the run's first point.
    stretches: Vec<Range<isize>>,
    /// The stretches, end to end.
    items: Vec<T>,
    /// Of the run's neighbours in `items`, and in the field.
    places: Distances,
    strides: Distances,
    own: usize,
}

/// From a point to its later and its earlier neighbour in each direction.
type Distances = [[isize; 2]; DIRECTIONS];

/// A run of points and their neighbours.
#[derive(Clone, Copy)]
pub struct Around<'a, T> {
    items: &'a [T],
    own: usize,
    distances: &'a Distances,
}

impl<T: Copy + Zeroable> Neighbourhood<T> {
    pub fn new(grid: Grid) -> Self {
        let stride = |direction: usize| grid.stride(direction.min(grid.directions() - 1)) as isize;
        let mut offsets: Vec<isize> =
            (0..DIRECTIONS).map(stride).flat_map(|stride| [stride, 0, -stride]).collect();
        offsets.sort_unstable();
        let clusters = offsets.chunk_by(|first, next| next - first <= RUN_POINTS as isize);
        let stretches: Vec<_> = clusters
            .map(|cluster| cluster[0]..cluster[cluster.len() - 1] + RUN_POINTS as isize)
            .collect();
        let strides: Distances =
            std::array::from_fn(|direction| [stride(direction), -stride(direction)]);
        let place = |offset: isize| -> usize {
            stretches.iter().map(|stretch| (stretch.start..stretch.end.min(offset)).len()).sum()
        };
        Self {
            items: vec![T::zeroed(); place(isize::MAX)],
            own: place(0),
            places: strides
                .map(|both| both.map(|offset| place(offset) as isize - place(0) as isize)),
            strides,
            stretches,
        }
    }

    /// The run that begins at `start`. Away from the field's ends nothing is copied.
    pub fn view<'a>(&'a mut self, cpu: &Cpu, array: &'a [T], start: usize) -> Around<'a, T> {
        let reach = self.stretches[0].start.unsigned_abs();
        if start >= reach && start + RUN_POINTS + reach <= array.len() {
            Around { items: array, own: start, distances: &self.strides }
        } else {
            self.load(cpu, array, start, |item| item)
        }
    }

    /// The run that begins at `start`. Each point is converted on the way in.
    pub fn load<S: Copy>(
        &mut self,
        cpu: &Cpu,
        array: &[S],
        start: usize,
        convert: impl Fn(S) -> T + Copy,
    ) -> Around<'_, T> {
        let mut room = &mut self.items[..];
        for stretch in &self.stretches {
            let (first, end) = (start as isize + stretch.start, start as isize + stretch.end);
            let inside = |at: isize| at.clamp(0, array.len() as isize) as usize;
            let present = &array[inside(first)..inside(end)];
            let (copy, rest) = room.split_at_mut(stretch.len());
            let (before, copy) = copy.split_at_mut((first..end.min(0)).len());
            let (copy, after) = copy.split_at_mut(present.len());
            before.fill(T::zeroed());
            after.fill(T::zeroed());
            vectorised!(cpu.isa, {
                // A copy, with what it captured.
                let local = convert;
                // Vectorised.
                for (item, &source) in copy.iter_mut().zip(present) {
                    *item = local(source);
                }
            });
            room = rest;
        }
        Around { items: &self.items, own: self.own, distances: &self.places }
    }
}

impl<'a, T> Around<'a, T> {
    /// The run itself.
    #[inline(always)]
    pub fn own(&self) -> &'a Run<T> {
        self.run(0)
    }

    /// The later and the earlier neighbours in a direction that the grid has.
    #[inline(always)]
    pub fn towards(&self, direction: usize) -> [&'a Run<T>; 2] {
        let [later, earlier] = self.distances[direction];
        [self.run(later), self.run(earlier)]
    }

    #[inline(always)]
    fn run(&self, distance: isize) -> &'a Run<T> {
        let items = &self.items[self.own.wrapping_add_signed(distance)..];
        items.first_chunk().expect("a stretch holds the whole run")
    }
}
