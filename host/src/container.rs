//! The steps that every codec begins and ends with.

use std::mem::offset_of;

use lopc_format::Error;
use lopc_format::bound::BoundKind;
use lopc_format::header::Header;
use lopc_format::stream::{CYCLE, MALFORMED_CHUNK, WRONG_CHECKSUM, WRONG_INDEX};
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::container::Container;
use lopc_gpu_kernels::control::{Control, Damage, Field};
use lopc_gpu_kernels::range::Range;

use crate::Result;
use crate::memory::Region;
use crate::queue::Queue;

/// The arguments of one call, all checked.
pub(crate) struct Call<'a> {
    /// For a stream that is to be written: with its number of chunks, and its length if it had none.
    pub header: &'a Header,
    pub values: Region,
    pub stream: Region,
    /// The address of as much scratch memory as the codec asked for.
    pub scratch: u64,
}

impl Call<'_> {
    pub fn field(&self) -> Field {
        Field {
            values: self.values.start(),
            bound: self.header.bound,
            fill: self.header.fill.unwrap_or(0),
            has_fill: self.header.fill.is_some().into(),
            points: self.header.shape.points() as u32,
        }
    }

    pub fn container(&self, control: Global<Control>, sums: Global<u64>) -> Container {
        Container {
            stream: self.stream.start(),
            bytes: self.stream.bytes,
            sums,
            control,
            header_bytes: self.header.bytes() as u32,
            chunks: self.header.chunks,
        }
    }

    /// Sets the control words, with ε and the extremes in their header.
    ///
    /// # Safety
    ///
    /// `control` is part of the scratch memory.
    pub unsafe fn begin_stream(&self, queue: &mut Queue, control: Global<Control>) -> Result<()> {
        let (extremes, value_type) = (self.header.body.extremes(), self.header.value_type);
        let range = Range {
            field: self.field(),
            control,
            is_noa: self.header.bound_kind == BoundKind::Noa,
            has_extremes: extremes.is_some(),
            is_exact: extremes.is_some_and(|extremes| extremes.is_exact),
        };
        // SAFETY: the caller's promise, and the field has been checked.
        unsafe {
            queue.write_control(control, self.header)?;
            if (range.is_noa || range.has_extremes) && range.field.points != 0 {
                let blocks = queue.resident_blocks::<Range>(value_type)?.min(range.most_blocks());
                queue.launch(value_type, blocks, range)?;
            }
        }
        Ok(())
    }

    /// Writes the header, waits, and returns the control words.
    ///
    /// # Safety
    ///
    /// The container is this call's.
    pub unsafe fn end_stream(&self, queue: &mut Queue, container: Container) -> Result<Control> {
        // SAFETY: the caller's promise.
        unsafe {
            queue.launch(self.header.value_type, 1, container)?;
            queue.read_control(container.control)
        }
    }

    /// The length of a stream, unless it found no room.
    pub fn fitting(&self, needed: u64) -> Result<u64> {
        if needed > self.stream.bytes {
            return Err(Error::ShortOutput { needed, available: self.stream.bytes }.into());
        }
        Ok(needed)
    }
}

/// The header as the kernels have filled it in.
pub(crate) fn completed_header(control: &Control) -> Result<Header> {
    Ok(Header::read_unsealed(&control.header)?)
}

/// What a decoder's kernels have reported, as in [`Control`].
pub(crate) struct Findings {
    damage: u32,
    unfinished: u32,
    pub put_off: u32,
}

impl Findings {
    /// Waits for them.
    ///
    /// # Safety
    ///
    /// The control words are the call's.
    pub unsafe fn read(queue: &mut Queue, control: Global<Control>) -> Result<Self> {
        const FIRST: usize = offset_of!(Control, damage);
        const { assert!(offset_of!(Control, unfinished) == FIRST + 4) };
        const { assert!(offset_of!(Control, put_off) == FIRST + 8) };
        // SAFETY: the caller's promise.
        let words =
            unsafe { queue.read(Region { address: control.address() + FIRST as u64, bytes: 12 }) }?;
        let [damage, unfinished, put_off] =
            [0, 4, 8].map(|offset| u32::from_le_bytes(at(words, offset)));
        Ok(Self { damage, unfinished, put_off })
    }

    /// The error, if any, once nothing is put off.
    pub fn verdict(&self) -> Result<()> {
        let errors = [
            (self.damage == Damage::Index as u32, WRONG_INDEX),
            (self.damage == Damage::Checksum as u32, WRONG_CHECKSUM),
            (self.damage == Damage::Malformed as u32, MALFORMED_CHUNK),
            (self.unfinished != 0, CYCLE),
        ];
        errors
            .into_iter()
            .find(|&(is_found, _)| is_found)
            .map_or(Ok(()), |(_, error)| Err(error.into()))
    }
}

/// Prepares for another launch of a pass that was put off.
///
/// # Safety
///
/// The control words are the call's, and the region holds the states of its worklists.
pub(crate) unsafe fn clear_to_resume(
    queue: &mut Queue,
    control: Global<Control>,
    states: Region,
) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe {
        queue.zero(Region { address: control.put_off().address(), bytes: 4 })?;
        queue.zero(states)
    }
}

fn at<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|byte| bytes[offset + byte])
}
