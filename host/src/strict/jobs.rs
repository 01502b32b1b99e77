//! Describes a field to the kernels.

use lopc_format::Word;
use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::header::{Body, Header, ValueType};
use lopc_format::stream;
use lopc_format::strict::layout::{Axis, Block, Layout};
use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::rules::Rules;
use lopc_gpu_kernels::Global;
use lopc_gpu_kernels::strict::jobs::{
    Common, HEADER_WORDS, Interior, MAX_AXES, PackJob, Packing, Run, UnpackJob,
};

use crate::error::{Error, Result};
use crate::memory::Region;
use crate::view::View;

/// A field in device memory, and its stream.
#[derive(Clone, Copy)]
pub struct Boxed<'a> {
    /// What the user chose. To decompress, only its type and its shape count, and its chunks if they are known.
    pub header: &'a Header,
    /// The view's ghost cells. Not used to decompress.
    pub block: &'a Block,
    /// The keys of the ends of the range that a NOA is a share of, if they are known.
    pub key_range: Option<[i64; 2]>,
    /// The values.
    pub view: View<'a>,
    /// The room for the stream, or a buffer that begins with it.
    pub compressed: Region,
}

impl Boxed<'_> {
    /// Takes its slots after those so far, and makes sure that `tile_points` cover its tiles.
    pub(super) fn pack_job(&self, slots: &mut u32, tile_points: &mut u32) -> Result<PackJob> {
        let mut header = stream::begin(self.header)?;
        let Body::Strict(parameters) = &self.header.body else {
            unreachable!("only `strict` has jobs")
        };
        let is_f32 = header.value_type == ValueType::F32;
        let known_range = self.key_range.filter(|_| header.bound_kind == BoundKind::Noa);
        if let Some([low, high]) = known_range {
            let narrow =
                || noa_epsilon::<f32>(header.bound, Word::truncate(low), Word::truncate(high));
            header.epsilon =
                if is_f32 { narrow() } else { noa_epsilon::<f64>(header.bound, low, high) };
        }
        let layout = Layout::new(&header, parameters, self.block, self.view.strides);
        let axes: Vec<Axis> =
            layout.sides().into_iter().chain(layout.others().iter().copied()).collect();
        *tile_points =
            layout.sides().iter().map(|side| side.tile).product::<u32>().max(*tile_points);
        let runs: Vec<_> =
            layout.runs().map(|(length, stride)| Run { stride, length, number: 0 }).collect();
        let mut bytes = [0; 8 * HEADER_WORDS];
        header.write(&mut bytes);
        Ok(PackJob {
            packing: Packing {
                common: self.common(layout.origin, slots, header.chunks)?,
                rules: if is_f32 {
                    Rules::new::<f32>(&header, parameters)
                } else {
                    Rules::new::<f64>(&header, parameters)
                },
                bound: if known_range.is_some() { header.epsilon } else { header.bound }.to_bits(),
                needs_range: (header.bound_kind == BoundKind::Noa && known_range.is_none()).into(),
                header_bytes: header.bytes() as u32,
                tiles: header.chunks,
                axis_count: axes.len() as u32,
                axes: padded(&axes, Axis::NONE)?,
            },
            interior: Interior {
                points: self.block.interior().product::<u64>() as u32,
                run_count: runs.len() as u32,
                runs: padded(&runs, Run::default())?,
            },
            header: std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word])),
        })
    }

    /// Takes its slots after those so far.
    pub(super) fn unpack_job(&self, slots: &mut u32) -> Result<UnpackJob> {
        let (shape, points) = (self.header.shape.lengths(), self.header.grid()?.points);
        let run = |axis: usize| {
            let length = u32::try_from(shape[axis]).map_err(|_| {
                Error::Unavailable("an empty field's axis is too long for the kernels".into())
            })?;
            Ok(Run { stride: self.view.strides[axis] as i64, length, number: axis as u32 })
        };
        let runs = (0..shape.len())
            .rev()
            .filter(|&axis| shape[axis] != 1)
            .map(run)
            .collect::<Result<Vec<_>>>()?;
        Ok(UnpackJob {
            common: self.common(0, slots, points.div_ceil(TILE_POINTS as u32))?,
            rank: shape.len() as u32,
            run_count: runs.len() as u32,
            runs: padded(&runs, Run::default())?,
        })
    }

    fn common(&self, origin: i64, slots: &mut u32, wanted: u32) -> Result<Common> {
        let first_slot = *slots;
        *slots =
            first_slot.checked_add(wanted.max(1)).filter(|&slots| slots <= 1 << 31).ok_or_else(
                || Error::Argument("the batch has too many tiles for one call; split it".into()),
            )?;
        let skipped = origin.wrapping_mul(self.header.value_type.bytes() as i64);
        Ok(Common {
            stream: self.compressed.start(),
            capacity: self.compressed.bytes,
            values: Global::new(self.view.origin.wrapping_add_signed(skipped)),
            first_slot,
            slots: wanted.max(1),
        })
    }
}

fn padded<T: Copy>(items: &[T], padding: T) -> Result<[T; MAX_AXES]> {
    if items.len() > MAX_AXES {
        return Err(Error::Unavailable(format!(
            "the kernels of `strict` take at most {MAX_AXES} axes longer than 1"
        )));
    }
    Ok(std::array::from_fn(|number| items.get(number).copied().unwrap_or(padding)))
}
