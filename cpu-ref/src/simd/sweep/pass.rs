//! One pass of the sweeps over a block.
//!
//! A sweep is Gauss–Seidel relaxation of the subbins' inequalities, 32 points to a *visit*. A
//! backward pass raises each point above its flagged later neighbours, and a forward pass up to its
//! earlier ones, so a chain that runs with the pass settles in one go. Bitmaps of *pending* vectors
//! keep a pass to those next to a change.

use std::mem::take;
use std::ops::Range;

use lopc_format::mesh::{DIRECTIONS, Grid};
use lopc_format::unrolled;

use super::lane::{LANES, Lane};
use crate::simd::prefetch;

/// Vectors in a group: one for each bit of a word.
pub const GROUP_VECTORS: usize = 64;

/// Points in a group.
pub const GROUP_POINTS: usize = LANES * GROUP_VECTORS;

/// A visit needs the result of the one before it, which would leave the processor idle. So a pass
/// interleaves this many *cursors*, each in its own part of the block.
const CURSORS: usize = 4;

/// The fewest groups in a plane for cursors to follow one another. Each trails by a group or two.
const LEAST_PLANE_GROUPS: usize = 2 * CURSORS;

/// Two bitmaps with a bit for each vector of a group: for the forward pass, and for the backward
/// one.
pub type PerPass = [u64; 2];

/// The flags of a group, by vector.
pub type GroupSets = [[u16; LANES]; GROUP_VECTORS];

/// What the passes need to know about the grid.
pub struct Geometry {
    pub(super) directions: usize,
    strides: [usize; DIRECTIONS],
    margin: usize,
    /// Zero unless the grid is a volume.
    plane_points: usize,
    /// How many vectors away a vector's neighbours are.
    distances: Vec<usize>,
    /// The distances within a group at which a change calls for a visit in the same pass.
    near: u64,
}

impl Geometry {
    pub fn new(grid: Grid, margin: usize) -> Self {
        let directions = grid.directions();
        let strides =
            std::array::from_fn(|direction| grid.stride(direction.min(directions - 1)) as usize);
        assert!(strides.iter().all(|&stride| stride <= margin * GROUP_POINTS));
        let vectors_to = |stride: &usize| [stride / LANES, stride.div_ceil(LANES)];
        let mut distances: Vec<usize> = strides.iter().flat_map(vectors_to).collect();
        distances.sort_unstable();
        distances.dedup();
        // A visit settles the edges along x within its vector, but no others.
        let near = strides[1..directions]
            .iter()
            .flat_map(vectors_to)
            .filter(|&distance| distance < GROUP_VECTORS);
        let near = near.fold(1 << 1, |near, distance| near | 1 << distance);
        let plane_points = if grid.nz > 1 { grid.nx as usize * grid.ny as usize } else { 0 };
        Self { directions, strides, margin, plane_points, distances, near }
    }

    /// The vectors after a changed one need a forward visit, and those before it a backward one.
    #[inline(always)]
    fn mark_neighbours(&self, pending: &mut [PerPass], group: usize, changed: u64) {
        for distance in &self.distances {
            let (groups, vectors) = (distance / GROUP_VECTORS, distance % GROUP_VECTORS);
            pending[group + groups][0] |= changed << vectors;
            pending[group + groups + 1][0] |= changed >> 1 >> (63 - vectors);
            pending[group - groups][1] |= changed >> vectors;
            pending[group - groups - 1][1] |= changed << 1 << (63 - vectors);
        }
    }
}

/// What one thread may touch while it sweeps a block. `subbins` and `pending` also cover a margin
/// on each side, which holds the block's neighbours.
pub struct Window<'a, S> {
    pub geometry: &'a Geometry,
    pub sets: &'a [GroupSets],
    pub flagged: &'a [PerPass],
    pub subbins: &'a mut [S],
    pub pending: &'a mut [PerPass],
}

/// How a pass shares a block among its cursors, which take its parts in turn. A *step* is a group's
/// place in the pass's order.
struct Route {
    steps: usize,
    part_steps: usize,
    /// A cursor stays fewer than this many steps beyond the one in the part before its own.
    leash: usize,
}

impl Route {
    /// A chain that crosses into another part is followed in this pass only if that part's cursor
    /// gets there later. So where planes are large, each is a part, and its cursor trails the one
    /// in the plane before. That plane is then still in the cache, too.
    fn new(geometry: &Geometry, steps: usize) -> Self {
        if geometry.plane_points >= LEAST_PLANE_GROUPS * GROUP_POINTS {
            let leash = (geometry.plane_points - 1) / GROUP_POINTS;
            Self { steps, part_steps: leash + 1, leash }
        } else {
            Self { steps, part_steps: steps.div_ceil(CURSORS), leash: steps + 1 }
        }
    }

    #[inline(always)]
    fn part_from(&self, start: usize) -> Range<usize> {
        start.min(self.steps)..(start + self.part_steps).min(self.steps)
    }
}

/// How far a pass has come in its parts of a block.
#[derive(Default)]
struct Cursor {
    /// The first step that it has not finished.
    step: usize,
    /// The steps of its part that it has not begun.
    ahead: Range<usize>,
    group: usize,
    flagged: u64,
    pending: u64,
    changed: u64,
}

impl<S: Lane> Window<'_, S> {
    /// Visits the pending vectors in the pass's order, and those that their changes reach on the
    /// way. Returns the number of visits.
    ///
    /// `relax` is given a vector's flags, the subbins, its place in them and the strides. The
    /// subbins go on for the greatest stride on each side of it. It tells whether it raised any.
    #[inline(always)]
    pub fn sweep<const BACKWARD: bool>(
        &mut self,
        mut relax: impl FnMut(&[u16; LANES], &mut [S], usize, &[usize; DIRECTIONS]) -> bool,
    ) -> usize {
        let (groups, strides, margin) =
            (self.sets.len(), self.geometry.strides, self.geometry.margin);
        assert_eq!(self.subbins.len(), (groups + 2 * margin) * GROUP_POINTS);
        let near = if BACKWARD { self.geometry.near.reverse_bits() } else { self.geometry.near };
        let route = Route::new(self.geometry, groups);
        let mut cursors: [Cursor; CURSORS] = std::array::from_fn(|part| {
            let ahead = route.part_from(part * route.part_steps);
            Cursor { step: ahead.start, ahead, ..Cursor::default() }
        });
        let (sets, mut visits) = (self.sets, 0);
        // The hindmost cursor never waits, so this ends.
        while cursors.iter().any(|cursor| cursor.step < route.steps) {
            unrolled(
                CURSORS,
                #[inline(always)]
                |number| {
                    if cursors[number].pending == 0 {
                        let leader = cursors[(number + CURSORS - 1) % CURSORS].step;
                        if !self.advance::<BACKWARD>(&mut cursors[number], &route, leader) {
                            return;
                        }
                    }
                    let cursor = &mut cursors[number];
                    let vector = if BACKWARD {
                        cursor.pending.ilog2()
                    } else {
                        cursor.pending.trailing_zeros()
                    } as usize;
                    let at = (margin + cursor.group) * GROUP_POINTS + vector * LANES;
                    // Visits come in patches, so the same place in the next group is a good guess.
                    let next = |place: usize, group: usize| {
                        if BACKWARD { place.wrapping_sub(group) } else { place + group }
                    };
                    prefetch(
                        sets.as_flattened(),
                        next(cursor.group * GROUP_VECTORS + vector, GROUP_VECTORS),
                    );
                    prefetch(self.subbins, next(at, GROUP_POINTS));
                    // No branch on the outcome: it is unpredictable, and the other cursors need not wait.
                    let raised =
                        u64::from(relax(&sets[cursor.group][vector], self.subbins, at, &strides));
                    let reached = if BACKWARD { near >> (63 - vector) } else { near << vector };
                    cursor.changed |= raised << vector;
                    cursor.pending = cursor.pending ^ 1 << vector
                        | std::hint::select_unpredictable(raised != 0, reached & cursor.flagged, 0);
                    visits += 1;
                },
            );
        }
        visits
    }

    /// Passes a group's changes on, and moves to the next group with pending vectors, unless the
    /// block ends or the cursor has to wait for the one at step `leader`.
    #[inline(always)]
    fn advance<const BACKWARD: bool>(
        &mut self,
        cursor: &mut Cursor,
        route: &Route,
        leader: usize,
    ) -> bool {
        let (pass, margin) = (usize::from(BACKWARD), self.geometry.margin);
        if cursor.changed != 0 {
            // This pass has already followed them within the group.
            let own = self.pending[margin + cursor.group][pass];
            self.geometry.mark_neighbours(
                self.pending,
                margin + cursor.group,
                take(&mut cursor.changed),
            );
            self.pending[margin + cursor.group][pass] = own;
        }
        while cursor.pending == 0 {
            if cursor.ahead.is_empty() {
                cursor.ahead = route.part_from(cursor.ahead.end + (CURSORS - 1) * route.part_steps);
            }
            cursor.step = cursor.ahead.start;
            if cursor.step >= route.steps.min(leader + route.leash) {
                return false;
            }
            cursor.ahead.start += 1;
            let group = if BACKWARD { route.steps - 1 - cursor.step } else { cursor.step };
            (cursor.group, cursor.flagged) = (group, self.flagged[group][pass]);
            cursor.pending = take(&mut self.pending[margin + group][pass]) & cursor.flagged;
        }
        true
    }
}
