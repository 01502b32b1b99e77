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
/// with no bounds checks. It holds copies of the few stretches of the field in which those
/// neighbours lie.
///
/// Zeros stand beyond the field's ends. A neighbour beyond the grid's other faces is whatever lies
/// at that distance in memory, so callers mask those out afterwards.
pub struct Neighbourhood<T> {
    /// Relative to the run's first point.
    stretches: Vec<Range<isize>>,
    /// The stretches, end to end.
    items: Vec<T>,
    /// Where in `items` the run starts, and its later and earlier neighbours in each direction.
    own: usize,
    towards: [[usize; 2]; DIRECTIONS],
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
        let place = |offset: isize| {
            stretches.iter().map(|stretch| (stretch.start..stretch.end.min(offset)).len()).sum()
        };
        Self {
            items: vec![T::zeroed(); place(isize::MAX)],
            own: place(0),
            towards: std::array::from_fn(|direction| {
                [place(stride(direction)), place(-stride(direction))]
            }),
            stretches,
        }
    }

    /// Moves to the run that begins at `start`. Each point is converted on the way in.
    pub fn load<S: Copy>(
        &mut self,
        cpu: &Cpu,
        array: &[S],
        start: usize,
        convert: impl Fn(S) -> T + Copy,
    ) {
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
                for (item, &source) in copy.iter_mut().zip(present) {
                    *item = local(source);
                }
            });
            room = rest;
        }
    }

    /// The run itself.
    #[inline(always)]
    pub fn own(&self) -> &Run<T> {
        self.run(self.own)
    }

    /// The later and the earlier neighbours in a direction that the grid has.
    #[inline(always)]
    pub fn towards(&self, direction: usize) -> [&Run<T>; 2] {
        let [later, earlier] = self.towards[direction];
        [self.run(later), self.run(earlier)]
    }

    #[inline(always)]
    fn run(&self, place: usize) -> &Run<T> {
        self.items[place..].first_chunk().expect("a stretch holds the whole run")
    }
}
