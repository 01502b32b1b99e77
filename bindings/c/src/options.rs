//! `lopc_options` as the options of the crate `lopc`.

use std::mem::offset_of;

use lopc::{Bound, Codec, DecodeOptions, Device, Keep, Options};

use crate::pointers::{self, LOPC_MAX_RANK};
use crate::status::{Failure, Result};

pub const LOPC_BOUND_ABS: i32 = 1;
pub const LOPC_BOUND_NOA: i32 = 2;
pub const LOPC_BOUND_REL: i32 = 4;

pub const LOPC_CODEC_FAST: i32 = 0;
pub const LOPC_CODEC_DENSE: i32 = 1;
pub const LOPC_CODEC_STRICT: i32 = 2;

pub const LOPC_KEEP_PERSISTENCE: u32 = 1;
pub const LOPC_KEEP_FLOW: u32 = 2;

pub const LOPC_MAX_MORE_FILLS: usize = 7;

pub(crate) const KEEP: [(u32, Keep); 2] =
    [(LOPC_KEEP_PERSISTENCE, Keep::Persistence), (LOPC_KEEP_FLOW, Keep::Flow)];

pub const LOPC_DEVICE_AUTO: i32 = 0;
pub const LOPC_DEVICE_CPU: i32 = 1;
pub const LOPC_DEVICE_GPU: i32 = 2;

/// It has no padding, so that a field that is added later is 0 for every earlier caller.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct lopc_options {
    pub struct_size: u64,
    pub bound: f64,
    pub fill: f64,
    pub bound_kind: i32,
    pub has_fill: i32,
    pub codec: i32,
    pub seams: u32,
    pub device: i32,
    pub threads: i32,
    pub max_decoded_bytes: u64,
    pub rewritable: i32,
    pub exact_extremes: i32,
    pub keep: u32,
    pub periodic: u32,
    pub independent: u32,
    pub ghost: i32,
    pub ghost_rank: i32,
    pub pad_rank: i32,
    pub more_fill_count: i32,
    pub has_valid_range: i32,
    pub has_value_range: i32,
    pub reserved: i32,
    pub more_fills: [f64; LOPC_MAX_MORE_FILLS],
    pub valid_range: [f64; 2],
    pub value_range: [f64; 2],
    pub ghost_before: [u32; LOPC_MAX_RANK],
    pub ghost_after: [u32; LOPC_MAX_RANK],
    pub pad_to: [usize; LOPC_MAX_RANK],
}

fn wrong(field: &str, value: i32, remedy: &str) -> Failure {
    Failure::invalid(format!("`options->{field}` is {value}; {remedy}"))
}

fn axes(bits: u32) -> Vec<usize> {
    (0..LOPC_MAX_RANK).filter(|axis| bits >> axis & 1 == 1).collect()
}

/// The first `count` of an array's items. Ignoring any later one that is set would lose what it says.
fn counted<'a, T: Default + PartialEq>(name: &str, count: i32, items: &'a [T]) -> Result<&'a [T]> {
    match usize::try_from(count).ok().and_then(|count| items.split_at_checked(count)) {
        Some((used, rest)) if rest.iter().all(|item| *item == T::default()) => Ok(used),
        _ => Err(wrong(
            name,
            count,
            &format!("give the number of entries that are set, at most {}", items.len()),
        )),
    }
}

/// The ends of a range, if its flag is set.
fn range(name: &str, is_set: i32, ends: [f64; 2]) -> Result<Option<[f64; 2]>> {
    if is_set == 0 && ends != [0.0; 2] {
        return Err(wrong(
            &format!("has_{name}"),
            0,
            &format!("but `{name}` is set: set both, or neither"),
        ));
    }
    Ok((is_set != 0).then_some(ends))
}

impl lopc_options {
    /// # Safety
    ///
    /// As in [`pointers`], for each of these three functions.
    unsafe fn read(pointer: *const Self) -> Result<Self> {
        let (start, first_size) =
            ("lopc_abs(), lopc_noa() or LOPC_OPTIONS_INIT", offset_of!(Self, rewritable));
        let mut known = Self::default();
        // SAFETY: the caller's struct has `size` bytes, and any bytes are a valid one of ours. The
        // fields that an earlier header lacks stay 0, which is their default.
        let later = unsafe {
            let size = pointers::struct_size("options", pointer, first_size, start)?;
            let bytes = pointers::slice("options", pointer.cast::<u8>(), size)?;
            let (shared, later) = bytes.split_at(size.min(size_of::<Self>()));
            (&raw mut known).cast::<u8>().copy_from(shared.as_ptr(), shared.len());
            later
        };
        if known.reserved != 0 || later.iter().any(|&byte| byte != 0) {
            return Err(Failure::invalid(concat!(
                "`options` sets a field that LOPC ",
                env!("CARGO_PKG_VERSION"),
                " does not know; run with the library that the program was built for"
            )));
        }
        Ok(known)
    }

    pub(crate) unsafe fn for_compressing(pointer: *const Self) -> Result<Options> {
        // SAFETY: the caller's promise.
        let given = unsafe { Self::read(pointer) }?;
        let bound = match given.bound_kind {
            LOPC_BOUND_ABS => Bound::Abs(given.bound),
            LOPC_BOUND_NOA => Bound::Noa(given.bound),
            LOPC_BOUND_REL => Bound::Rel(given.bound),
            other => return Err(wrong("bound_kind", other, "give LOPC_BOUND_ABS, _NOA or _REL")),
        };
        let options = match given.codec {
            // 0 also stands for no choice, and then an option that only `strict` has chooses that.
            LOPC_CODEC_FAST => Options::new(bound),
            LOPC_CODEC_DENSE => Options::new(bound).codec(Codec::Dense),
            LOPC_CODEC_STRICT => Options::new(bound).codec(Codec::Strict),
            other => return Err(wrong("codec", other, "give LOPC_CODEC_FAST, _DENSE or _STRICT")),
        };
        let options = options
            .seams(&axes(given.seams))
            .rewritable(given.rewritable != 0)
            .exact_extremes(given.exact_extremes != 0);
        let options = options.device(given.device()?).threads(given.threads()?);
        given.with_block(given.with_missing_values(options)?)
    }

    fn with_missing_values(&self, options: Options) -> Result<Options> {
        // Ignoring it would treat the missing points as data.
        if self.has_fill == 0 && self.fill != 0.0 && self.fill.is_finite() {
            return Err(wrong("has_fill", 0, "but `fill` is set: set both, or neither"));
        }
        let more_fills = counted("more_fill_count", self.more_fill_count, &self.more_fills)?;
        let options = options
            .fills(&[(self.has_fill != 0).then_some(self.fill).as_slice(), more_fills].concat());
        Ok(match range("valid_range", self.has_valid_range, self.valid_range)? {
            Some([least, greatest]) => options.valid_range(least, greatest),
            None => options,
        })
    }

    /// Adds what is to be kept, and how the values lie in a larger field.
    fn with_block(&self, options: Options) -> Result<Options> {
        if self.keep & !(LOPC_KEEP_PERSISTENCE | LOPC_KEEP_FLOW) != 0 {
            return Err(wrong(
                "keep",
                self.keep as i32,
                "give LOPC_KEEP_PERSISTENCE, LOPC_KEEP_FLOW or both",
            ));
        }
        let keep: Vec<_> = KEEP
            .into_iter()
            .filter_map(|(bit, keep)| (self.keep & bit != 0).then_some(keep))
            .collect();
        let mut options =
            options.keep(&keep).periodic(&axes(self.periodic)).independent(&axes(self.independent));
        let before = counted("ghost_rank", self.ghost_rank, &self.ghost_before)?;
        let after = counted("ghost_rank", self.ghost_rank, &self.ghost_after)?;
        let cells: Vec<_> = before
            .iter()
            .zip(after)
            .map(|(&before, &after)| (before as usize, after as usize))
            .collect();
        options = match (self.ghost, cells.is_empty()) {
            (0, false) => options.ghost_cells(&cells),
            (0.., true) => options.ghost(self.ghost as usize),
            _ => {
                return Err(wrong(
                    "ghost",
                    self.ghost,
                    "give a width, or 0 and `ghost_before` and `ghost_after`",
                ));
            }
        };
        if let shape @ [_, ..] = counted("pad_rank", self.pad_rank, &self.pad_to)? {
            options = options.pad_to(shape);
        }
        Ok(match range("value_range", self.has_value_range, self.value_range)? {
            Some([least, greatest]) => options.value_range(least, greatest),
            None => options,
        })
    }

    /// The codec that compressing with these options uses. Their bound need not be set.
    pub(crate) unsafe fn stated_codec(pointer: *const Self) -> Result<Codec> {
        if pointer.is_null() {
            return Ok(Codec::default());
        }
        // SAFETY: the caller's promise.
        let given = unsafe { Self::read(pointer) }?;
        let bound_kind = if given.bound_kind == 0 { LOPC_BOUND_ABS } else { given.bound_kind };
        let given = Self { struct_size: size_of::<Self>() as u64, bound_kind, ..given };
        // SAFETY: it is a whole struct, whose pointers are the caller's.
        Ok(unsafe { Self::for_compressing(&given) }?.chosen_codec())
    }

    pub(crate) unsafe fn for_decoding(pointer: *const Self) -> Result<DecodeOptions> {
        if pointer.is_null() {
            return Ok(DecodeOptions::new());
        }
        // SAFETY: the caller's promise.
        let given = unsafe { Self::read(pointer) }?;
        let options = DecodeOptions::new().device(given.device()?).threads(given.threads()?);
        Ok(match given.max_decoded_bytes {
            0 => options,
            bytes => options.max_decoded_bytes(bytes),
        })
    }

    fn device(&self) -> Result<Device> {
        match self.device {
            LOPC_DEVICE_AUTO => Ok(Device::Auto),
            LOPC_DEVICE_CPU => Ok(Device::Cpu),
            LOPC_DEVICE_GPU => Ok(Device::Gpu),
            other => Err(wrong("device", other, "give LOPC_DEVICE_AUTO, _CPU or _GPU")),
        }
    }

    fn threads(&self) -> Result<usize> {
        usize::try_from(self.threads)
            .map_err(|_| wrong("threads", self.threads, "give a count, or 0 for all cores"))
    }
}
