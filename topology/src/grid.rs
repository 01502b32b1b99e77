//! Sees a shape of any rank as a stack of 3D fields, and cuts a region of it into patches.

use std::array::from_fn;
use std::ops::Range;

use rayon::prelude::*;

use crate::checks::Checks;

/// Points in a patch: with its halo, two copies in f64 stay in the second-level cache.
const PATCH_POINTS: usize = 1 << 15;
/// Patches are dealt into at most this many tasks, whatever the number of threads.
const MAX_TASKS: usize = 1024;
/// The side of an SSIM window.
const SSIM_SIDE: usize = 7;

/// A box in (z, y, x).
pub(crate) type Box3 = [Range<usize>; 3];

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub shape: Vec<usize>,
    pub checks: Checks,
    /// Which axes of the shape are z, y and x: the last three that are longer than 1 and not
    /// independent. The others count fields.
    pub mesh_axes: [Option<usize>; 3],
    /// The lengths of z, y and x; 1 for those that the shape lacks.
    pub lengths: [usize; 3],
    /// Which of z, y and x are periodic. Ghost cells take the place of wrapping.
    pub wraps: [bool; 3],
    /// [`Checks::open`] for z, y and x.
    pub open: [[bool; 2]; 3],
}

impl Grid {
    pub fn new(shape: &[usize], checks: Checks) -> Self {
        let open = |axis: usize| checks.open.get(axis).copied().unwrap_or_default();
        let has_edges = |&axis: &usize| {
            (shape[axis] != 1 || open(axis) != (false, false))
                && !checks.independent.contains(&axis)
        };
        let mut axes = (0..shape.len()).rev().filter(has_edges);
        let [x, y, z] = from_fn(|_| axes.next());
        let mesh_axes = [z, y, x];
        let wraps = |axis| {
            checks.periodic.contains(&axis)
                && checks.ghost_of(axis) == (0, 0)
                && open(axis) == (false, false)
        };
        Self {
            shape: shape.to_vec(),
            mesh_axes,
            lengths: mesh_axes.map(|axis| axis.map_or(1, |axis| shape[axis])),
            wraps: mesh_axes.map(|axis| axis.is_some_and(wraps)),
            open: mesh_axes.map(|axis| axis.map(open).unwrap_or_default().into()),
            checks,
        }
    }

    pub fn is_in_mesh(&self, axis: usize) -> bool {
        self.mesh_axes.contains(&Some(axis))
    }

    pub fn rank(&self) -> usize {
        self.mesh_axes.iter().flatten().count()
    }

    pub fn whole(&self) -> Vec<Range<usize>> {
        self.shape.iter().map(|&length| 0..length).collect()
    }

    /// All but the ghost cells.
    pub fn interior(&self) -> Vec<Range<usize>> {
        let inside = |(axis, length): (usize, &usize)| {
            let (before, after) = self.checks.ghost_of(axis);
            before..length - after
        };
        self.shape.iter().enumerate().map(inside).collect()
    }

    /// Boxes that cover the points on seams once.
    pub fn seam_faces(&self) -> Vec<Vec<Range<usize>>> {
        let (mut rest, mut faces) = (self.interior(), Vec::new());
        for axis in (0..rest.len()).filter(|axis| self.checks.seams.contains(axis)) {
            let Range { start, end } = rest[axis];
            let inner_start = end.min(start + self.checks.seam_depth);
            let inner_end = end.saturating_sub(self.checks.seam_depth).max(inner_start);
            for layers in [start..inner_start, inner_end..end] {
                rest[axis] = layers;
                faces.push(rest.clone());
            }
            rest[axis] = inner_start..inner_end;
        }
        faces
    }

    pub fn ssim_window(&self) -> [usize; 3] {
        self.lengths.map(|length| length.min(SSIM_SIDE))
    }

    /// How far past a point its link and its SSIM window reach.
    pub fn halo(&self) -> [usize; 3] {
        self.ssim_window().map(|side| side / 2)
    }

    pub fn mesh_box(&self, region: &[Range<usize>]) -> Box3 {
        self.mesh_axes.map(|axis| axis.map_or(0..1, |axis| region[axis].clone()))
    }

    /// Calls `visit(result, scratch, field, patch)` for each patch of each field in `region`. The results,
    /// one a task, come in a fixed order, so that sums over them are reproducible.
    pub fn visit_patches<R: Default + Send, S: Default>(
        &self,
        region: &[Range<usize>],
        visit: impl Fn(&mut R, &mut S, usize, &Box3) + Sync,
    ) -> Vec<R> {
        if points(region) == 0 {
            return Vec::new();
        }
        let area = self.mesh_box(region);
        let depth = area[0].len().min(16);
        let height = area[1].len().min(PATCH_POINTS / depth / area[2].len().min(64));
        let sides = [depth, height, PATCH_POINTS / (depth * height)];
        let counts: [usize; 3] = from_fn(|axis| area[axis].len().div_ceil(sides[axis]));
        let per_field: usize = counts.iter().product();
        let patches = points(region) / points(&area) * per_field;
        let per_task = patches.div_ceil(points(region).div_ceil(PATCH_POINTS).min(MAX_TASKS));

        let run = |scratch: &mut S, task: usize| {
            let mut result = R::default();
            for patch in task * per_task..patches.min((task + 1) * per_task) {
                let place = [
                    patch / (counts[1] * counts[2]) % counts[0],
                    patch / counts[2] % counts[1],
                    patch % counts[2],
                ];
                let bounds = from_fn(|axis| {
                    let start = area[axis].start + place[axis] * sides[axis];
                    start..area[axis].end.min(start + sides[axis])
                });
                visit(&mut result, scratch, patch / per_field, &bounds);
            }
            result
        };
        let tasks = 0..patches.div_ceil(per_task);
        // Rayon's global pool is never started: it would hang in the child of a `fork`.
        if rayon::current_thread_index().is_some() {
            tasks.into_par_iter().map_init(S::default, run).collect()
        } else {
            let mut scratch = S::default();
            tasks.map(|task| run(&mut scratch, task)).collect()
        }
    }
}

/// Every (dz, dy, dx) of at most `reach` along each axis, in C order.
pub(crate) fn steps_within(reach: [usize; 3]) -> impl Iterator<Item = [isize; 3]> {
    let along = move |axis: usize| -(reach[axis] as isize)..=reach[axis] as isize;
    along(0).flat_map(move |z| along(1).flat_map(move |y| along(2).map(move |x| [z, y, x])))
}

/// The number of points in a region.
pub(crate) fn points(region: &[Range<usize>]) -> usize {
    if region.iter().any(Range::is_empty) { 0 } else { region.iter().map(Range::len).product() }
}
