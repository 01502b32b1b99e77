//! A worklist of points that needs no launch, barrier or host wait between levels.
//!
//! Each warp goes on with the points that it releases, from a queue of its own in shared memory.
//! What is too much for it goes to a global queue in batches of 32, for warps that have run dry.
//!
//! All work is taken by atomic tickets, so a warp only ever waits for warps that are running. Any
//! number of blocks will do, resident or not.
//!
//! A launch ends after a number of *steps*, in each of which a warp visits up to 32 points. A batch
//! carries its sender's count, as in a Lamport clock, so a chain cannot outlast the limit by passing
//! from warp to warp.

use lopc_format::mesh::{DIRECTIONS, Grid};

use super::Steps;
use crate::intrinsics::{block_count, fence, sleep, sync_warp};
use crate::memory::Shared;
use crate::warp::{self, LANES};
use crate::{Global, WARPS};

/// The global queue of one launch.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Worklist {
    /// [`Worklist::entry_words`] words.
    pub entries: Global<u32>,
    /// [`Worklist::state_words`] zeroed words.
    pub state: Global<u32>,
    /// The steps after which points are put off: [`Worklist::BOUNDED`], or `u32::MAX` for no limit.
    pub most_steps: u32,
}

// The state begins with counters, each in a line of its own. A signal for each batch follows.
const SEED_TICKETS: u32 = 0;
const BATCH_TICKETS: u32 = 32;
const PUBLISHED: u32 = 64;
/// Termination detection. Finishing a share of seeds or a batch adds 1, and publishing a batch
/// takes 1 away. Once the sum equals the number of shares, nothing is left and nothing can be
/// added.
const BALANCE: u32 = 96;
const SIGNALS: u32 = 128;

const WAIT: u32 = 0;
const STOP: u32 = 1;
/// The sender's steps are added to this.
const READY: u32 = 2;

/// Warps take the *seeds*, the points where work may start, in *shares* of this many.
const SHARE: u32 = 8 * LANES;

/// A warp keeps fewer than two batches, and a step adds at most 14 points a lane.
const OWN_QUEUE: u32 = (2 + 2 * DIRECTIONS as u32) * LANES;

/// The longest sleep between two looks at a signal, in nanoseconds.
const LONGEST_SLEEP: u32 = 1024;

pub(crate) type Queues = [u32; (WARPS * OWN_QUEUE) as usize];

/// In a set of neighbours, the spare bit that stands for the point itself.
pub(crate) const ITSELF: u32 = 1 << DIRECTIONS;

/// What is done at each point. Methods return the set of neighbours to visit next.
pub(crate) trait Job {
    /// Looks at a seed, and returns its point too.
    unsafe fn start(&mut self, seed: u32) -> (u32, u32);

    /// Visits a point. What a lane did before it released the point is visible here.
    unsafe fn visit(&mut self, point: u32) -> u32;

    /// Asked of the whole warp before it visits so many points. On `false` they are put off.
    #[inline(always)]
    unsafe fn may_visit(&mut self, _points: u32) -> bool {
        true
    }

    /// Takes the place of a visit that this launch will not make.
    #[inline(always)]
    unsafe fn put_off(&mut self, _point: u32) {}
}

impl Worklist {
    /// The steps in a launch that the host can follow with another. A display's watchdog allows a
    /// launch about two seconds, or 240 µs for each of these steps of four trips to memory.
    pub const BOUNDED: u32 = 1 << 13;

    /// The size of the entries for a field.
    pub const fn entry_words(points: u32) -> u32 {
        points.next_multiple_of(LANES)
    }

    /// The size of the state for a field.
    pub const fn state_words(points: u32) -> u32 {
        SIGNALS + points.div_ceil(LANES) + Self::most_blocks(points) * WARPS
    }

    /// The most blocks in a launch: enough for each warp to get one share of all points.
    pub const fn most_blocks(points: u32) -> u32 {
        points.div_ceil(SHARE * WARPS)
    }

    /// Works until no warp has anything left, leaving the first `reserved` entries alone. Returns
    /// whether this warp put any point off, by the job's wish or for lack of steps or entries.
    #[inline(always)]
    pub(crate) unsafe fn run(
        &self,
        job: &mut impl Job,
        grid: &Grid,
        seeds: u32,
        reserved: u32,
        queues: Shared<Queues>,
    ) -> bool {
        let (lane, steps, shares) = (warp::lane(), Steps::new(grid), seeds.div_ceil(SHARE));
        if shares == 0 {
            return false;
        }
        let batches = Batches {
            entries: self.entries.at(reserved.next_multiple_of(LANES)),
            state: self.state,
            capacity: grid.points.div_ceil(LANES) - reserved.div_ceil(LANES),
        };
        let mut own =
            OwnQueue { entries: queues.items().at(warp::index() * OWN_QUEUE), head: 0, tail: 0 };
        let (mut seed, mut share_end, mut has_seeds) = (0, 0, true);
        let (mut taken, mut clock, mut has_put_off) = (0, 0, false);
        loop {
            let (mut point, mut released) = (0, 0);
            if own.len() < LANES && has_seeds {
                if seed >= share_end {
                    let ticket = warp::once(|| self.state.at(SEED_TICKETS).fetch_add(1));
                    has_seeds = ticket < shares;
                    taken += u32::from(has_seeds);
                    (seed, share_end) = (ticket * SHARE, seeds.min((ticket + 1) * SHARE));
                }
                if seed + lane < share_end {
                    (point, released) = job.start(seed + lane);
                }
                seed += LANES;
            } else {
                let count = if own.len() == 0 {
                    batches.complete(taken, shares);
                    let Some((entry, sent_at)) = batches.wait() else { break };
                    (point, taken, clock) = (entry, 1, sent_at.max(clock));
                    LANES
                } else {
                    let count = own.len().min(LANES);
                    point = own.pop(count);
                    count
                };
                if clock < self.most_steps && job.may_visit(count) {
                    clock += 1;
                    if lane < count {
                        released = job.visit(point);
                    }
                } else {
                    has_put_off = true;
                    if lane < count {
                        job.put_off(point);
                    }
                }
            }
            if warp::any(released != 0) {
                own.push(steps, point, released);
                while own.len() >= 2 * LANES {
                    let surplus = own.pop(LANES);
                    if !batches.publish(surplus, clock) {
                        has_put_off = true;
                        job.put_off(surplus);
                    }
                }
            }
        }
        has_put_off
    }
}

/// A warp's ring of points. Every lane has the same `head` and `tail`.
struct OwnQueue {
    entries: Shared<u32>,
    head: u32,
    tail: u32,
}

impl OwnQueue {
    #[inline(always)]
    fn len(&self) -> u32 {
        self.tail.wrapping_sub(self.head)
    }

    /// Gives the first `count` lanes a point each.
    #[inline(always)]
    unsafe fn pop(&mut self, count: u32) -> u32 {
        let place = self.head.wrapping_add(warp::lane()) % OWN_QUEUE;
        self.head = self.head.wrapping_add(count);
        if warp::lane() < count { self.entries.at(place).load() } else { 0 }
    }

    #[inline(always)]
    unsafe fn push(&mut self, steps: Steps, point: u32, neighbours: u32) {
        let (before, total) = warp::places(neighbours.count_ones());
        let mut place = self.tail.wrapping_add(before);
        // Earlier pops must be over before their entries are used again.
        sync_warp();
        steps.each(
            point,
            neighbours,
            #[inline(always)]
            |_, neighbour| {
                self.entries.at(place % OWN_QUEUE).store(neighbour);
                place = place.wrapping_add(1);
            },
        );
        sync_warp();
        self.tail = self.tail.wrapping_add(total);
    }
}

/// The global queue. Batch i goes to the warp that draws ticket i, which waits on signal i alone.
struct Batches {
    entries: Global<u32>,
    state: Global<u32>,
    capacity: u32,
}

impl Batches {
    /// Hands a point from each lane to another warp, unless the queue is full.
    #[inline(always)]
    unsafe fn publish(&self, point: u32, clock: u32) -> bool {
        let batch = warp::once(|| self.state.at(PUBLISHED).fetch_add(1));
        if batch >= self.capacity {
            return false;
        }
        self.entries.at(batch * LANES + warp::lane()).store_relaxed(point);
        if warp::lane() == 0 {
            self.state.at(BALANCE).fetch_add(u32::MAX);
        }
        // The barrier puts the other lanes' accesses before the fence, which releases them too.
        sync_warp();
        if warp::lane() == 0 {
            fence();
            self.state.at(SIGNALS + batch).store_relaxed(READY + clock);
        }
        true
    }

    /// Gives each lane a point of the next batch and its sender's steps, or `None` when all work is done.
    #[inline(always)]
    unsafe fn wait(&self) -> Option<(u32, u32)> {
        let batch = warp::once(|| self.state.at(BATCH_TICKETS).fetch_add(1));
        let mut pause = 32;
        let sent_at = loop {
            match warp::once(|| self.state.at(SIGNALS + batch).load_relaxed()) {
                WAIT => sleep(pause),
                STOP => return None,
                signal => break signal - READY,
            }
            pause = LONGEST_SLEEP.min(2 * pause);
        };
        fence();
        sync_warp();
        Some((self.entries.at(batch * LANES + warp::lane()).load_relaxed(), sent_at))
    }

    /// Counts what a warp has taken as done. The last to do so stops all warps, each of which
    /// holds or will draw one ticket past the published batches.
    #[inline(always)]
    unsafe fn complete(&self, taken: u32, shares: u32) {
        if taken == 0 {
            return;
        }
        let end = warp::once(|| {
            fence();
            if self.state.at(BALANCE).fetch_add(taken).wrapping_add(taken) != shares {
                return u32::MAX;
            }
            fence();
            self.state.at(PUBLISHED).load_relaxed().min(self.capacity)
        });
        if end != u32::MAX {
            let mut ticket = warp::lane();
            while ticket < block_count() * WARPS {
                self.state.at(SIGNALS + end + ticket).store_relaxed(STOP);
                ticket += LANES;
            }
        }
    }
}
