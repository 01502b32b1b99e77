//! `lopc_options` as the options of the crate `lopc`.

use std::mem::offset_of;

use lopc::{Bound, Codec, DecodeOptions, Device, Options};

use crate::pointers::{self, LOPC_MAX_RANK};
use crate::status::{Failure, Result};

pub const LOPC_BOUND_ABS: i32 = 1;
pub const LOPC_BOUND_NOA: i32 = 2;

pub const LOPC_CODEC_FAST: i32 = 0;
pub const LOPC_CODEC_DENSE: i32 = 1;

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
    pub reserved: i32,
}

fn wrong(field: &str, value: i32, remedy: &str) -> Failure {
    Failure::invalid(format!("`options->{field}` is {value}; {remedy}"))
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
        if later.iter().any(|&byte| byte != 0) {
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
            other => {
                return Err(wrong("bound_kind", other, "give LOPC_BOUND_ABS or LOPC_BOUND_NOA"));
            }
        };
        let codec = match given.codec {
            LOPC_CODEC_FAST => Codec::Fast,
            LOPC_CODEC_DENSE => Codec::Dense,
            other => return Err(wrong("codec", other, "give LOPC_CODEC_FAST or LOPC_CODEC_DENSE")),
        };
        let seams: Vec<_> =
            (0..LOPC_MAX_RANK).filter(|axis| given.seams >> axis & 1 == 1).collect();
        let options =
            Options::new(bound).codec(codec).seams(&seams).rewritable(given.rewritable != 0);
        let options = options.device(given.device()?).threads(given.threads()?);
        if given.has_fill != 0 {
            return Ok(options.fill(given.fill));
        }
        // Ignoring it would treat the missing points as data.
        if given.fill != 0.0 && given.fill.is_finite() {
            return Err(wrong("has_fill", 0, "but `fill` is set: set both, or neither"));
        }
        Ok(options)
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
