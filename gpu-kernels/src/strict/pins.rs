//! The points of a tile that are *pinned*: exact because they are on a seam, or critical.
//!
//! Telling whether a point is critical takes twice as long on a face of the field, and up to 15 times
//! where periodic faces meet. So points are sorted by the faces they are on, and a warp gets one sort.

use lopc_format::Word;
use lopc_format::strict::critical;
use lopc_format::strict::interval::{missing, outside};
use lopc_format::strict::layout::Axis;

use super::halo::Halo;
use super::literals::GROUPS;
use super::raster::Raster;
use super::room::{Room, Tile};
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{THREADS, block, warp};

/// A bit for each point.
#[derive(Clone, Copy)]
pub(super) struct Pins(Shared<u32>);

impl Pins {
    /// `None` if the options pin no point, and otherwise also a barrier.
    #[inline(always)]
    pub unsafe fn find<W: Word + Integer>(room: Shared<Room>, halo: &Halo<W>) -> Option<Self> {
        let mut seams = field!(room.tile(), Tile, is_on_seam).load();
        unroll!(3, |side| seams |= field!(room.axis(side as u32), Axis, seam).load());
        if seams | halo.rules.keeps_persistence == 0 {
            return None;
        }
        let words = room.after_halo();
        block::share(GROUPS as u32, THREADS, |group| words.at(group).store(0));
        sync_threads();
        let spans = [Span::new(room, halo, 0), Span::new(room, halo, 1), Span::new(room, halo, 2)];
        // The slowest points go to the last warps, since the first has the code to write.
        let (mut turn, mut faces) = (THREADS - 1 - block::thread(), 8);
        while faces != 0 {
            faces -= 1;
            let is_on_face = |side: usize| faces >> side & 1 != 0;
            let length = |side: usize| spans[side].count(is_on_face(side));
            let lengths = [length(0), length(1), length(2)];
            let (raster, count) = (Raster::new(lengths), lengths[0] * lengths[1] * lengths[2]);
            let mut number = turn;
            while number < count {
                let nth = raster.coordinates(number);
                let along = |side: usize| spans[side].point(is_on_face(side), nth[side]);
                let [x, y, z] = [along(0), along(1), along(2)];
                if is_pinned(room, halo, [x, y, z]) {
                    let index = (z * halo.lengths[1] + y) * halo.lengths[0] + x;
                    words.at(index / 32).fetch_add(1 << (index % 32));
                }
                number += THREADS;
            }
            turn = turn.wrapping_sub(count.next_multiple_of(warp::LANES)) % THREADS;
        }
        sync_threads();
        Some(Self(words))
    }

    #[inline(always)]
    pub unsafe fn has(self, index: u32) -> bool {
        self.0.at(index / 32).load() >> (index % 32) & 1 != 0
    }
}

/// A tile's live points along one axis. Those outside `start..end` are on a face of the field.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
    live: u32,
}

impl Span {
    #[inline(always)]
    unsafe fn new<W>(room: Shared<Room>, halo: &Halo<W>, side: usize) -> Self {
        let ((axis, extent), live) = (room.side(side as u32), halo.live[side]);
        let start = u32::from(extent.start == 0).min(live);
        Self {
            start,
            end: live.saturating_sub((extent.start + live == axis.live).into()).max(start),
            live,
        }
    }

    #[inline(always)]
    fn count(self, is_on_face: bool) -> u32 {
        if is_on_face { self.live - (self.end - self.start) } else { self.end - self.start }
    }

    #[inline(always)]
    fn point(self, is_on_face: bool, nth: u32) -> u32 {
        match is_on_face {
            false => self.start + nth,
            true if nth < self.start => nth,
            true => self.end,
        }
    }
}

#[inline(always)]
unsafe fn is_pinned<W: Word + Integer>(room: Shared<Room>, halo: &Halo<W>, at: [u32; 3]) -> bool {
    let (mut is_on_seam, mut wrapped) = (field!(room.tile(), Tile, is_on_seam).load() != 0, [0; 3]);
    unroll!(3, |side| {
        let (axis, extent) = room.side(side as u32);
        is_on_seam |= axis.is_on_seam(extent.start + at[side]);
        wrapped[side] = axis.wrapped_neighbours(side, extent.start + at[side]);
    });
    is_on_seam || halo.rules.keeps_persistence != 0 && is_critical(halo, halo.key(at), wrapped)
}

/// `wrapped` has, for each axis, the neighbours that the point has only because that axis wraps.
#[inline(always)]
unsafe fn is_critical<W: Word + Integer>(
    halo: &Halo<W>,
    own: Shared<W>,
    wrapped: [i32; 3],
) -> bool {
    let is_joined = [halo.reach[0] != 0, halo.reach[1] != 0, halo.reach[2] != 0];
    let all = critical::neighbourhood(is_joined);
    // Along an axis with no neighbours, the same points are read three times, and `all` leaves them out.
    let step = |side: usize, stride: u32| if is_joined[side] { stride } else { 0 };
    let steps = [step(0, 1), step(1, halo.strides[0]), step(2, halo.strides[1])];
    let (key, mut plane) = (own.load(), own.at((steps[0] + steps[1] + steps[2]).wrapping_neg()));
    let (mut inside, mut lower, mut has_missing) = (0, 0, false);
    unroll!(3, |z| {
        unroll!(9, |place| {
            let neighbour =
                plane.at(place as u32 % 3 * steps[0] + place as u32 / 3 * steps[1]).load();
            inside |= i32::from(neighbour != outside()) << (9 * z + place);
            lower |= i32::from(neighbour < key) << (9 * z + place);
            has_missing |= neighbour == missing();
        });
        plane = plane.at(steps[2]);
    });
    has_missing || !critical::is_always_regular(all, inside & all, lower, wrapped)
}
