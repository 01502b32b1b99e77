//! A tile with the neighbours of its points, copied from the caller's memory.

use std::ops::Range;

use bytemuck::Pod;
use lopc_format::strict::interval::{missing, outside};
use lopc_format::strict::layout::{Axis, Extent, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tiling::STAGE_BYTES;
use lopc_format::{Error, Word};

use super::aligned::Aligned;
use super::memory::{Rows, Source, copy_rows};
use crate::simd::vector::MAX_WIDTH;

/// Places along an axis of a halo whose points follow each other in the source, or are all beyond a wall.
struct Stretch {
    places: Range<usize>,
    /// The values in memory before the first.
    offset: Option<i64>,
}

impl Stretch {
    /// Those before the tile that wrap round or are beyond a wall, those in line with it, and the rest.
    #[inline(always)]
    fn all(axis: &Axis, extent: Extent) -> [Self; 3] {
        let count = extent.live + 2 * axis.reach;
        let in_line =
            |place: u32| axis.source(extent, place) == Some(axis.unwrapped(extent, place));
        let start = (0..axis.reach).find(|&place| in_line(place)).unwrap_or(axis.reach);
        let end = (count - axis.reach..count).find(|&place| !in_line(place)).unwrap_or(count);
        [0..start, start..end, end..count].map(|places| Self {
            offset: axis.source(extent, places.start).map(|at| at * axis.stride),
            places: places.start as usize..places.end as usize,
        })
    }
}

/// Visits the boxes that a stretch of each axis makes, with the offset of their first point.
#[inline(always)]
fn for_each_box(
    stretches: [&[Stretch; 3]; 3],
    mut visit: impl FnMut([&Range<usize>; 3], Option<i64>),
) {
    let along = |side: usize| stretches[side].iter().filter(|stretch| !stretch.places.is_empty());
    for z in along(2) {
        for y in along(1) {
            for x in along(0) {
                let offset = x.offset.zip(y.offset).zip(z.offset).map(|((x, y), z)| x + y + z);
                visit([&x.places, &y.places, &z.places], offset);
            }
        }
    }
}

/// The live points of a tile, inside as many layers of neighbours as each axis reaches.
pub struct Halo<W> {
    words: Aligned<W>,
    /// The key of each word, or what stands for a missing or an outside one.
    pub keys: Aligned<W>,
    /// What a step along x, y and z adds to an index.
    pub strides: [usize; 3],
    /// The index of the tile's first point.
    pub first: usize,
}

impl<W: Word + Pod> Halo<W> {
    pub fn new() -> Result<Self, Error> {
        let room = STAGE_BYTES / W::BYTES + MAX_WIDTH;
        Ok(Self {
            words: Aligned::zeroed(room)?,
            keys: Aligned::zeroed(room)?,
            strides: [0; 3],
            first: 0,
        })
    }

    /// For a tile that is not all padding.
    #[inline(always)]
    pub fn load(&mut self, source: &Source, sides: &[Axis; 3], place: &Place, rules: &Rules) {
        let [x, y, z] = [0, 1, 2].map(|side| Stretch::all(&sides[side], place.extents[side]));
        let [columns, rows, planes] = [&x, &y, &z].map(|stretches| stretches[2].places.end);
        self.strides = [1, columns, columns * rows];
        self.first = (0..3).map(|side| sides[side].reach as usize * self.strides[side]).sum();
        let (strides, apart) = (self.strides, sides.map(|side| side.stride));
        let (words, keys) =
            (&mut self.words[..columns * rows * planes], &mut self.keys[..columns * rows * planes]);

        for_each_box(
            [&x, &y, &z],
            #[inline(always)]
            |[x, y, z], offset| {
                let Some(offset) = offset else { return };
                for (plane, offset) in
                    z.clone().zip((0..).map(|plane| place.offset + offset + plane * apart[2]))
                {
                    let first = plane * strides[2] + y.start * strides[1] + x.start;
                    let rows = Rows {
                        offset,
                        count: y.len(),
                        length: x.len(),
                        strides: [apart[0], apart[1]],
                    };
                    // SAFETY: `Axis::source` gives only points of the interior and its ghost cells.
                    unsafe { source.read_rows(rows, &mut words[first..], columns) };
                }
            },
        );
        let sieve = rules.sieve::<W>();
        for (key, &word) in keys.iter_mut().zip(&*words) {
            *key = sieve.key(word);
        }
        for marker in rules.markers::<W>().skip(1) {
            keys.iter_mut().for_each(|key| *key = if *key == marker { missing() } else { *key });
        }
        for_each_box(
            [&x, &y, &z],
            #[inline(always)]
            |[x, y, z], offset| {
                for plane in z.clone().filter(|_| offset.is_none()) {
                    let rows = &mut keys[plane * strides[2]..][y.start * columns..y.end * columns];
                    if x.len() <= 2 {
                        x.clone().for_each(|column| {
                            rows[column..]
                                .iter_mut()
                                .step_by(columns)
                                .for_each(|key| *key = outside())
                        });
                    } else {
                        rows.chunks_exact_mut(columns)
                            .for_each(|row| row[x.clone()].fill(outside()));
                    }
                }
            },
        );
    }

    /// For each live row of the tile: its index in the tile, and in the halo.
    #[inline(always)]
    pub fn rows(&self, place: &Place) -> impl Iterator<Item = (usize, usize)> + use<W> {
        let ([x, y, z], strides, first) = (place.extents, self.strides, self.first);
        let (mut here, mut rows_left, mut planes_left) = ((0, first), y.live, z.live);
        let skipped = ((y.length - y.live) * x.length) as usize;
        let to_next_plane = strides[2] - y.live as usize * strides[1];
        std::iter::from_fn(move || {
            if rows_left == 0 {
                (here, rows_left, planes_left) =
                    ((here.0 + skipped, here.1 + to_next_plane), y.live, planes_left - 1);
                if planes_left == 0 {
                    return None;
                }
            }
            let row = here;
            (here, rows_left) = ((here.0 + x.length as usize, here.1 + strides[1]), rows_left - 1);
            Some(row)
        })
    }

    /// Copies the words of the tile's live points to their places in `out`.
    #[inline(always)]
    pub fn copy_words(&self, place: &Place, out: &mut [W]) {
        let [x, y, z] = place.extents;
        let (pitch, plane_points) = (x.length as usize, (x.length * y.length) as usize);
        for plane in 0..z.live as usize {
            let from = &self.words[self.first + plane * self.strides[2]..];
            copy_rows(
                [x.live, y.live].map(|count| count as usize),
                (from, self.strides[1]),
                (&mut out[plane * plane_points..], pitch),
            );
        }
    }
}
