//! Reads and checks a stream's header on the device, and finds its tiles in the caller's memory.
//!
//! These are the checks of `Header::read` and `Stream::read`; the tests hold the two together.

use lopc_format::bound::BoundKind;
use lopc_format::checksum::{HEADER_SEED, term};
use lopc_format::header::{Codec, HAS_FILL, HAS_SLABS, MAGIC, Version, extra_offset, offset};
use lopc_format::limits::{MAX_EXTRA_HEADER_BYTES, MAX_MARKERS, MAX_RANK};
use lopc_format::stream::INDEX_ENTRY_BYTES;
use lopc_format::strict::tiling::{Side, Tiling};
use lopc_format::strict::{self, feature};

use super::jobs::{Common, Run, UnpackJob};
use crate::memory::Shared;
use crate::outcome::Status;
use crate::{Global, warp};

/// What decoding needs of a header.
#[derive(Clone, Copy)]
pub(super) struct Opened {
    /// As the header has them.
    sides: [u32; 3],
    pub header_bytes: u32,
    pub tiles: u32,
    pub stream_bytes: u64,
}

/// What [`open`] found. It waits in shared memory, so that it takes no registers while tiles are decoded.
#[repr(C)]
pub(super) struct Opening {
    stream_bytes: u64,
    sides: [u32; 3],
    header_bytes: u32,
    tiles: u32,
    /// Unless this is 0, the rest means nothing.
    status: u32,
}

impl Shared<Opening> {
    /// For one thread.
    #[inline(always)]
    pub(super) unsafe fn write(self, found: Result<Opened, Status>) {
        field!(self, Opening, status).store(found.err().map_or(0, |status| status as u32));
        if let Ok(Opened { sides, header_bytes, tiles, stream_bytes }) = found {
            unroll!(3, |side| field!(self, Opening, sides)
                .items()
                .at(side as u32)
                .store(sides[side]));
            field!(self, Opening, header_bytes).store(header_bytes);
            field!(self, Opening, tiles).store(tiles);
            field!(self, Opening, stream_bytes).store(stream_bytes);
        }
    }

    /// The error is a [`Status`].
    #[inline(always)]
    pub(super) unsafe fn read(self) -> Result<Opened, u32> {
        match field!(self, Opening, status).load() {
            0 => Ok(Opened {
                sides: field!(self, Opening, sides).items().load_three(),
                header_bytes: field!(self, Opening, header_bytes).load(),
                tiles: field!(self, Opening, tiles).load(),
                stream_bytes: field!(self, Opening, stream_bytes).load(),
            }),
            status => Err(status),
        }
    }
}

#[inline(always)]
fn tiling_of([x, y, z]: [u32; 3]) -> Tiling {
    Tiling([Side::from_bits(x), Side::from_bits(y), Side::from_bits(z)])
}

/// Where a tile goes.
#[repr(C)]
pub(super) struct Target {
    /// The values in memory before its first point, and from one point to the next along x, y and z.
    pub offset: i64,
    pub strides: [i64; 3],
    pub lengths: [u32; 3],
}

#[inline(always)]
fn require(holds: bool, otherwise: Status) -> Result<(), Status> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// For a warp, all of whose lanes get the same answer.
#[inline(always)]
pub(super) unsafe fn open(job: Shared<UnpackJob>, value_bytes: u32) -> Result<Opened, Status> {
    let common = field!(job, UnpackJob, common);
    let (stream, capacity): (Global<u32>, _) =
        (common.stream(), field!(common, Common, capacity).load());
    let word = |at: usize| stream.at(at as u32 / 4).load();
    let byte = |at: usize| word(at) >> (8 * (at % 4)) & 0xFF;
    let wide = |at: usize| u64::from(word(at)) | u64::from(word(at + 4)) << 32;
    require(
        capacity >= offset::SHAPE as u64 && word(0) == u32::from_le_bytes(MAGIC),
        Status::Damaged,
    )?;
    let version = word(offset::VERSION) & 0xFFFF;
    require((Version::V1 as u32..=Version::V2 as u32).contains(&version), Status::Unsupported)?;
    let (rank, features) = (byte(offset::RANK), byte(offset::FEATURES) as u8);
    let extra =
        if version == Version::V1 as u32 { 0 } else { 4 * byte(offset::EXTRA_WORDS) as usize };
    let (own, header_bytes) = (extra_offset(rank as usize), extra_offset(rank as usize) + extra);
    require(
        rank <= MAX_RANK as u32
            && extra <= MAX_EXTRA_HEADER_BYTES
            && header_bytes as u64 <= capacity,
        Status::Damaged,
    )?;
    let (mut position, mut terms, mut upper_halves) = (warp::lane(), 0u32, 0);
    while 4 * position < header_bytes as u32 {
        let (word, at) = (stream.at(position).load(), 4 * position as usize);
        terms = terms.wrapping_add(if at == offset::CHECKSUM {
            0
        } else {
            term(HEADER_SEED, position, word)
        });
        upper_halves |=
            if at > own + strict::offset::VALUES && (at - own - strict::offset::VALUES) % 8 == 4 {
                word
            } else {
                0
            };
        position += warp::LANES;
    }
    let (checksum, has_wide_values) = (warp::sum(terms), warp::any(upper_halves != 0));
    require(checksum == word(offset::CHECKSUM), Status::Damaged)?;

    let (runs, run_count) =
        (field!(job, UnpackJob, runs).items(), field!(job, UnpackJob, run_count).load());
    let mut stated = 1;
    for run in 0..run_count {
        stated = if field!(runs.at(run), Run, number).load() == warp::lane() {
            field!(runs.at(run), Run, length).load()
        } else {
            stated
        };
    }
    let differs = warp::any(
        warp::lane() < rank && wide(offset::SHAPE + 8 * warp::lane() as usize) != stated.into(),
    );
    let is_as_stated = (byte(offset::CODEC) == Codec::Strict as u32)
        & (byte(offset::VALUE_TYPE) == value_bytes)
        & (rank == field!(job, UnpackJob, rank).load())
        & !differs
        & (features & HAS_SLABS == 0);
    require(is_as_stated, Status::Mismatch)?;
    let is_known =
        (version == Version::V2 as u32) & (byte(offset::BOUND_KIND) <= BoundKind::Rel as u32);
    require(is_known, Status::Unsupported)?;

    let marker_bytes = extra.wrapping_sub(
        strict::offset::VALUES + if features & feature::VALID_RANGE != 0 { 16 } else { 0 },
    );
    require(marker_bytes < 8 * MAX_MARKERS && marker_bytes.is_multiple_of(8), Status::Damaged)?;
    let side = |side: usize| word(own + strict::offset::TILING + 4 * side);
    let sides = [side(0), side(1), side(2)];
    let tiling = tiling_of(sides);
    let (mut axes, mut tiles) = (word(offset::SEAMS), 1);
    unroll!(4, |set| axes |= word(own + strict::offset::AXES + 4 * set));
    for run in 0..run_count {
        let tile = tiling.length_along(field!(runs.at(run), Run, number).load());
        tiles *= field!(runs.at(run), Run, length).load().div_ceil(tile.max(1));
    }
    let stream_bytes = wide(offset::STREAM_BYTES);
    let index_end = header_bytes as u64 + u64::from(tiles) * INDEX_ENTRY_BYTES as u64;
    let is_wide = has_wide_values | (features & HAS_FILL != 0) & (word(offset::FILL + 4) != 0);
    let is_sound = (wide(offset::BOUND).max(wide(offset::EPSILON)) < f64::INFINITY.to_bits())
        & ((value_bytes == 8) | !is_wide)
        & (u64::from(axes) >> rank == 0)
        & (word(offset::PARAMETER) == 0)
        & tiling.is_sound(rank)
        & (word(offset::CHUNKS) == tiles)
        & (stream_bytes <= capacity)
        & if tiles == 0 { stream_bytes == index_end } else { stream_bytes >= index_end };
    require(is_sound, Status::Damaged)?;
    Ok(Opened { sides, header_bytes: header_bytes as u32, tiles, stream_bytes })
}

impl Opened {
    /// For one thread.
    #[inline(always)]
    pub unsafe fn locate(&self, job: Shared<UnpackJob>, mut tile: u32, target: Shared<Target>) {
        let tiling = tiling_of(self.sides);
        let (mut offset, mut strides, mut lengths) = (0, [0; 3], [1; 3]);
        for run in 0..field!(job, UnpackJob, run_count).load() {
            let run = field!(job, UnpackJob, runs).items().at(run);
            let (number, length, stride) = (
                field!(run, Run, number).load(),
                field!(run, Run, length).load(),
                field!(run, Run, stride).load(),
            );
            let along = tiling.length_along(number).max(1);
            let tiles = length.div_ceil(along).max(1);
            let start = tile % tiles * along;
            (tile, offset) = (tile / tiles, offset + i64::from(start) * stride);
            unroll!(3, |side| if tiling.0[side].axis == Some(number as u8) {
                (strides[side], lengths[side]) = (stride, along.min(length - start));
            });
        }
        field!(target, Target, offset).store(offset);
        unroll!(3, |side| {
            field!(target, Target, strides).items().at(side as u32).store(strides[side]);
            field!(target, Target, lengths).items().at(side as u32).store(lengths[side]);
        });
    }
}
