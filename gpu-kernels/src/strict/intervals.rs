//! From the halo to each point's targets on the lattice.

use lopc_format::Word;
use lopc_format::strict::critical::{self, CENTRE};
use lopc_format::strict::interval::{
    Interval, Nearest, Room as Fences, Tolerance, missing, outside,
};
use lopc_format::strict::point::{self, KIND_MASK};
use lopc_format::strict::tile::Head;

use super::halo::{Ends, Halo};
use super::jobs::Packing;
use super::room::Room;
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, THREADS, block};

/// Overwrites the halo with the targets, a round of points at a time.
#[inline(always)]
pub(super) unsafe fn find_targets<F: Float>(
    room: Shared<Room>,
    halo: &Halo<F::Word>,
    head: &Head<F>,
    tolerance: &Tolerance<F>,
) {
    let (rules, verbatim) = (&halo.rules, room.tile().range::<F::Word>(Ends::Verbatim));
    let extremes = room.tile().range::<F::Word>(if rules.exact_extremes != 0 {
        Ends::Inner
    } else {
        Ends::Valid
    });
    let shared_rules = field!(field!(room, Room, packing), Packing, rules);
    // Unless there is one such word and it is not −0, the keys do not tell which a point has.
    let must_look = (verbatim.low < verbatim.high) | (verbatim.low == F::Word::MIN);
    let has_seams =
        halo.place.is_on_seam | (halo.sides[0].seam | halo.sides[1].seam | halo.sides[2].seam != 0);
    let (points, mut first) = (halo.place.points(), 0);
    while first < points {
        let (index, mut targets) = (first + block::thread(), (0, point::MARKER));
        let at = halo.coordinates(index);
        let key = if halo.is_live(at) { halo.key(at).load() } else { missing() };
        if key != missing() {
            let [mut least, greatest] = nearest(halo, halo.key(at), key);
            if has_seams && is_on_seam(halo, at)
                || rules.keeps_persistence != 0 && is_critical(halo, at, key)
            {
                least = Fences::TIE;
            }
            let (mut interval, mut marker) =
                (tolerance.interval(key, Fences::between(least, greatest), extremes), 0);
            while marker < rules.marker_count {
                (interval, marker) =
                    (Interval::short_of(interval, shared_rules.marker(marker), key), marker + 1);
            }
            targets = head.targets(key, interval);
            if targets.1 & KIND_MASK == point::EXACT {
                targets.1 = head.relax(targets.1, key, interval);
            }
        }
        if must_look && (index < points) & ((key == missing()) | (key == F::Word::ZERO)) {
            let word = halo.word(index);
            if halo.is_verbatim(word, key) {
                targets = (0, if word == verbatim.high { point::MARKER } else { point::FOREIGN });
            }
        }
        sync_threads();
        if index < points {
            room.point(index)
                .cast::<u64>()
                .store(u64::from(targets.1 as u32) << 32 | u64::from(targets.0 as u32));
        }
        first += THREADS;
    }
    sync_threads();
}

/// The differences to the nearest neighbours of the point at `own`.
#[inline(always)]
unsafe fn nearest<W: Word + Integer>(halo: &Halo<W>, own: Shared<W>, key: W) -> [W; 2] {
    let (mut nearest, [row, plane]) = (Nearest::new(key), halo.strides);
    let reach = [halo.sides[0].reach, halo.sides[1].reach, halo.sides[2].reach];
    if (reach[0] == 1) & (reach[1] == 1) & (reach[2] <= 1) {
        let mut see_plane = |plane: u32, is_own: bool| {
            unroll!(3, |step| {
                let start = own.at(plane
                    .wrapping_add((step as u32).wrapping_sub(1).wrapping_mul(row))
                    .wrapping_sub(1));
                let [left, middle, right] = start.load_three();
                nearest.see(left);
                nearest.see(if is_own && step == 1 { left } else { middle });
                nearest.see(right);
            });
        };
        see_plane(0, true);
        if reach[2] == 1 {
            see_plane(plane.wrapping_neg(), false);
            see_plane(plane, false);
        }
    } else {
        let corner = (reach[0] + reach[1] * row + reach[2] * plane).wrapping_neg();
        for z in 0..2 * reach[2] + 1 {
            for y in 0..2 * reach[1] + 1 {
                let start = corner.wrapping_add(z * plane + y * row);
                unroll!(5, |x| if x as u32 <= 2 * reach[0] && start.wrapping_add(x as u32) != 0 {
                    nearest.see(own.at(start.wrapping_add(x as u32)).load());
                });
            }
        }
    }
    nearest.differences()
}

#[inline(always)]
fn is_on_seam<W: Word + Integer>(halo: &Halo<W>, at: [u32; 3]) -> bool {
    let along =
        |side: usize| halo.sides[side].is_on_seam(halo.place.extents[side].start + at[side]);
    halo.place.is_on_seam | along(0) | along(1) | along(2)
}

#[inline(always)]
unsafe fn is_critical<W: Word + Integer>(halo: &Halo<W>, at: [u32; 3], key: W) -> bool {
    let all = critical::neighbourhood([
        halo.sides[0].reach != 0,
        halo.sides[1].reach != 0,
        halo.sides[2].reach != 0,
    ]);
    let corner = halo.key(at).at((1 + halo.strides[0] + halo.strides[1]).wrapping_neg());
    let (mut inside, mut lower, mut unseen) = (0, 0, all as u32);
    while unseen != 0 {
        let bit = unseen.trailing_zeros();
        let neighbour =
            corner.at(bit % 3 + bit / 3 % 3 * halo.strides[0] + bit / 9 * halo.strides[1]).load();
        inside |= i32::from(neighbour != outside()) << bit;
        lower |=
            i32::from(neighbour < key) << bit | if neighbour == missing() { CENTRE } else { 0 };
        unseen &= unseen - 1;
    }
    let wrapped = |side: usize| {
        halo.sides[side].wrapped_neighbours(side, halo.place.extents[side].start + at[side])
    };
    lower & CENTRE != 0
        || !critical::is_always_regular(all, inside, lower, [wrapped(0), wrapped(1), wrapped(2)])
}
