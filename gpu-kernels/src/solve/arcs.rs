//! A point's edges within its bin, and the ways to their other ends.

use lopc_format::mesh::{DIRECTIONS, EARLIER, Grid, STEPPING};

use crate::intrinsics::{Integer, Source};
use crate::memory::Shared;
use crate::warp;

/// What to add to a point's index, wrapping, to reach the neighbour of this bit.
#[inline(always)]
pub(crate) fn step(grid: &Grid, bit: usize) -> u32 {
    if bit < EARLIER { grid.stride(bit) } else { grid.stride(bit - EARLIER).wrapping_neg() }
}

/// [`step`] for bits that are not constants: lane b holds the step of bit b. The two bits that stand
/// for no neighbour lead to the point itself.
#[derive(Clone, Copy)]
pub(crate) struct Steps(u32);

impl Steps {
    #[inline(always)]
    pub unsafe fn new(grid: &Grid) -> Self {
        let along = |axis: usize| {
            let [back, forth] = STEPPING[axis].map(u32::from);
            (forth >> warp::lane() & 1).wrapping_sub(back >> warp::lane() & 1)
        };
        let rows = along(2).wrapping_mul(grid.ny).wrapping_add(along(1));
        Self(rows.wrapping_mul(grid.nx).wrapping_add(along(0)))
    }

    /// As a table for the bits of a squeezed set, in bytes of an array of words.
    #[inline(always)]
    pub unsafe fn store(self, table: Shared<[u32; warp::LANES as usize]>) {
        let bit = warp::lane() + u32::from(warp::lane() >= DIRECTIONS as u32);
        table.items().at(warp::lane()).store(self.0.shuffle(Source::Lane(bit)).wrapping_mul(4));
    }

    /// Calls `action` with each bit of each lane's set, and the neighbour that it stands for. The
    /// warp takes as many turns as its largest set has bits.
    #[inline(always)]
    pub unsafe fn each(self, point: u32, mut set: u32, mut action: impl FnMut(u32, u32)) {
        while warp::any(set != 0) {
            let bit = warp::highest(set);
            let neighbour = point.wrapping_add(self.0.shuffle(Source::Lane(bit)));
            if set != 0 {
                action(bit, neighbour);
                set ^= 1 << bit;
            }
        }
    }
}

/// The least subbin that a point with `subbin` allows its higher neighbour of this bit.
#[inline(always)]
pub(crate) fn least_subbin(subbin: u32, bit: usize) -> u32 {
    subbin + u32::from(bit >= EARLIER)
}

/// A point's state in Kahn's algorithm, in one word: its lower and its higher neighbours in the
/// bin, and how many neighbours have *reported* that they are finished. The one atomic that counts
/// a report thus also tells whether it was the last, and where to go on.
#[derive(Clone, Copy)]
pub(crate) struct Arcs(pub u32);

impl Arcs {
    const SET_BITS: u32 = 2 * DIRECTIONS as u32;
    const LATER: u32 = (1 << DIRECTIONS) - 1;

    /// What a report adds to the word.
    pub const REPORT: u32 = 1 << (2 * Self::SET_BITS);

    /// No point gets 15 reports, so that count can mark one whose visit was put off.
    const PUT_OFF: u32 = 15 * Self::REPORT;

    /// From two sets of neighbours, with no reports.
    #[inline(always)]
    pub const fn new(lower: u32, higher: u32) -> Self {
        Self(Self::squeeze(lower) | Self::squeeze(higher) << Self::SET_BITS)
    }

    /// A set of neighbours as this word has it: without the spare bit between its halves.
    #[inline(always)]
    pub const fn squeeze(set: u32) -> u32 {
        set & Self::LATER | set >> EARLIER << DIRECTIONS
    }

    /// The higher neighbours if `up`, or else the lower ones.
    #[inline(always)]
    pub fn toward(self, up: bool) -> u32 {
        let set = self.squeezed(up);
        set & Self::LATER | set >> DIRECTIONS << EARLIER
    }

    /// Whether [`Self::toward`] gives any neighbour.
    #[inline(always)]
    pub fn has_any(self, up: bool) -> bool {
        self.squeezed(up) != 0
    }

    /// Whether the next report is the last of a pass. Lower neighbours report on the way up, and
    /// then higher ones on the way down.
    #[inline(always)]
    pub fn lacks_one_report(self, up: bool) -> bool {
        self.0 / Self::REPORT + 1 == self.all_reports(up)
    }

    /// Marks a point that has all its reports, for a later launch to visit.
    #[inline(always)]
    pub fn put_off(self) -> Self {
        Self(self.0 | Self::PUT_OFF)
    }

    /// Undoes [`Self::put_off`], if the point is marked.
    #[inline(always)]
    pub fn taken_up(self, up: bool) -> Option<Self> {
        (self.0 >= Self::PUT_OFF)
            .then(|| Self(self.0 % Self::REPORT + self.all_reports(up) * Self::REPORT))
    }

    #[inline(always)]
    fn all_reports(self, up: bool) -> u32 {
        (if up { self.squeezed(false) } else { self.0 % Self::REPORT }).count_ones()
    }

    /// [`Self::toward`], left as [`Self::squeeze`] makes it.
    #[inline(always)]
    pub fn squeezed(self, up: bool) -> u32 {
        (if up { self.0 >> Self::SET_BITS } else { self.0 }) & ((1 << Self::SET_BITS) - 1)
    }
}
