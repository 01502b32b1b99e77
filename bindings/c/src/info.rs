//! The crate's `Info` as `lopc_info`.

use std::mem::offset_of;

use lopc::{Bound, Codec, DType, Info};

use crate::dtype::{LOPC_F32, LOPC_F64, lopc_dtype};
use crate::options::*;
use crate::pointers::{self, LOPC_MAX_RANK};
use crate::status::Result;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct lopc_info {
    pub struct_size: u64,
    pub points: u64,
    pub decoded_bytes: u64,
    pub stream_bytes: u64,
    pub bound: f64,
    pub epsilon: f64,
    pub fill: f64,
    pub bound_kind: i32,
    pub has_fill: i32,
    pub codec: i32,
    pub seams: u32,
    pub dtype: lopc_dtype,
    pub format_version: i32,
    pub rank: usize,
    pub shape: [usize; LOPC_MAX_RANK],
    pub rewritable: i32,
    pub exact_extremes: i32,
    pub keep: u32,
    pub periodic: u32,
    pub independent: u32,
    pub ghost_before: u32,
    pub ghost_after: u32,
    pub slabs: u32,
    pub more_fill_count: i32,
    pub has_valid_range: i32,
    pub more_fills: [f64; LOPC_MAX_MORE_FILLS],
    pub valid_range: [f64; 2],
}

impl lopc_info {
    /// Fills the caller's struct with what `read` finds in the first so many of `length` bytes, and
    /// holds that against the ceiling.
    ///
    /// # Safety
    ///
    /// As in [`pointers`].
    pub(crate) unsafe fn answer(
        pointer: *mut Self,
        options: *const lopc_options,
        length: usize,
        mut read: impl FnMut(usize) -> Result<Info>,
    ) -> Result {
        // SAFETY: the caller's promise.
        let size = unsafe {
            pointers::struct_size("info", pointer, offset_of!(Self, rewritable), "LOPC_INFO_INIT")
        }?;
        // SAFETY: the caller's struct has `size` bytes, which may be more or fewer than ours.
        let give = |answer: Self| unsafe {
            let answer = Self { struct_size: size as u64, ..answer };
            pointer.cast::<u8>().write_bytes(0, size);
            pointer.cast::<u8>().copy_from((&raw const answer).cast(), size.min(size_of::<Self>()));
        };
        give(Self::default());
        // SAFETY: the caller's promise.
        let options = unsafe { lopc_options::for_decoding(options) }?;
        let info = read(length).inspect_err(|failure| {
            // Other bytes follow the stream. That is an error, but its description lets a program go on.
            if let Some(Ok(info)) = failure.stream_length.map(&mut read) {
                give(Self::of(&info));
            }
        })?;
        give(Self::of(&info));
        Ok(options.check_size(&info)?)
    }

    fn of(info: &Info) -> Self {
        let (bound_kind, bound) = match info.bound {
            Bound::Abs(bound) => (LOPC_BOUND_ABS, bound),
            Bound::Noa(bound) => (LOPC_BOUND_NOA, bound),
            Bound::Rel(bound) => (LOPC_BOUND_REL, bound),
            other => unreachable!("{other:?} has no name in C"),
        };
        let bits = |axes: &[usize]| axes.iter().map(|axis| 1u32 << axis).sum();
        let more_fills = &info.fills[usize::from(info.fill.is_some())..];
        Self {
            struct_size: size_of::<Self>() as u64,
            points: info.decoded_bytes / info.dtype.size() as u64,
            decoded_bytes: info.decoded_bytes,
            stream_bytes: info.stream_bytes,
            bound,
            epsilon: info.epsilon,
            fill: info.fill.unwrap_or(0.0),
            bound_kind,
            has_fill: info.fill.is_some().into(),
            codec: match info.codec {
                Codec::Fast => LOPC_CODEC_FAST,
                Codec::Dense => LOPC_CODEC_DENSE,
                Codec::Strict => LOPC_CODEC_STRICT,
                other => unreachable!("{other} has no name in C"),
            },
            seams: bits(&info.seams),
            dtype: match info.dtype {
                DType::F32 => LOPC_F32,
                DType::F64 => LOPC_F64,
                other => unreachable!("{other} has no name in C"),
            },
            format_version: info.format_version.into(),
            rank: info.shape.len(),
            shape: std::array::from_fn(|axis| info.shape.get(axis).copied().unwrap_or(0)),
            rewritable: info.rewritable.into(),
            exact_extremes: info.exact_extremes.into(),
            keep: KEEP
                .iter()
                .filter(|(_, keep)| info.keep.contains(keep))
                .map(|(bit, _)| bit)
                .sum(),
            periodic: bits(&info.periodic),
            independent: bits(&info.independent),
            ghost_before: info
                .ghost
                .iter()
                .rev()
                .fold(0, |bits, sides| bits << 1 | u32::from(sides.0)),
            ghost_after: info
                .ghost
                .iter()
                .rev()
                .fold(0, |bits, sides| bits << 1 | u32::from(sides.1)),
            slabs: info.slabs as u32,
            more_fill_count: more_fills.len() as i32,
            has_valid_range: info.valid_range.is_some().into(),
            more_fills: std::array::from_fn(|place| more_fills.get(place).copied().unwrap_or(0.0)),
            valid_range: info.valid_range.unwrap_or_default().into(),
        }
    }
}
