//! The interval of each point of a tile.

use bytemuck::Pod;
use lopc_format::strict::critical::{self, CENTRE};
use lopc_format::strict::interval::{Interval, Nearest, Room, Tolerance, missing, outside};
use lopc_format::strict::layout::{Axis, Place};
use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::rules::Rules;
use lopc_format::{Error, Float, Word, inlined};

use super::aligned::Aligned;
use super::halo::Halo;
use super::memory::Source;
use crate::memory::zeroed;
use crate::simd::vector::{self, Vector, Words};
use crate::{Isa, Real};

/// The points of a row that are compared with their neighbours together.
const BLOCK: usize = 16;

/// A tile's points, with x fastest.
pub struct Intervals<W> {
    halo: Halo<W>,
    /// Each point's key, or what stands for a missing one.
    pub keys: Aligned<W>,
    /// First the least and the greatest difference to a neighbour, and then the ends of its interval.
    pub lows: Aligned<W>,
    pub highs: Aligned<W>,
    words: Aligned<W>,
    /// Sets of neighbours: those that exist, and those that are lower.
    inside: Vec<i32>,
    lower: Vec<i32>,
}

impl<W: Word + Pod> Intervals<W> {
    pub fn new() -> Result<Self, Error> {
        const ROOM: usize = TILE_POINTS + vector::MAX_WIDTH;
        let [keys, lows, highs, words] = [(); 4].map(|()| Aligned::zeroed(ROOM));
        Ok(Self {
            halo: Halo::new()?,
            keys: keys?,
            lows: lows?,
            highs: highs?,
            words: words?,
            inside: zeroed(ROOM)?,
            lower: zeroed(ROOM)?,
        })
    }

    /// Reads a tile, and finds its keys and the room between their fences.
    pub fn load(
        &mut self,
        isa: Isa,
        source: &Source,
        sides: &[Axis; 3],
        place: &Place,
        rules: &Rules,
    ) {
        if !place.is_padding {
            vectorised!(isa, self.halo.load(source, sides, place, rules));
            with_vector!(isa, |kind| self.find_fences(kind, sides, place));
            if rules.keeps_persistence != 0 {
                vectorised!(isa, self.compare_neighbours(sides, place));
                self.pin_critical_points(isa, sides, place);
            }
        }
        let [x, y, z] = place.extents;
        let has_seams = place.is_on_seam || sides.iter().any(|side| side.seam != 0);
        if has_seams || place.is_padding || place.points() != x.live * y.live * z.live {
            for (row, start) in (0..).zip((0..place.points() as usize).step_by(x.length as usize)) {
                let (plane, row) = (row / y.length, row % y.length);
                let is_live = !place.is_padding && row < y.live && plane < z.live;
                let live = start..start + if is_live { x.live as usize } else { 0 };
                self.keys[live.end..start + x.length as usize].fill(missing());
                let is_exact = place.is_on_seam
                    | sides[1].is_on_seam(y.start + row)
                    | sides[2].is_on_seam(z.start + plane);
                for (at, point) in (x.start..).zip(live) {
                    if is_exact | sides[0].is_on_seam(at) {
                        self.lows[point] = Room::TIE;
                    }
                }
            }
        }
    }

    /// The tile's words as they were given.
    pub fn words(&mut self, isa: Isa, place: &Place, rules: &Rules) -> &mut [W] {
        let (words, [x, y, z]) = (&mut self.words[..place.points() as usize], place.extents);
        if place.is_padding || place.points() != x.live * y.live * z.live {
            words.fill(W::truncate(rules.padding));
        }
        if !place.is_padding {
            vectorised!(isa, self.halo.copy_words(place, words));
        }
        words
    }

    /// What [`Self::words`] last gave, beside the keys and the intervals.
    pub fn parts(&mut self, points: usize) -> [&mut [W]; 4] {
        [&mut self.words, &mut self.keys, &mut self.lows, &mut self.highs]
            .map(|all| &mut all[..points])
    }

    /// Turns the room of the first `points` into intervals. Those of missing points mean nothing.
    pub fn narrow<T: Real + Float<Word = W>>(
        &mut self,
        isa: Isa,
        points: usize,
        rules: &Rules,
        tolerance: &Tolerance<T>,
        extremes: Interval<W>,
    ) {
        let [_, keys, lows, highs] = self.parts(points);
        vectorised!(isa, {
            let (tolerance, extremes) = (*tolerance, extremes);
            for ((&key, low), high) in keys.iter().zip(lows.iter_mut()).zip(highs.iter_mut()) {
                let interval = tolerance.interval(key, Room::between(*low, *high), extremes);
                (*low, *high) = (interval.low, interval.high);
            }
            for marker in
                rules.markers().filter(|&marker| extremes.low < marker && marker < extremes.high)
            {
                for ((&key, low), high) in keys.iter().zip(lows.iter_mut()).zip(highs.iter_mut()) {
                    let interval = Interval { low: *low, high: *high }.short_of(marker, key);
                    (*low, *high) = (interval.low, interval.high);
                }
            }
        });
    }

    #[inline(always)]
    fn find_fences<V: Vector>(&mut self, _: vector::Kind<V>, sides: &[Axis; 3], place: &Place) {
        // The neighbouring rows, counted from the corner of a point's neighbourhood.
        let (mut offsets, mut count) = ([0; 25], 0);
        for plane in 0..=2 * sides[2].reach as usize {
            for row in 0..=2 * sides[1].reach as usize {
                offsets[count] = plane * self.halo.strides[2] + row * self.halo.strides[1];
                count += usize::from(offsets[count] != self.halo.first - sides[0].reach as usize);
            }
        }
        match sides[0].reach {
            0 => self.compare_rows::<V::Words<W>, 0>(place, &offsets[..count]),
            1 => self.compare_rows::<V::Words<W>, 1>(place, &offsets[..count]),
            _ => self.compare_rows::<V::Words<W>, 2>(place, &offsets[..count]),
        }
    }

    /// Works on whole vectors, two at a time unless one holds a [`BLOCK`]. What they write past a row's end,
    /// the next row overwrites.
    #[inline(always)]
    fn compare_rows<K: Words<Word = W>, const REACH: usize>(
        &mut self,
        place: &Place,
        offsets: &[usize],
    ) {
        let (halo, centre, width) = (&self.halo.keys[..], self.halo.first, BLOCK.min(2 * K::COUNT));
        let (span, halves) = (2 * centre + width, [0, width - K::COUNT]);
        assert!(centre >= REACH && offsets.iter().all(|offset| offset + 2 * REACH + width <= span));
        let mut results = [&mut self.keys, &mut self.lows, &mut self.highs]
            .map(|all| all.first_chunk_mut::<{ TILE_POINTS + BLOCK }>().expect("there is room"));
        for (to, from) in self.halo.rows(place) {
            for column in
                (0..(place.extents[0].live as usize).div_ceil(width)).map(|block| block * width)
            {
                let (around, to) =
                    (halo[from + column - centre..][..span].as_ptr(), (to + column) % TILE_POINTS);
                // SAFETY: all that is read lies within the span, as asserted.
                let read = inlined!(|offset: usize| unsafe {
                    [K::read(around.add(offset)), K::read(around.add(offset + halves[1]))]
                });
                let own = read(centre);
                let mut nearest = [Nearest::new(own[0]), Nearest::new(own[1])];
                let mut see = inlined!(|offset: usize| {
                    let neighbours = read(offset);
                    nearest[0].see(neighbours[0]);
                    nearest[1].see(neighbours[1]);
                });
                for step in 1..REACH + 1 {
                    see(centre - step);
                    see(centre + step);
                }
                for &offset in offsets {
                    for step in 0..2 * REACH + 1 {
                        see(offset + step);
                    }
                }
                for half in 0..2 {
                    let [least, greatest] = nearest[half].differences();
                    for (all, found) in results.iter_mut().zip([own[half], least, greatest]) {
                        found.write(&mut all[to + halves[half]..]);
                    }
                }
            }
        }
    }

    /// A missing neighbour leaves no lower ones, which makes the point critical.
    #[inline(always)]
    fn compare_neighbours(&mut self, sides: &[Axis; 3], place: &Place) {
        let (all, strides) =
            (critical::neighbourhood(sides.map(|side| side.reach != 0)), self.halo.strides);
        for (to, from) in self.halo.rows(place) {
            for column in (0..place.extents[0].live as usize).step_by(BLOCK) {
                let own = *block(&self.halo.keys, from + column);
                let (mut inside, mut lower) = ([0; BLOCK], [0; BLOCK]);
                for bit in (0..27).filter(|bit| all >> bit & 1 != 0) {
                    let offset = bit % 3 + bit / 3 % 3 * strides[1] + bit / 9 * strides[2];
                    let keys = block(
                        &self.halo.keys,
                        from + column + offset - strides.iter().sum::<usize>(),
                    );
                    for lane in 0..BLOCK {
                        inside[lane] |= if keys[lane] == outside() { 0 } else { 1 << bit };
                        lower[lane] |= if keys[lane] < own[lane] { 1 << bit } else { 0 };
                        lower[lane] |= if keys[lane] == missing() { CENTRE } else { 0 };
                    }
                }
                *block_mut(&mut self.inside, to + column) = inside;
                *block_mut(&mut self.lower, to + column) =
                    lower.map(|set| if set & CENTRE == 0 { set } else { 0 });
            }
        }
    }

    fn pin_critical_points(&mut self, isa: Isa, sides: &[Axis; 3], place: &Place) {
        let all = critical::neighbourhood(sides.map(|side| side.reach != 0));
        let ([x, y, _], points) = (place.extents, place.points() as usize);
        with_vector!(isa, |kind| forget_critical(kind, all, &self.inside, &mut self.lower, points));
        let is_periodic = sides.iter().any(|side| side.is_periodic != 0);
        for (start, _) in self.halo.rows(place) {
            let row = start as u32 / x.length;
            for (column, point) in (0..x.live).zip(start..) {
                let mut is_regular = self.lower[point] != 0;
                if is_regular && is_periodic {
                    let at = [column, row % y.length, row / y.length];
                    let wrapped = [0, 1, 2].map(|side| {
                        sides[side].wrapped_neighbours(side, place.extents[side].start + at[side])
                    });
                    is_regular = wrapped == [0; 3]
                        || critical::is_always_regular(
                            all,
                            self.inside[point],
                            self.lower[point],
                            wrapped,
                        );
                }
                self.lows[point] = if is_regular { self.lows[point] } else { Room::TIE };
            }
        }
    }
}

/// Empties the set of lower neighbours of each critical point.
#[inline(always)]
fn forget_critical<V: Vector>(
    _: vector::Kind<V>,
    all: i32,
    inside: &[i32],
    lower: &mut [i32],
    points: usize,
) {
    for at in (0..points).step_by(V::WIDTH) {
        let set = V::load(lower, at);
        V::pick(critical::is_regular(all, V::load(inside, at), set), set, 0).store(lower, at);
    }
}

#[inline(always)]
fn block<T>(items: &[T], at: usize) -> &[T; BLOCK] {
    items[at..at + BLOCK].try_into().expect("the length is right")
}

#[inline(always)]
fn block_mut<T>(items: &mut [T], at: usize) -> &mut [T; BLOCK] {
    (&mut items[at..at + BLOCK]).try_into().expect("the length is right")
}
