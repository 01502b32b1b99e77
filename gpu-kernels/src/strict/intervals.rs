//! From the halo to each point's targets on the lattice.

use lopc_format::Word;
use lopc_format::strict::interval::{Interval, Nearest, Room as Fences, Tolerance, missing};
use lopc_format::strict::point::{self, KIND_MASK};
use lopc_format::strict::tile::Head;

use super::halo::{Ends, Halo};
use super::pins::Pins;
use super::room::Room;
use crate::intrinsics::{Integer, sync_threads};
use crate::memory::Shared;
use crate::{Float, THREADS, block};

/// Overwrites the halo with the targets, a round of points at a time, and marks the literals.
#[inline(always)]
pub(super) unsafe fn find_targets<F: Float>(
    room: Shared<Room>,
    halo: &Halo<F::Word>,
    head: &Head<F>,
    tolerance: &Tolerance<F>,
) {
    let pins = Pins::find(room, halo);
    let (rules, verbatim) = (&halo.rules, room.tile().range::<F::Word>(Ends::Verbatim));
    let extremes = room.tile().range::<F::Word>(if rules.exact_extremes != 0 {
        Ends::Inner
    } else {
        Ends::Valid
    });
    // Unless there is one such word and it is not −0, the keys do not tell which a point has.
    let must_look = (verbatim.low < verbatim.high) | (verbatim.low == F::Word::MIN);
    let (points, mut first) = (halo.points(), 0);
    while first < points {
        let (index, mut targets) = (first + block::thread(), (0, point::MARKER));
        let own = halo.key_of(index);
        let key = if halo.is_live(index) { own.load() } else { missing() };
        if key != missing() {
            let [mut least, greatest] = nearest(halo, own, key);
            if pins.is_some_and(|pins| pins.has(index)) {
                least = Fences::TIE;
            }
            let (mut interval, mut markers) = (
                tolerance.interval(key, Fences::between(least, greatest), extremes),
                rules.marker_count,
            );
            while markers != 0 {
                markers -= 1;
                interval = Interval::short_of(interval, room.rules().marker(markers), key);
            }
            targets = head.targets(key, interval);
            if targets.1 & KIND_MASK == point::EXACT {
                targets.1 = head.relax(targets.1, key, interval);
                if head.has_literal(targets.1) {
                    room.marks().mark(index);
                }
            }
        }
        if must_look && (index < points) & ((key == missing()) | (key == F::Word::ZERO)) {
            let word = halo.word(index);
            if halo.is_verbatim(word, key) {
                targets = (0, point::MARKER);
                if word != verbatim.high {
                    targets.1 = point::FOREIGN;
                    room.marks().mark(index);
                }
            }
        }
        sync_threads();
        if index < points {
            room.point(index).store_pair([targets.0, targets.1]);
        }
        first += THREADS;
    }
    sync_threads();
}

/// The differences to the nearest neighbours of the point at `own`.
#[inline(always)]
unsafe fn nearest<W: Word + Integer>(halo: &Halo<W>, own: Shared<W>, key: W) -> [W; 2] {
    let (mut nearest, [row, plane]) = (Nearest::new(key), halo.strides);
    let reach = halo.reach;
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
                if (reach[0] == 2) & (start.wrapping_add(2) != 0) {
                    let (three, two) = (own.at(start).load_three(), own.at(start).at(3).load_two());
                    unroll!(3, |x| nearest.see(three[x]));
                    unroll!(2, |x| nearest.see(two[x]));
                    continue;
                }
                unroll!(5, |x| if x as u32 <= 2 * reach[0] && start.wrapping_add(x as u32) != 0 {
                    nearest.see(own.at(start.wrapping_add(x as u32)).load());
                });
            }
        }
    }
    nearest.differences()
}
