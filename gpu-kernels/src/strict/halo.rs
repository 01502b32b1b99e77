//! A tile with the neighbours of its points, as keys in shared memory.

use lopc_format::Word;
use lopc_format::strict::interval::{Interval, missing, outside};
use lopc_format::strict::lanes::{Divisor, One};
use lopc_format::strict::lattice::Census;
use lopc_format::strict::layout::{Axis, Extent, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tiling::STAGE_BYTES;

use super::jobs::Packing;
use super::raster::{coordinates, sweep};
use super::room::{Room, Tile};
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, THREADS, block};

/// Loads that a thread has in flight.
const LOADS: usize = 4;

/// Works out where a tile lies, and clears what is to be found out about it. For one thread.
#[inline(always)]
pub(super) unsafe fn begin_tile<W: Word + Integer>(room: Shared<Room>, number: u32) {
    let (packing, tile) = (field!(room, Room, packing), room.tile());
    let (mut place, mut axis) = (Place::default(), 0);
    while axis < field!(packing, Packing, axis_count).load() {
        let along = field!(packing, Packing, axes).items().at(axis).read();
        if axis < 3 {
            let (extent, to) = (along.extent(number), field!(tile, Tile, extents).items().at(axis));
            field!(to, Extent, start).store(extent.start);
            field!(to, Extent, length).store(extent.length);
            field!(to, Extent, live).store(extent.live);
            place.is_padding |= extent.live == 0;
        } else {
            place.narrow(&along, number);
        }
        axis += 1;
    }
    field!(tile, Tile, offset).store(place.offset);
    field!(tile, Tile, is_padding).store(place.is_padding.into());
    field!(tile, Tile, is_on_seam).store(place.is_on_seam.into());
    unroll!(8, |end| field!(tile, Tile, ranges).cast::<u64>().at(end as u32).cast().store(W::MIN));
    field!(tile, Tile, count).store(0);
    field!(tile, Tile, exponents).store(0);
    field!(tile, Tile, grain).store(!Census::EMPTY.grain);
    field!(tile, Tile, verbatim).store(0);
}

/// Which of a tile's ranges.
#[derive(Clone, Copy)]
pub(super) enum Ends {
    Valid,
    Verbatim,
    Outer,
    Inner,
}

impl Shared<Tile> {
    #[inline(always)]
    pub(super) unsafe fn widen<W: Word + Integer>(self, ends: Ends, range: Interval<W>) {
        let pair = field!(self, Tile, ranges).items().at(ends as u32).items();
        pair.cast().raise_to(range.high);
        pair.at(1).cast().raise_to(!range.low);
    }

    #[inline(always)]
    pub(super) unsafe fn range<W: Word + Integer>(self, ends: Ends) -> Interval<W> {
        let pair = field!(self, Tile, ranges).items().at(ends as u32).items();
        Interval { low: !pair.at(1).cast::<W>().load(), high: pair.cast().load() }
    }
}

/// A tile in the caller's memory, and its copy.
pub(super) struct Halo<W> {
    pub sides: [Axis; 3],
    pub place: Place,
    pub rules: Rules,
    /// What a step along y and z adds to an index in the copy.
    pub strides: [u32; 2],
    /// The key of the tile's first point.
    pub first: Shared<W>,
    values: Global<W>,
    rows: [Divisor; 2],
    /// The live points along each axis; none in a tile of padding.
    live: [u32; 3],
}

impl<W: Word + Integer> Halo<W> {
    /// For the tile that [`begin_tile`] described.
    #[inline(always)]
    pub unsafe fn new(room: Shared<Room>) -> Self {
        let (packing, tile) = (field!(room, Room, packing), room.tile());
        let (mut sides, mut place, mut live) = ([Axis::NONE; 3], Place::default(), [0; 3]);
        place.is_padding = field!(tile, Tile, is_padding).load() != 0;
        place.is_on_seam = field!(tile, Tile, is_on_seam).load() != 0;
        unroll!(3, |side| {
            sides[side] = field!(packing, Packing, axes).items().at(side as u32).read();
            let from = field!(tile, Tile, extents).items().at(side as u32);
            let (start, length) =
                (field!(from, Extent, start).load(), field!(from, Extent, length).load());
            place.extents[side] = Extent { start, length, live: field!(from, Extent, live).load() };
            live[side] = if place.is_padding { 0 } else { place.extents[side].live };
        });
        let staged = |side: usize| live[side] + 2 * sides[side].reach;
        let strides = [staged(0), staged(0) * staged(1)];
        let after_corner =
            sides[0].reach + sides[1].reach * strides[0] + sides[2].reach * strides[1];
        let corner = (STAGE_BYTES / W::BYTES) as u32 - strides[1] * staged(2);
        Self {
            sides,
            place,
            rules: field!(packing, Packing, rules).read(),
            strides,
            first: room.cast().at(corner + after_corner),
            values: field!(packing, Packing, common)
                .values::<W>()
                .moved(field!(tile, Tile, offset).load()),
            rows: [Divisor::new(place.extents[0].length), Divisor::new(place.extents[1].length)],
            live,
        }
    }

    /// Makes the copy. Each thread keeps to a few columns, and goes down the rows of all planes.
    #[inline(always)]
    pub unsafe fn load(&self, room: Shared<Room>) {
        let ([x, y, z], [along_x, along_y, along_z]) = (&self.sides, self.place.extents);
        let (columns, rows) = (self.strides[0], self.live[1] + 2 * y.reach);
        let all_rows = if self.place.is_padding { 0 } else { rows * (self.live[2] + 2 * z.reach) };
        let corner = room.cast::<W>().at((STAGE_BYTES / W::BYTES) as u32 - columns * all_rows);
        let width = columns.clamp(1, THREADS);
        let (step, per_plane) = (THREADS / width, Divisor::new(rows));
        let (mut column, first_row) = (block::thread() % width, block::thread() / width);
        let shared_rules = field!(field!(room, Room, packing), Packing, rules);
        let is_inside = y.has_halo(along_y) & z.has_halo(along_z);
        while (column < columns) & (first_row < step) {
            let (in_column, mut row) = (x.source(along_x, column), first_row);
            let values = self.values.moved(in_column.unwrap_or(0) * x.stride);
            while row < all_rows {
                let mut words = [None; LOADS];
                unroll!(LOADS, |load| {
                    let row = (row + load as u32 * step).min(all_rows - 1);
                    let (One(plane), One(row)) = per_plane.divide(One(row as i32));
                    let at = |row: i64, plane: i64| values.moved(row * y.stride + plane * z.stride);
                    let address = if is_inside {
                        Some(at(
                            y.unwrapped(along_y, row as u32),
                            z.unwrapped(along_z, plane as u32),
                        ))
                    } else {
                        y.source(along_y, row as u32)
                            .zip(z.source(along_z, plane as u32))
                            .map(|(row, plane)| at(row, plane))
                    };
                    words[load] = in_column.and(address).map(|address| address.load());
                });
                unroll!(LOADS, |load| if row + load as u32 * step < all_rows {
                    let row = row + load as u32 * step;
                    let key =
                        words[load].map_or(outside(), |word| shared_rules.key(&self.rules, word));
                    corner.at(row * columns + column).store(key);
                    let word = words[load].unwrap_or_default();
                    if self.is_verbatim(word, key) {
                        let (One(plane), One(row)) = per_plane.divide(One(row as i32));
                        let at = [
                            column.wrapping_sub(x.reach),
                            (row as u32).wrapping_sub(y.reach),
                            (plane as u32).wrapping_sub(z.reach),
                        ];
                        if self.is_live(at) {
                            room.tile().widen(Ends::Verbatim, Interval { low: word, high: word });
                            field!(room.tile(), Tile, verbatim).fetch_add(1);
                        }
                    }
                });
                row += LOADS as u32 * step;
            }
            column += THREADS;
        }
        let padding = self.place.points() - self.live[0] * self.live[1] * self.live[2];
        if (block::thread() == 0) & (padding != 0) {
            let word = W::truncate(self.rules.padding);
            room.tile().widen(Ends::Verbatim, Interval { low: word, high: word });
            field!(room.tile(), Tile, verbatim).fetch_add(padding);
        }
        sync_threads();
    }

    /// Finds the range and the census of the valid points, and if asked for, the extremes.
    #[inline(always)]
    pub unsafe fn survey<F: Float<Word = W>>(&self, tile: Shared<Tile>) {
        let (mut range, mut census) = (Interval::EMPTY, Census::EMPTY);
        self.for_each_key(|key| {
            let is_missing = key == missing();
            range = range.join(Interval { low: if is_missing { W::MAX } else { key }, high: key });
            census = census.join(Census::of::<F>(if is_missing { W::ZERO } else { key }));
        });
        tile.widen(Ends::Valid, range);
        field!(tile, Tile, count).fetch_add(census.count);
        field!(tile, Tile, exponents).fetch_add(census.exponents);
        field!(tile, Tile, grain).raise_to(!census.grain);
        sync_threads();
        let (mut outer, mut searches) =
            (Interval { low: missing(), high: W::MAX }, 2 * self.rules.exact_extremes);
        while searches != 0 {
            let (mut range, ends) =
                (Interval::EMPTY, if searches == 2 { Ends::Outer } else { Ends::Inner });
            self.for_each_key(|key| range = range.join(outer.enclosed(key)));
            tile.widen(ends, range);
            sync_threads();
            (outer, searches) = (tile.range(ends), searches - 1);
        }
    }

    #[inline(always)]
    unsafe fn for_each_key(&self, mut visit: impl FnMut(W)) {
        sweep(
            self.live,
            |x| self.first.at(x),
            |column, _, [y, z]| {
                visit(column.at(y * self.strides[0] + z * self.strides[1]).load());
            },
        );
    }

    /// Whether a word travels as it is.
    #[inline(always)]
    pub fn is_verbatim(&self, word: W, key: W) -> bool {
        (key == missing())
            | (word == if self.rules.keeps_negative_zero != 0 { W::MIN } else { missing() })
    }

    #[inline(always)]
    pub fn coordinates(&self, index: u32) -> [u32; 3] {
        coordinates(self.rows, index)
    }

    #[inline(always)]
    pub fn is_live(&self, [x, y, z]: [u32; 3]) -> bool {
        (x < self.live[0]) & (y < self.live[1]) & (z < self.live[2])
    }

    /// Where the copy has a live point.
    #[inline(always)]
    pub fn key(&self, [x, y, z]: [u32; 3]) -> Shared<W> {
        self.first.at(x + y * self.strides[0] + z * self.strides[1])
    }

    /// The word of any point of the tile, from the caller's memory.
    #[inline(always)]
    pub unsafe fn word(&self, index: u32) -> W {
        let at = self.coordinates(index);
        let along = |side: usize| {
            i64::from(self.place.extents[side].start + at[side]) * self.sides[side].stride
        };
        if self.is_live(at) {
            self.values.moved(along(0) + along(1) + along(2)).load()
        } else {
            W::truncate(self.rules.padding)
        }
    }
}
