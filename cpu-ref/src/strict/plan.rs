//! Where the points of a tile's passes are kept while it is coded.
//!
//! Each pass has its points side by side, one for each cell, so that a pass is a flat loop over vectors.
//! A level's first corners come before its passes. They are the whole of the level above, in raster order.

use lopc_format::Error;
use lopc_format::strict::levels::{Level, MAX_CELLS, Pyramid, TILE_POINTS};

use crate::memory::Aligned;
use crate::simd::vector::{MAX_WIDTH, Vector};

/// Room for one item for each cell, in whole vectors.
pub const CELL_ROOM: usize = MAX_CELLS + MAX_WIDTH;
/// Room for the corners of all levels, with margins that the cubic may read.
pub const PLAN_ROOM: usize = 3 * TILE_POINTS + 4 * CELL_ROOM;
/// Room for a tile's points in raster order, and what [`Stage::merge`] writes past them.
pub const RASTER_ROOM: usize = TILE_POINTS + 2 * RUN;

/// The cells of a row that are moved together. What goes past a row's end, the next row overwrites.
const RUN: usize = 8;
type Run = [i32; RUN];
type Pairs = [[i32; 2]; RUN];

/// A level that has passes, and its places.
#[derive(Clone, Copy)]
pub struct Stage {
    pub level: Level,
    /// Where each corner's items begin.
    pub starts: [usize; 8],
    /// Where its cells' borders begin.
    borders: usize,
}

/// The stages for one [`Pyramid`]. Most tiles can use those of the tile before.
pub struct Plan {
    pub pyramid: Option<Pyramid>,
    /// From the apex down.
    pub stages: Vec<Stage>,
    borders: Aligned<i32>,
}

impl Plan {
    pub fn new() -> Result<Self, Error> {
        Ok(Self { pyramid: None, stages: Vec::new(), borders: Aligned::zeroed(PLAN_ROOM / 2)? })
    }

    #[inline(always)]
    pub fn prepare<V: Vector>(&mut self, pyramid: Pyramid) {
        if self.pyramid.replace(pyramid) == Some(pyramid) {
            return;
        }
        self.stages.clear();
        let (apex, mut end, mut borders) = (pyramid.apex(), CELL_ROOM, 0);
        for number in (0..=apex).rev() {
            let (level, mut starts) = (pyramid.level(number), [0; 8]);
            if level.active == 0 && number != apex {
                continue;
            }
            let pitch = (level.count() as usize + RUN).next_multiple_of(MAX_WIDTH);
            for corner in (0..8).filter(|corner| corner & !level.active == 0) {
                (starts[corner as usize], end) = (end, end + pitch);
            }
            // The plan may be used again with wider vectors.
            for at in (0..(level.count() as usize).next_multiple_of(MAX_WIDTH)).step_by(V::WIDTH) {
                level.borders(level.cell(V::counting(at))).store(&mut self.borders, borders + at);
            }
            self.stages.push(Stage { level, starts, borders });
            borders += pitch;
        }
    }

    /// The border bits of a stage's cells.
    #[inline(always)]
    pub fn borders(&mut self, stage: &Stage) -> &mut [i32] {
        &mut self.borders[stage.borders..]
    }

    /// Deals a tile's items from raster order to their places.
    #[inline(always)]
    pub fn split(&self, raster: &[i32], places: &mut [i32]) {
        self.finest().split(raster, places);
        for pair in self.stages.windows(2).rev() {
            let (places, first_corners) = places.split_at_mut(pair[1].starts[0]);
            pair[0].split(first_corners, places);
        }
    }

    #[inline(always)]
    pub fn finest(&self) -> &Stage {
        self.stages.last().expect("there is an apex")
    }
}

impl Stage {
    /// Its passes, in the order of coding.
    #[inline(always)]
    pub fn passes(&self) -> impl DoubleEndedIterator<Item = u32> + use<> {
        let active = self.level.active;
        (u32::from(active != 0)..8).filter(move |corner| corner & !active == 0)
    }

    /// Puts the level's points in raster order. `starts` tells where `places` has each corner's.
    #[inline(always)]
    pub fn merge(&self, places: &[i32], starts: &[usize; 8], raster: &mut [i32]) {
        self.check_room(starts, places, raster);
        let (places, raster) = (places.as_ptr(), raster.as_mut_ptr());
        // SAFETY: there is room for all runs, and a run needs no more alignment than an item.
        self.for_each_run(
            starts,
            #[inline(always)]
            |in_raster, even, odd| unsafe {
                let (even, to) = (*places.add(even).cast::<Run>(), raster.add(in_raster));
                match odd.map(|odd| *places.add(odd).cast::<Run>()) {
                    None => *to.cast() = even,
                    Some(odd) => {
                        *to.cast::<Pairs>() = std::array::from_fn(|cell| [even[cell], odd[cell]])
                    }
                }
            },
        );
    }

    /// The inverse of [`Self::merge`].
    #[inline(always)]
    fn split(&self, raster: &[i32], places: &mut [i32]) {
        self.check_room(&self.starts, places, raster);
        let (places, raster) = (places.as_mut_ptr(), raster.as_ptr());
        // SAFETY: as in `merge`.
        self.for_each_run(
            &self.starts,
            #[inline(always)]
            |in_raster, even, odd| unsafe {
                let (from, even) = (raster.add(in_raster), places.add(even).cast::<Run>());
                match odd {
                    None => *even = *from.cast(),
                    Some(odd) => {
                        let pairs = *from.cast::<Pairs>();
                        *even = pairs.map(|pair| pair[0]);
                        *places.add(odd).cast() = pairs.map(|pair| pair[1]);
                    }
                }
            },
        );
    }

    /// Once for all runs, since a check for each would take longer than moving it.
    #[inline(always)]
    fn check_room(&self, starts: &[usize; 8], places: &[i32], raster: &[i32]) {
        let (cells, points) =
            (self.level.count() as usize, self.level.points.iter().product::<u32>() as usize);
        assert!(
            starts.iter().all(|start| start + cells + RUN <= places.len())
                && points + 2 * RUN <= raster.len()
        );
    }

    /// Visits the runs in raster order, with their place there, that of their cells' first corner along x,
    /// and that of the second if x is active.
    #[inline(always)]
    fn for_each_run(
        &self,
        starts: &[usize; 8],
        mut visit: impl FnMut(usize, usize, Option<usize>),
    ) {
        let [columns, cells] =
            [self.level.points[0], self.level.cells[0]].map(|count| count as usize);
        // Each way has a loop of its own. In most tiles a row is one run.
        match (self.level.active & 1 != 0, cells <= RUN) {
            (true, true) => self.for_each_row(
                starts,
                #[inline(always)]
                |row, [even, odd]| visit(row * columns, even, Some(odd)),
            ),
            (is_active, _) => self.for_each_row(
                starts,
                #[inline(always)]
                |row, [even, odd]| {
                    for cell in (0..cells.div_ceil(RUN)).map(|run| run * RUN) {
                        let in_raster = row * columns + (cell << u32::from(is_active));
                        visit(in_raster, even + cell, is_active.then_some(odd + cell));
                    }
                },
            ),
        }
    }

    /// Visits the rows in order, with their number and the places of their first cell's corners along x.
    #[inline(always)]
    fn for_each_row(&self, starts: &[usize; 8], mut visit: impl FnMut(usize, [usize; 2])) {
        let ([_, rows, planes], [along_x, along_y, _]) = (
            self.level.points.map(|count| count as usize),
            self.level.cells.map(|count| count as usize),
        );
        let [y, z] = [1, 2].map(|axis| (self.level.active >> axis & 1) as usize);
        for plane in 0..planes {
            let (corner, first) = ((plane & z) << 2, (plane >> z) * along_y * along_x);
            let mut this = [0, 1].map(|x| starts[corner | x] + first);
            let mut next = if y == 0 {
                this.map(|place| place + along_x)
            } else {
                [2, 3].map(|x| starts[corner | x] + first)
            };
            // Two rows on is the next cell, or the one after it if y is not active.
            let step = along_x << (1 - y);
            for row in plane * rows..(plane + 1) * rows {
                visit(row, this);
                (this, next) = (next, [this[0] + step, this[1] + step]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use lopc_format::strict::lanes::One;
    use lopc_format::strict::levels::{MAX_LEAD, MAX_SIDE, border};

    use super::*;

    /// A stream may name any tile, so the room must do for those that no encoder chooses too.
    #[test]
    fn every_tile_fits_and_comes_back_in_raster_order() {
        let (mut plan, raster) = (Plan::new().unwrap(), Vec::from_iter(0..RASTER_ROOM as i32));
        let (mut places, mut merged) = (vec![0; PLAN_ROOM], vec![0; RASTER_ROOM]);
        let sides = [1, 2, 3, 5, 9, 16, 17, 33];
        let even = |side: u32| if side == 1 { 1 } else { side.next_multiple_of(2) };
        for (a, b) in sides.into_iter().flat_map(|a| sides.map(|b| (a, b))) {
            let longest = (TILE_POINTS as u32 / even(a) / even(b)).min(MAX_SIDE) & !1;
            for (third, turn) in
                [longest, longest - 1].into_iter().flat_map(|c| [0, 1, 2].map(|turn| (c, turn)))
            {
                let mut lengths = [a, b, third];
                lengths.rotate_left(turn);
                let leads = if lengths.contains(&1) { 1 } else { 3 * (MAX_LEAD + 1) };
                for order in 0..leads {
                    plan.prepare::<One>(Pyramid {
                        lengths,
                        leading_axis: order % 3,
                        lead: order / 3,
                    });
                    plan.split(&raster, &mut places);
                    for stage in &plan.stages {
                        assert!(
                            stage
                                .starts
                                .iter()
                                .all(|start| start + 2 * MAX_CELLS + CELL_ROOM <= PLAN_ROOM)
                        );
                        assert!(stage.borders + CELL_ROOM <= PLAN_ROOM / 2);
                        let cells = stage.level.count() as usize;
                        let spare = &plan.borders[stage.borders..]
                            [cells..cells.next_multiple_of(MAX_WIDTH)];
                        assert!(spare.iter().all(|borders| borders & border::ABSENT != 0));
                    }
                    for pair in plan.stages.windows(2) {
                        let (places, first_corners) = places.split_at_mut(pair[1].starts[0]);
                        first_corners[..pair[1].level.count() as usize].fill(-1);
                        pair[0].merge(places, &pair[0].starts, first_corners);
                    }
                    plan.finest().merge(&places, &plan.finest().starts, &mut merged);
                    let points = (a * b * third) as usize;
                    assert_eq!(merged[..points], raster[..points], "{lengths:?}, order {order}");
                }
            }
        }
    }
}
