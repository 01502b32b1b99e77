//! The range of each job's interior, for a NOA bound.

use core::mem::offset_of;

use lopc_format::Word;
use lopc_format::strict::interval::{Interval, missing};

use super::jobs::{Common, Interior, Jobs, PackJob, Packing, Run, Tally, Turn};
use crate::intrinsics::{block_count, block_index, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, THREADS, block, warp};

/// Loads that a thread has in flight.
const LOADS: usize = 8;

/// Raises the tallies of the jobs that need a range. Any number of blocks, and one launch for all slots.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Range(pub Jobs<PackJob>);

#[repr(C)]
struct Room {
    packing: Packing,
    interior: Interior,
    turn: Turn,
}

kernels!(Range; strict_range_f32: Room => range::<f32>, strict_range_f64: Room => range::<f64>);

#[inline(always)]
unsafe fn range<F: Float>(Range(jobs): &Range, room: Shared<Room>) {
    let (packing, interior) = (field!(room, Room, packing), field!(room, Room, interior));
    let (common, shared_rules) =
        (field!(packing, Packing, common), field!(packing, Packing, rules));
    // A block has a run of slots, so that it seldom changes jobs.
    let share = jobs.end_slot.div_ceil(block_count());
    let (mut slot, end) = (block_index() * share, jobs.end_slot.min((block_index() + 1) * share));
    while let Some(turn) =
        jobs.next(field!(room, Room, turn), || if slot < end { slot } else { jobs.end_slot })
    {
        jobs.fetch(turn.job, offset_of!(PackJob, packing), packing);
        jobs.fetch(turn.job, offset_of!(PackJob, interior), interior);
        sync_threads();
        let (first_slot, slots) =
            (field!(common, Common, first_slot).load(), field!(common, Common, slots).load());
        let points = field!(interior, Interior, points).load();
        let each = points.div_ceil(slots.max(1)).next_multiple_of(warp::LANES);
        let next = end.min(first_slot + slots);
        let [start, stop] = [slot, next]
            .map(|slot| (u64::from(slot - first_slot) * u64::from(each)).min(points.into()) as u32);
        slot = next;
        if field!(packing, Packing, needs_range).load() == 0 {
            continue;
        }
        let (rules, values) = (shared_rules.read(), common.values::<F::Word>());
        let (runs, run_count) = (
            field!(interior, Interior, runs).items(),
            field!(interior, Interior, run_count).load(),
        );
        let outermost = field!(runs.at(run_count - 1), Run, stride).load();
        let (mut range, mut first) = (Interval::<F::Word>::EMPTY, start + block::thread());
        while first < stop {
            let mut words = [F::Word::ZERO; LOADS];
            // Seeing the last value again changes nothing.
            let point = |load: usize| (first + load as u32 * THREADS).min(stop - 1);
            if run_count == 1 {
                unroll!(LOADS, |load| words[load] =
                    values.moved(i64::from(point(load)) * outermost).load());
            } else {
                unroll!(LOADS, |load| words[load] =
                    locate(values, runs, run_count, point(load)).load());
            }
            unroll!(LOADS, |load| {
                let key = shared_rules.key(&rules, words[load]);
                range = range.join(Interval {
                    low: if key == missing() { F::Word::MAX } else { key },
                    high: key,
                });
            });
            first += LOADS as u32 * THREADS;
        }
        let [high, complement] =
            [range.high, !range.low].map(|key| warp::reduce(key, warp::LANES, Ord::max));
        if warp::lane() == 0 {
            let tally = jobs.tallies.at(turn.job);
            field!(tally, Tally, greatest_key).raise_to((high.to_i64() ^ i64::MIN) as u64);
            field!(tally, Tally, greatest_complement)
                .raise_to((complement.to_i64() ^ i64::MIN) as u64);
        }
    }
}

#[inline(always)]
unsafe fn locate<W>(
    mut values: Global<W>,
    runs: Shared<Run>,
    count: u32,
    mut point: u32,
) -> Global<W> {
    let mut number = 0;
    while number < count {
        let length = field!(runs.at(number), Run, length).load().max(1);
        values =
            values.moved(i64::from(point % length) * field!(runs.at(number), Run, stride).load());
        (point, number) = (point / length, number + 1);
    }
    values
}

impl Global<Tally> {
    /// What [`Range`] found.
    #[inline(always)]
    pub(super) unsafe fn range<W: Word>(self) -> Interval<W> {
        let key = |bits: u64| W::truncate((bits as i64 ^ i64::MIN).max(W::MIN.to_i64()));
        Interval {
            low: !key(field!(self, Tally, greatest_complement).load()),
            high: key(field!(self, Tally, greatest_key).load()),
        }
    }
}
