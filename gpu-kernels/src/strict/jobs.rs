//! The fields of a call, and how blocks share their tiles.
//!
//! Each field is a *job* with a run of *slots*, at least one. A block takes the next slot, so the slots
//! that it may have to wait for belong to blocks that are already running.

use lopc_format::header::extra_offset;
use lopc_format::limits::{MAX_MARKERS, MAX_RANK};
use lopc_format::strict::layout::Axis;
use lopc_format::strict::offset;
use lopc_format::strict::rules::Rules;

use crate::intrinsics::sync_threads;
use crate::memory::Shared;
use crate::outcome::Outcome;
use crate::{Global, block};

/// The most axes longer than 1 that the kernels take.
pub const MAX_AXES: usize = 8;

/// The 64-bit words of the longest header.
pub const HEADER_WORDS: usize =
    (extra_offset(MAX_RANK) + offset::VALUES + 8 * (MAX_MARKERS + 1)).div_ceil(8);

/// What every job begins with.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Common {
    /// The stream, aligned to 4 bytes.
    pub stream: Global<u32>,
    /// The bytes there that may be used.
    pub capacity: u64,
    /// The first point that is stored.
    pub values: Global<()>,
    /// The slots of all jobs before this one.
    pub first_slot: u32,
    /// Its own.
    pub slots: u32,
}

/// An axis as the caller's memory has it.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Run {
    /// The values from one point to the next.
    pub stride: i64,
    /// Its points.
    pub length: u32,
    /// The field's axis, counted from the slowest.
    pub number: u32,
}

/// A field to compress, with a slot for each tile.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Packing {
    /// Where it is.
    pub common: Common,
    /// What the header asks.
    pub rules: Rules,
    /// The bits of ε, or of the share that it is found from, or of the relative bound.
    pub bound: u64,
    /// Not 0 if ε follows from the range that [`super::range::Range`] finds.
    pub needs_range: u32,
    /// The header's length.
    pub header_bytes: u32,
    /// The tiles; 0 in an empty field.
    pub tiles: u32,
    /// The axes in use: at least 3.
    pub axis_count: u32,
    /// A tile's x, y and z, and then the others.
    pub axes: [Axis; MAX_AXES],
}

/// What only the range needs of a field: its interior's axes, the fastest in memory first.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Interior {
    /// Its points.
    pub points: u32,
    /// The runs in use: at least 1.
    pub run_count: u32,
    /// Axes that continue each other are one run.
    pub runs: [Run; MAX_AXES],
}

/// All that compressing a field takes.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct PackJob {
    /// For each tile.
    pub packing: Packing,
    /// For the range.
    pub interior: Interior,
    /// The header, but for ε, the length and the checksum.
    pub header: [u64; HEADER_WORDS],
}

/// A stream to decompress. Its tiles are known only on the device, where its slots share them.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct UnpackJob {
    /// Where it is.
    pub common: Common,
    /// The axes that the caller stated.
    pub rank: u32,
    /// Those of them whose length is not 1.
    pub run_count: u32,
    /// These, the last axis first.
    pub runs: [Run; MAX_AXES],
}

/// What the blocks of a job tell each other. Zero at first.
#[repr(C)]
pub struct Tally {
    /// The greatest valid key, as an offset from the least `i64`.
    pub greatest_key: u64,
    /// The same for the complemented keys.
    pub greatest_complement: u64,
    /// The slots that are decoded.
    pub finished: u32,
    /// The gravest status found.
    pub status: u32,
}

/// The jobs of a call.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Jobs<J> {
    /// The only one, if there is only one. A captured graph could not upload it.
    pub only: J,
    /// All of them otherwise.
    pub table: Global<J>,
    /// One for each job.
    pub tallies: Global<Tally>,
    /// One for each job.
    pub outcomes: Global<Outcome>,
    /// The slots that this launch has taken. Zero at its start.
    pub taken: Global<u32>,
    /// A zeroed word for each slot.
    pub sums: Global<u64>,
    /// How many jobs there are.
    pub count: u32,
    /// This launch's first slot. Earlier launches have finished those before it.
    pub first_slot: u32,
    /// The slot after its last.
    pub end_slot: u32,
}

/// A slot, and the number of its job.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Turn {
    pub slot: u32,
    pub job: u32,
}

impl<J> Jobs<J> {
    /// [`Self::next`] with the first slot that no block has taken.
    #[inline(always)]
    pub(super) unsafe fn take(&self, turn: Shared<Turn>) -> Option<Turn> {
        self.next(turn, || self.first_slot + self.taken.fetch_add(1))
    }

    /// The block's next slot, which `slot` gives on thread 0; `None` after the last. Also a barrier.
    #[inline(always)]
    pub(super) unsafe fn next(
        &self,
        turn: Shared<Turn>,
        slot: impl FnOnce() -> u32,
    ) -> Option<Turn> {
        sync_threads();
        if block::thread() == 0 {
            let (slot, mut job, mut end) = (slot(), 0, self.count);
            while end - job > 1 {
                let middle = (job + end) / 2;
                let first_slot =
                    field!(self.table.at(middle).cast::<Common>(), Common, first_slot).load();
                (job, end) = if first_slot <= slot { (middle, end) } else { (job, middle) };
            }
            field!(turn, Turn, slot).store(slot);
            field!(turn, Turn, job).store(job);
        }
        sync_threads();
        let slot = field!(turn, Turn, slot).load();
        (slot < self.end_slot).then(|| Turn { slot, job: field!(turn, Turn, job).load() })
    }

    /// Copies a part of a job, which is `offset` bytes into it and has no padding. A barrier must follow.
    #[inline(always)]
    pub(super) unsafe fn fetch<Part>(&self, job: u32, offset: usize, part: Shared<Part>) {
        let (words, target) = (size_of::<Part>() / 8, part.cast::<u64>());
        if self.count > 1 {
            let (source, word) =
                (self.table.at(job).cast::<u64>().plus_bytes(offset as u64), block::thread());
            if word < words as u32 {
                target.at(word).store(source.at(word).load());
            }
        } else if block::thread() == 0 {
            // An argument stays out of local memory only while all its indices are constants.
            let source = (&raw const self.only).cast::<u64>().add(offset / 8);
            unroll!(words.div_ceil(16), |row| unroll!(16, |column| if 16 * row + column < words {
                target.at((16 * row + column) as u32).store(*source.add(16 * row + column));
            }));
        }
    }
}

impl Shared<Common> {
    #[inline(always)]
    pub(super) unsafe fn stream(self) -> Global<u32> {
        Global::new(field!(self, Common, stream).cast::<u64>().load())
    }

    #[inline(always)]
    pub(super) unsafe fn values<W>(self) -> Global<W> {
        Global::new(field!(self, Common, values).cast::<u64>().load())
    }
}

impl<W> Global<W> {
    /// The address so many values further on, or back.
    #[inline(always)]
    pub(super) fn moved(self, values: i64) -> Self {
        Self::new(self.address().wrapping_add((values as u64).wrapping_mul(size_of::<W>() as u64)))
    }
}

impl Shared<Rules> {
    /// With only the first marker. The others are read where they are needed.
    #[inline(always)]
    pub(super) unsafe fn read(self) -> Rules {
        let (valid, mut markers) = (field!(self, Rules, valid).items(), [0; MAX_MARKERS]);
        markers[0] = field!(self, Rules, markers).items().load();
        Rules {
            valid: [valid.load(), valid.at(1).load()],
            markers,
            padding: field!(self, Rules, padding).load(),
            marker_count: field!(self, Rules, marker_count).load(),
            is_relative: field!(self, Rules, is_relative).load(),
            is_rewritable: field!(self, Rules, is_rewritable).load(),
            keeps_persistence: field!(self, Rules, keeps_persistence).load(),
            exact_extremes: field!(self, Rules, exact_extremes).load(),
            keeps_negative_zero: field!(self, Rules, keeps_negative_zero).load(),
        }
    }

    #[inline(always)]
    pub(super) unsafe fn marker<W: lopc_format::Word>(self, number: u32) -> W {
        W::truncate(field!(self, Rules, markers).items().at(number).load())
    }

    /// The key of a word, or what stands for a missing one. `rules` are these.
    #[inline(always)]
    pub(super) unsafe fn key<W: lopc_format::Word>(self, rules: &Rules, word: W) -> W {
        let (mut key, mut number) = (rules.sieve().key(word), rules.marker_count);
        while number > 1 {
            number -= 1;
            key = if key == self.marker(number) {
                lopc_format::strict::interval::missing()
            } else {
                key
            };
        }
        key
    }
}

impl Shared<Axis> {
    #[inline(always)]
    pub(super) unsafe fn read(self) -> Axis {
        let ghosts = field!(self, Axis, ghosts).items();
        Axis {
            stride: field!(self, Axis, stride).load(),
            length: field!(self, Axis, length).load(),
            live: field!(self, Axis, live).load(),
            tile: field!(self, Axis, tile).load(),
            tile_stride: field!(self, Axis, tile_stride).load(),
            reach: field!(self, Axis, reach).load(),
            ghosts: [ghosts.load(), ghosts.at(1).load()],
            seam: field!(self, Axis, seam).load(),
            is_periodic: field!(self, Axis, is_periodic).load(),
            number: 0,
        }
    }
}
