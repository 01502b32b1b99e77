//! The launches of the `strict` codec, for any number of fields at once and with no host wait.

mod jobs;
pub(crate) mod waiting;

use lopc_format::Way;
use lopc_format::header::ValueType;
use lopc_format::strict::tans;
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::outcome::Outcome;
use lopc_gpu_kernels::strict::jobs::{Jobs, PackJob, Tally, UnpackJob};
use lopc_gpu_kernels::strict::pack::Pack;
use lopc_gpu_kernels::strict::range::Range;
use lopc_gpu_kernels::strict::unpack::Unpack;

pub use jobs::Boxed;

use crate::error::Result;
use crate::memory::{Parts, Region};
use crate::queue::Queue;

/// More blocks than this compress at a time on no card. Each has scratch memory of its own.
const MOST_BLOCKS: u32 = 1024;

/// The tiles that a launch compresses for each multiprocessor. A display's watchdog allows about two
/// seconds, or two milliseconds for each.
const MOST_TILES_EACH: u32 = 1024;

/// The slots that it decompresses, if each has one tile. They are fewer, since a stream may cut a slot's
/// 4,096 points into small tiles, and an asynchronous call cannot see that.
const MOST_SLOTS_EACH: u32 = 512;

/// What the kernels need in device memory, aligned to 16 bytes: the entropy coder's tables.
pub(crate) fn constants() -> Vec<u8> {
    let (encoding, decoding) = tans::tables();
    let entries = encoding.0.as_flattened().iter().chain(decoding.0.as_flattened());
    entries.flat_map(|entry| entry.to_le_bytes()).collect()
}

/// The work of one call. Its fields have one value type.
pub struct Batch {
    jobs: Table,
    value_type: ValueType,
    slots: u32,
    /// The most slots of a launch, for each multiprocessor.
    most_each: u32,
    /// The blocks that compress, and the points of the largest tile; 0 to decompress.
    blocks: u32,
    tile_points: u32,
}

enum Table {
    Pack(Vec<PackJob>),
    Unpack(Vec<UnpackJob>),
}

/// What must be zero before the first kernel, and the rest.
struct Scratch {
    taken: Global<u32>,
    tallies: Global<Tally>,
    sums: Global<u64>,
    zeroed: Region,
    large: Global<i32>,
    whole: Region,
}

impl Batch {
    /// Looks at no memory.
    pub fn new(boxes: &[Boxed], way: Way) -> Result<Self> {
        let value_type = boxes.first().map_or(ValueType::F32, |boxed| boxed.header.value_type);
        assert!(boxes.iter().all(|boxed| boxed.header.value_type == value_type));
        let (mut slots, mut tile_points) = (0, 0);
        let jobs = match way {
            Way::Compress => Table::Pack(
                boxes
                    .iter()
                    .map(|boxed| boxed.pack_job(&mut slots, &mut tile_points))
                    .collect::<Result<_>>()?,
            ),
            Way::Decompress => Table::Unpack(
                boxes.iter().map(|boxed| boxed.unpack_job(&mut slots)).collect::<Result<_>>()?,
            ),
        };
        // So few that their scratch memory is less than the fields.
        let bytes = boxes.iter().map(|boxed| boxed.header.field_bytes()).sum::<u64>();
        let affordable =
            bytes.saturating_sub(8 * u64::from(slots) + 1024) / (4 * u64::from(tile_points.max(1)));
        let blocks = if way == Way::Compress {
            affordable.clamp(1, MOST_BLOCKS.min(slots.max(1)).into()) as u32
        } else {
            0
        };
        let most_each = match &jobs {
            Table::Pack(_) => MOST_TILES_EACH,
            Table::Unpack(jobs) => {
                let each = boxes.iter().zip(jobs);
                let tiles_a_slot = each.map(|(boxed, job)| boxed.header.chunks / job.common.slots);
                MOST_SLOTS_EACH.div_ceil(tiles_a_slot.fold(1, u32::max))
            }
        };
        Ok(Self { jobs, value_type, slots, most_each, blocks, tile_points })
    }

    /// What [`Self::queue`] needs in device memory, aligned to 8 bytes. Empty for a single field.
    pub fn table(&self) -> &[u8] {
        fn bytes<J>(jobs: &[J]) -> &[u8] {
            if jobs.len() > 1 {
                // SAFETY: jobs are integers and addresses, with no padding.
                unsafe { std::slice::from_raw_parts(jobs.as_ptr().cast(), size_of_val(jobs)) }
            } else {
                &[]
            }
        }
        match &self.jobs {
            Table::Pack(jobs) => bytes(jobs),
            Table::Unpack(jobs) => bytes(jobs),
        }
    }

    /// The scratch memory that [`Self::queue`] needs.
    pub fn scratch_bytes(&self) -> u64 {
        self.scratch(0).whole.bytes
    }

    fn scratch(&self, address: u64) -> Scratch {
        let count = match &self.jobs {
            Table::Pack(jobs) => jobs.len(),
            Table::Unpack(jobs) => jobs.len(),
        };
        let mut parts = Parts::new(address);
        let (taken, tallies, sums) =
            (parts.take(1), parts.take(count as u32), parts.take(self.slots));
        let zeroed = parts.since(taken);
        Scratch {
            taken,
            tallies,
            sums,
            zeroed,
            large: parts.take(self.blocks * self.tile_points),
            whole: parts.since(taken),
        }
    }

    /// Queues the work, which leaves an outcome for each field.
    ///
    /// # Safety
    ///
    /// The fields and streams are valid. The other addresses are those of [`Self::table`], of
    /// [`Self::scratch_bytes`] aligned to 8 bytes, of [`constants`], and of room for the outcomes.
    pub(crate) unsafe fn queue(
        &self,
        queue: &mut Queue,
        table: u64,
        scratch: u64,
        constants: u64,
        outcomes: Global<Outcome>,
    ) -> Result<()> {
        let (Scratch { taken, tallies, sums, zeroed, large, .. }, value_type, slots) =
            (self.scratch(scratch), self.value_type, self.slots);
        if slots == 0 {
            return Ok(());
        }
        macro_rules! jobs {
            ($jobs:expr, $part:expr) => {
                Jobs {
                    only: $jobs[0],
                    table: Global::new(table),
                    tallies,
                    outcomes,
                    taken,
                    sums,
                    count: $jobs.len() as u32,
                    first_slot: $part.start,
                    end_slot: $part.end,
                }
            };
        }
        // SAFETY: the caller's promise, and each kernel gets parts of the sizes that it asks for.
        unsafe {
            queue.zero(zeroed)?;
            if let Table::Pack(all) = &self.jobs
                && all.iter().any(|job| job.packing.needs_range != 0)
            {
                let blocks = queue.resident_blocks::<Range>(value_type)?.min(slots);
                queue.launch(value_type, blocks, Range(jobs!(all, 0..slots)))?;
            }
            for part in queue.launches_for(slots, self.most_each) {
                if part.start != 0 {
                    queue.zero(Region { address: taken.address(), bytes: 4 })?;
                }
                match &self.jobs {
                    Table::Pack(all) => {
                        let pack = Pack {
                            jobs: jobs!(all, part),
                            tables: Global::new(constants),
                            large,
                            tile_points: self.tile_points.into(),
                        };
                        let blocks = queue.resident_blocks::<Pack>(value_type)?.min(self.blocks);
                        queue.launch(value_type, blocks, pack)?;
                    }
                    Table::Unpack(all) => {
                        let unpack = Unpack {
                            jobs: jobs!(all, part),
                            tables: Global::new(constants + size_of::<tans::Encoding>() as u64),
                        };
                        let blocks = queue.resident_blocks::<Unpack>(value_type)?.min(slots);
                        queue.launch(value_type, blocks, unpack)?;
                    }
                }
            }
        }
        Ok(())
    }
}
