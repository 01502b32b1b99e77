//! A tile with the neighbours of its points, copied from the caller's memory.

use bytemuck::Pod;
use lopc_format::strict::interval::{missing, outside};
use lopc_format::strict::layout::{Axis, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tiling::STAGE_BYTES;
use lopc_format::{Error, Word};

use super::memory::{Source, copy_short};
use crate::memory::zeroed;
use crate::simd::vector::MAX_WIDTH;

/// The live points of a tile, inside as many layers of neighbours as each axis reaches.
pub struct Halo<W> {
    words: Vec<W>,
    /// The key of each word, or what stands for a missing or an outside one.
    pub keys: Vec<W>,
    /// What a step along x, y and z adds to an index.
    pub strides: [usize; 3],
    /// The index of the tile's first point.
    pub first: usize,
}

impl<W: Word + Pod> Halo<W> {
    pub fn new() -> Result<Self, Error> {
        let room = STAGE_BYTES / W::BYTES + MAX_WIDTH;
        Ok(Self { words: zeroed(room)?, keys: zeroed(room)?, strides: [0; 3], first: 0 })
    }

    /// For a tile that is not all padding.
    #[inline(always)]
    pub fn load(&mut self, source: &Source, sides: &[Axis; 3], place: &Place, rules: &Rules) {
        let ([x, y, z], [along_x, along_y, along_z]) = (sides, place.extents);
        let [columns, rows, planes] =
            [0, 1, 2].map(|side| place.extents[side].live + 2 * sides[side].reach);
        self.strides = [1, columns as usize, (columns * rows) as usize];
        self.first = (0..3).map(|side| sides[side].reach as usize * self.strides[side]).sum();
        // The columns from `start` to `end` follow each other in memory; the others wrap or are outside.
        let in_line = |column: u32| {
            x.source(along_x, column)
                == Some(i64::from(along_x.start + column) - i64::from(x.reach))
        };
        let start = (0..x.reach).find(|&column| in_line(column)).unwrap_or(x.reach);
        let end = (columns - x.reach..columns).find(|&column| !in_line(column)).unwrap_or(columns);
        let mut others = [(0, None); 4];
        let count = others.iter_mut().zip((0..start).chain(end..columns)).map(|(other, column)| {
            *other = (column as usize, x.source(along_x, column).map(|at| at * x.stride));
        });
        let count = count.count();
        let (others, start, end) = (&others[..count], start as usize, end as usize);
        let to_start = (i64::from(along_x.start) + start as i64 - i64::from(x.reach)) * x.stride;
        let row_offset =
            |row, plane| Some(place.offset + y.source(along_y, row)? * y.stride + plane?);
        let plane_offset = |plane| z.source(along_z, plane).map(|at| at * z.stride);

        let (used, mut has_walls) =
            (self.strides[2] * planes as usize, others.iter().any(|other| other.1.is_none()));
        for (plane, words) in (0..).zip(self.words[..used].chunks_exact_mut(self.strides[2])) {
            let plane = plane_offset(plane);
            for (row, words) in (0..).zip(words.chunks_exact_mut(columns as usize)) {
                let Some(offset) = row_offset(row, plane) else {
                    has_walls = true;
                    continue;
                };
                // SAFETY: `Axis::source` gives only points of the interior and its ghost cells.
                unsafe {
                    source.read(offset + to_start, x.stride, &mut words[start..end]);
                    for &(column, along) in others {
                        if let Some(along) = along {
                            source.read(offset + along, 0, &mut words[column..=column]);
                        }
                    }
                }
                source.prefetch::<W>(
                    offset + to_start + i64::from(columns + along_x.live) * x.stride,
                );
            }
        }

        let (sieve, keys) = (rules.sieve::<W>(), &mut self.keys[..used]);
        for (key, &word) in keys.iter_mut().zip(&self.words) {
            *key = sieve.key(word);
        }
        for marker in rules.markers::<W>().skip(1) {
            keys.iter_mut().for_each(|key| *key = if *key == marker { missing() } else { *key });
        }
        if has_walls {
            for (plane, keys) in (0..).zip(keys.chunks_exact_mut(self.strides[2])) {
                let plane = plane_offset(plane);
                for (row, keys) in (0..).zip(keys.chunks_exact_mut(columns as usize)) {
                    if row_offset(row, plane).is_none() {
                        keys.fill(outside());
                    }
                    others
                        .iter()
                        .filter(|other| other.1.is_none())
                        .for_each(|other| keys[other.0] = outside());
                }
            }
        }
    }

    /// For each live row of the tile: its index in the tile, and in the halo.
    #[inline(always)]
    pub fn rows(&self, place: &Place) -> impl Iterator<Item = (usize, usize)> + use<W> {
        let ([x, y, z], strides, first) = (place.extents, self.strides, self.first);
        let (mut row, mut plane) = (0, 0);
        std::iter::from_fn(move || {
            let here = (plane < z.live as usize).then(|| {
                (
                    (plane * y.length as usize + row) * x.length as usize,
                    first + plane * strides[2] + row * strides[1],
                )
            });
            (row, plane) =
                if row + 1 == y.live as usize { (0, plane + 1) } else { (row + 1, plane) };
            here
        })
    }

    /// Copies the words of the tile's live points to their places in `out`.
    #[inline(always)]
    pub fn copy_words(&self, place: &Place, out: &mut [W]) {
        let length = place.extents[0].live as usize;
        for (to, from) in self.rows(place) {
            copy_short(&self.words[from..from + length], &mut out[to..to + length]);
        }
    }
}
