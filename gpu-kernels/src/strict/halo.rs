//! A tile with the neighbours of its points, as keys in shared memory.

use lopc_format::Word;
use lopc_format::strict::interval::{Interval, ValidRange, missing, outside};
use lopc_format::strict::lattice::Census;
use lopc_format::strict::layout::{Axis, Extent, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tiling::STAGE_BYTES;

use super::jobs::Packing;
use super::raster::{Raster, for_each_line, is_deep};
use super::room::{Room, Tile};
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, block};

/// Loads that a thread has in flight: a third of a line through a cube of 16³ and its halo.
const LOADS: usize = 6;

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

    /// For so many points with a word that travels as it is.
    #[inline(always)]
    unsafe fn count_verbatim<W: Word + Integer>(self, word: W, points: u32) {
        self.widen(Ends::Verbatim, Interval { low: word, high: word });
        field!(self, Tile, verbatim).fetch_add(points);
    }

    #[inline(always)]
    pub(super) unsafe fn range<W: Word + Integer>(self, ends: Ends) -> Interval<W> {
        let pair = field!(self, Tile, ranges).items().at(ends as u32).items();
        Interval { low: !pair.at(1).cast::<W>().load(), high: pair.cast().load() }
    }
}

/// A tile in the caller's memory, and its copy.
pub(super) struct Halo<W> {
    room: Shared<Room>,
    pub lengths: [u32; 3],
    pub reach: [u32; 3],
    pub rules: Rules,
    /// What a step along y and z adds to an index in the copy.
    pub strides: [u32; 2],
    /// The keys of the copy's first point and of the tile's.
    corner: Shared<W>,
    first: Shared<W>,
    raster: Raster,
    /// The live points along each axis; none in a tile of padding.
    pub live: [u32; 3],
}

impl<W: Word + Integer> Halo<W> {
    /// For the tile that [`begin_tile`] described.
    #[inline(always)]
    pub unsafe fn new(room: Shared<Room>) -> Self {
        let (mut lengths, mut reach, mut live) = ([0; 3], [0; 3], [0; 3]);
        let is_padding = field!(room.tile(), Tile, is_padding).load() != 0;
        unroll!(3, |side| {
            let extent = room.extent(side as u32);
            reach[side] = field!(room.axis(side as u32), Axis, reach).load();
            lengths[side] = field!(extent, Extent, length).load();
            live[side] = field!(extent, Extent, live).load() * u32::from(!is_padding);
        });
        let staged = |side: usize| live[side] + 2 * reach[side];
        let strides = [staged(0), staged(0) * staged(1)];
        let corner = room.cast().at((STAGE_BYTES / W::BYTES) as u32 - strides[1] * staged(2));
        Self {
            room,
            lengths,
            reach,
            rules: room.rules().read(),
            strides,
            corner,
            first: corner.at(reach[0] + reach[1] * strides[0] + reach[2] * strides[1]),
            raster: Raster::new(lengths),
            live,
        }
    }

    #[inline(always)]
    pub fn points(&self) -> u32 {
        self.lengths[0] * self.lengths[1] * self.lengths[2]
    }

    /// The points that are not live.
    #[inline(always)]
    fn padding(&self) -> u32 {
        self.points() - self.live[0] * self.live[1] * self.live[2]
    }

    /// Where the caller's memory has the point whose x, y and z in the field are 0.
    #[inline(always)]
    unsafe fn origin(&self) -> Global<W> {
        let common = field!(field!(self.room, Room, packing), Packing, common);
        common.values::<W>().moved(field!(self.room.tile(), Tile, offset).load())
    }

    /// Makes the copy. Also a barrier.
    #[inline(always)]
    pub unsafe fn load(&self) {
        let (room, origin) = (self.room, self.origin());
        let staged = |side: usize| self.live[side] + 2 * self.reach[side];
        let lengths = [if self.live[0] == 0 { 0 } else { staged(0) }, staged(1), staged(2)];
        let is_deep = is_deep(lengths);
        let (along, step) = if is_deep { (2, self.strides[1]) } else { (1, self.strides[0]) };
        let ((x, in_x), (across, in_across)) = (room.side(0), room.side(3 - along));
        let (axis, extent) = room.side(along);
        // Between these places, a line meets no wall and does not wrap.
        let given_start = axis.reach.saturating_sub(extent.start + axis.ghosts[0]);
        let given_end = axis.live + axis.ghosts[1] + axis.reach - extent.start;
        for_each_line(
            lengths,
            #[inline(always)]
            |line| {
                let [column, y, z] = line.first;
                let (start, row) = if is_deep { (z, y) } else { (y, z) };
                let sources = x.source(in_x, column).zip(across.source(in_across, row));
                let (exists, (at_x, at_across)) = (sources.is_some(), sources.unwrap_or_default());
                let values = origin.moved(at_x * x.stride + at_across * across.stride);
                let keys = self.corner.at(column + row * self.strides[0]);
                let is_own = (column.wrapping_sub(x.reach) < in_x.live)
                    & (row.wrapping_sub(across.reach) < in_across.live);

                let end = start + line.points;
                let (from, to) = (given_start.max(start).min(end), given_end.max(start).min(end));
                let mut source = values.moved(axis.unwrapped(extent, from) * axis.stride);
                let (mut place, mut target) = (from, keys.at(from * step));
                while place < to {
                    let (mut words, left) = ([W::ZERO; LOADS], to - place);
                    let to_load = if exists { left } else { 0 };
                    unroll!(LOADS, |load| {
                        if (load as u32) < to_load {
                            words[load] = source.load();
                        }
                        source = source.moved(axis.stride);
                    });
                    unroll!(LOADS, |load| if (load as u32) < left {
                        let key = room.rules().key(&self.rules, words[load]);
                        target.store(if exists { key } else { outside() });
                        target = target.at(step);
                        if self.is_verbatim(words[load], key)
                            && is_own
                            && (place + load as u32).wrapping_sub(axis.reach) < extent.live
                        {
                            room.tile().count_verbatim(words[load], 1);
                        }
                    });
                    place += LOADS as u32;
                }

                let mut place = if start < from { start } else { to };
                while place < end {
                    let at = axis.source(extent, place).filter(|_| exists);
                    let word = at.map(|at| values.moved(at * axis.stride).load());
                    let key = word.map_or(outside(), |word| room.rules().key(&self.rules, word));
                    keys.at(place * step).store(key);
                    place = if place + 1 == from { to } else { place + 1 };
                }
            },
        );
        if (block::thread() == 0) & (self.padding() != 0) {
            room.tile().count_verbatim(W::truncate(self.rules.padding), self.padding());
        }
        sync_threads();
    }

    /// Finds the range and the census of the valid points, and if asked for, the extremes.
    #[inline(always)]
    pub unsafe fn survey<F: Float<Word = W>>(&self, tile: Shared<Tile>) {
        let (mut range, mut census) = (ValidRange::EMPTY, Census::EMPTY);
        self.for_each_key(|key| {
            range = range.with(key);
            census = census.join(Census::of::<F>(if key == missing() { W::ZERO } else { key }));
        });
        tile.widen(Ends::Valid, range.interval());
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
        let step = if is_deep(self.live) { self.strides[1] } else { self.strides[0] };
        for_each_line(self.live, |line| {
            let mut key = self.key(line.first);
            for _ in 0..line.points {
                visit(key.load());
                key = key.at(step);
            }
        });
    }

    /// Whether a word travels as it is.
    #[inline(always)]
    pub fn is_verbatim(&self, word: W, key: W) -> bool {
        (key == missing())
            | (word == if self.rules.keeps_negative_zero != 0 { W::MIN } else { missing() })
    }

    #[inline(always)]
    unsafe fn coordinates(&self, index: u32) -> [u32; 3] {
        self.raster.coordinates(index)
    }

    /// Whether the point with this index is in the tile and is not padding.
    #[inline(always)]
    pub unsafe fn is_live(&self, index: u32) -> bool {
        if self.padding() == 0 {
            return index < self.points();
        }
        let [x, y, z] = self.coordinates(index);
        (x < self.live[0]) & (y < self.live[1]) & (z < self.live[2])
    }

    /// Where the copy has a live point.
    #[inline(always)]
    pub fn key(&self, [x, y, z]: [u32; 3]) -> Shared<W> {
        self.first.at(x + y * self.strides[0] + z * self.strides[1])
    }

    /// The same by its index, to which each row and each plane before it adds its halo.
    #[inline(always)]
    pub unsafe fn key_of(&self, index: u32) -> Shared<W> {
        let [rows, planes] = self.raster.rows_and_planes(index);
        let after_row = self.strides[0].wrapping_sub(self.lengths[0]);
        let after_plane = self.strides[1].wrapping_sub(self.lengths[1] * self.strides[0]);
        let skipped = rows.wrapping_mul(after_row).wrapping_add(planes.wrapping_mul(after_plane));
        self.first.at(index.wrapping_add(skipped))
    }

    /// The word of any point of the tile, from the caller's memory.
    #[inline(always)]
    pub unsafe fn word(&self, index: u32) -> W {
        if !self.is_live(index) {
            return W::truncate(self.rules.padding);
        }
        let (at, mut address) = (self.coordinates(index), self.origin());
        unroll!(3, |side| {
            let start = field!(self.room.extent(side as u32), Extent, start).load();
            let stride = field!(self.room.axis(side as u32), Axis, stride).load();
            address = address.moved(i64::from(start + at[side]) * stride);
        });
        address.load()
    }
}
