//! The literals of a tile that is being compressed.

use lopc_format::Word;
use lopc_format::float::key;
use lopc_format::strict::point::{self, KIND_MASK};
use lopc_format::strict::tile::Head;

use super::halo::Halo;
use super::literals::{self, Twins};
use super::room::Room;
use crate::intrinsics::sync_threads;
use crate::memory::Shared;
use crate::{Float, THREADS, block, warp};

/// What a thread remembers of the literals until the chunk has a place. It then reads their values again.
#[derive(Default)]
pub(super) struct Literals {
    /// For each round, two bits: the kind of this lane's point if it has a literal of its own.
    kinds: u32,
    /// The rounds in which any lane may have one.
    rounds: u32,
    /// The first bit of the warp's, and the 32-bit words of all.
    start: u32,
    pub words: u32,
}

impl Literals {
    /// An exact point that differs from its twin becomes foreign. Also a barrier.
    #[inline(always)]
    pub unsafe fn measure<F: Float>(
        room: Shared<Room>,
        halo: &Halo<F::Word>,
        head: &Head<F>,
    ) -> Self {
        let (twins, points) = (Twins(field!(room, Room, side).cast()), halo.points());
        let rounds = room.marks().rounds(points);
        let entry_of = |point: u32| {
            if point < points { room.point(point).at(1).load() } else { point::ON_LATTICE }
        };
        twins.clear();
        literals::for_each(rounds, |round| {
            let point = literals::point_of(round, points);
            let entry = entry_of(point);
            if head.has_literal(entry) {
                twins.offer(point, entry);
            }
        });
        sync_threads();
        let (mut kinds, mut bits) = (0, 0);
        literals::for_each(rounds, |round| {
            let point = literals::point_of(round, points);
            let entry = entry_of(point);
            if head.has_literal(entry) {
                let (word, twin) = (halo.word(point), twins.find(point, entry, entry_of));
                if twin.is_none_or(|twin| halo.word(twin) != word) {
                    let kind = if twin.is_some() { point::FOREIGN } else { entry & KIND_MASK };
                    if twin.is_some() {
                        room.point(point).at(1).store(kind);
                    }
                    kinds |= (kind as u32) << (2 * round);
                    bits += head.literal(kind, key(word)).bits;
                }
            }
        });
        let (start, total) = block::warp_places(
            if rounds != 0 { warp::sum(bits) } else { 0 },
            field!(room, Room, exchange),
        );
        Self { kinds, rounds, start, words: total.div_ceil(32) }
    }

    /// Puts them at the start of the room. Also a barrier, before and after.
    #[inline(always)]
    pub unsafe fn assemble<F: Float>(
        &self,
        room: Shared<Room>,
        halo: &Halo<F::Word>,
        head: &Head<F>,
    ) {
        let (words, mut position) = (room.cast::<u32>(), self.start);
        sync_threads();
        block::share(self.words, THREADS, |word| words.at(word).store(0));
        sync_threads();
        literals::for_each(self.rounds, |round| {
            let (kind, mut value, mut bits) = ((self.kinds >> (2 * round) & 3) as i32, 0, 0);
            if kind != point::ON_LATTICE {
                let word = halo.word(literals::point_of(round, halo.points()));
                let literal =
                    head.literal(kind, if kind == point::FOREIGN { word } else { key(word) });
                (value, bits) = (literal.value.to_u64(), literal.bits);
            }
            let (before, all) = warp::places(bits);
            put(words, position + before, value);
            position += all;
        });
        sync_threads();
    }
}

/// Sets up to 64 bits from a position on, in zeroed words.
#[inline(always)]
unsafe fn put(words: Shared<u32>, position: u32, bits: u64) {
    let (first, skipped) = (words.at(position / 32), position % 32);
    if bits != 0 {
        first.fetch_add((bits << skipped) as u32);
    }
    let rest = bits >> (32 - skipped);
    if rest != 0 {
        first.at(1).fetch_add(rest as u32);
        if rest >> 32 != 0 {
            first.at(2).fetch_add((rest >> 32) as u32);
        }
    }
}
