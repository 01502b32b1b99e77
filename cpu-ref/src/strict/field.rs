//! A whole field to a stream, and back.

use std::ops::Range;

use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::header::Header;
use lopc_format::stream::{self, Chunk, Stream};
use lopc_format::strict::Parameters;
use lopc_format::strict::interval::Interval;
use lopc_format::strict::layout::{Block, Layout, Place};
use lopc_format::strict::rules::Rules;
use lopc_format::{Error, Way, Word};

use super::memory::{Rows, Source, Target};
use super::tile::{Packer, Unpacker};
use super::{range, scratch};
use crate::container::{self, Output};
use crate::{Cpu, Real};

/// Tiles that a task packs at a time: few enough that their bytes stay in its cache.
const BATCH_TILES: usize = 16;

/// What is to be compressed or rounded.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    /// What the user chose.
    pub header: &'a Header,
    /// The header's body.
    pub parameters: &'a Parameters,
    /// The shape of the source.
    pub block: &'a Block,
    /// The values, of the header's type.
    pub source: Source<'a>,
    /// The keys of the least and the greatest valid value, if they are known, or are a larger field's.
    pub key_range: Option<[i64; 2]>,
}

impl Given<'_> {
    pub(super) fn layout(&self) -> Layout {
        Layout::new(self.header, self.parameters, self.block, &self.source.strides)
    }

    pub(super) fn range<T: Real>(
        &self,
        cpu: &Cpu,
        layout: &Layout,
        rules: &Rules,
    ) -> Interval<T::Word> {
        match self.key_range {
            Some([low, high]) => Interval { low: Word::truncate(low), high: Word::truncate(high) },
            None => range::of::<T>(cpu, layout, rules, &self.source),
        }
    }
}

/// Writes the stream of a block and returns its length.
pub fn compress_block(cpu: &Cpu, given: &Given, output: Output) -> Result<usize, Error> {
    cpu.install(|| {
        with_real!(given.header.value_type, |T| {
            let mut header = stream::begin(given.header)?;
            let (layout, rules) = (given.layout(), Rules::new::<T>(&header, given.parameters));
            if header.bound_kind == BoundKind::Noa {
                let range = given.range::<T>(cpu, &layout, &rules);
                header.epsilon = noa_epsilon::<T>(header.bound, range.low, range.high);
            }
            write::<T>(cpu, header, &layout, &rules, &given.source, output)
        })
    })
}

/// [`compress_block`] for values in C order with no ghost cells, whose header has its ε.
pub fn compress<T: Real>(
    cpu: &Cpu,
    header: Header,
    parameters: &Parameters,
    values: &[T],
    output: Output,
) -> Result<usize, Error> {
    // SAFETY: it is used with this header.
    let source = unsafe { Source::contiguous(values, header.shape.lengths()) };
    let layout = Layout::new(&header, parameters, &Block::whole(header.shape), &source.strides);
    write::<T>(cpu, header, &layout, &Rules::new::<T>(&header, parameters), &source, output)
}

fn write<T: Real>(
    cpu: &Cpu,
    header: Header,
    layout: &Layout,
    rules: &Rules,
    source: &Source,
    output: Output,
) -> Result<usize, Error> {
    let tolerance =
        rules.tolerance::<T>(if rules.is_relative != 0 { header.bound } else { header.epsilon });
    let pack = |(): &mut (), number: usize, out: &mut Vec<u8>| {
        scratch::with(Packer::<T>::new, |packer| {
            let place = layout.place(number as u32);
            packer.intervals.load(cpu.isa, source, &layout.sides(), &place, rules);
            packer.pack(cpu.isa, &place, rules, &tolerance, out)
        })
    };
    container::write(cpu, header, output, BATCH_TILES, || Ok(()), pack)
}

/// Decodes into `values`, which has the stream's type and point count.
pub fn decompress<T: Real>(
    cpu: &Cpu,
    stream: &Stream,
    parameters: &Parameters,
    values: &mut [T],
) -> Result<(), Error> {
    // SAFETY: it is used with this header.
    decompress_to(cpu, stream, parameters, unsafe {
        Target::contiguous(values, stream.header.shape.lengths())
    })
}

/// Decodes into memory of the stream's type and shape.
pub fn decompress_to(
    cpu: &Cpu,
    stream: &Stream,
    parameters: &Parameters,
    target: Target,
) -> Result<(), Error> {
    let (header, mut chunks) = (&stream.header, stream.chunks());
    let whole: Vec<_> = header.shape.lengths().iter().map(|&length| 0..length as usize).collect();
    let length = cpu.task_length(chunks.len(), 1);
    let tasks = (0..chunks.len().div_ceil(length)).map(|_| {
        let from_here = chunks.clone().take(length);
        chunks.nth(length - 1);
        from_here
    });
    let decode = |chunks| {
        with_real!(header.value_type, |T| decode::<T>(
            cpu, header, parameters, chunks, &whole, &target
        ))
    };
    cpu.map(tasks, decode).into_iter().collect()
}

/// Decodes some tiles, each of which has points in `region`, into a target of the region's shape.
pub(super) fn decode<'a, T: Real>(
    cpu: &Cpu,
    header: &Header,
    parameters: &Parameters,
    mut chunks: impl Iterator<Item = Chunk<'a>>,
    region: &[Range<usize>],
    target: &Target,
) -> Result<(), Error> {
    let mut layout = Layout::new(header, parameters, &Block::whole(header.shape), &target.strides);
    layout.origin = -region
        .iter()
        .zip(target.strides)
        .map(|(range, stride)| range.start as i64 * stride as i64)
        .sum::<i64>();
    let wanted =
        layout.sides().map(|side| region.get(side.number as usize).cloned().unwrap_or(0..1));
    scratch::with(Unpacker::<T>::new, |unpacker| {
        chunks.try_for_each(|chunk| {
            let place = layout.place(chunk.number());
            let words =
                unpacker.unpack(cpu.isa, place.lengths(), vectorised!(cpu.isa, chunk.open())?)?;
            // SAFETY: the target has the region's points, and each tile is decoded once.
            vectorised!(cpu.isa, unsafe { store(target, &layout, &place, &wanted, words) });
            Ok(())
        })
    })
}

/// Writes those of a tile's words that lie in the `wanted` parts of its x, y and z.
///
/// # Safety
///
/// The layout describes the target, which has those points, and no other thread writes them.
#[inline(always)]
pub(super) unsafe fn store<W: bytemuck::Pod>(
    target: &Target,
    layout: &Layout,
    place: &Place,
    wanted: &[Range<usize>; 3],
    words: &[W],
) {
    let [x, y, z] = [0, 1, 2].map(|side| {
        let (start, length) =
            (place.extents[side].start as usize, place.extents[side].length as usize);
        wanted[side].start.max(start)..wanted[side].end.min(start + length)
    });
    let (strides, [first_x, first_y, first_z]) =
        (layout.sides().map(|side| side.stride), place.extents.map(|extent| extent.start as usize));
    let [columns, rows, _] = place.lengths().map(|length| length as usize);
    for plane in z {
        let from = ((plane - first_z) * rows + y.start - first_y) * columns + x.start - first_x;
        let offset = place.offset
            + plane as i64 * strides[2]
            + y.start as i64 * strides[1]
            + x.start as i64 * strides[0];
        let wanted =
            Rows { offset, count: y.len(), length: x.len(), strides: [strides[0], strides[1]] };
        // SAFETY: the caller's promise.
        unsafe { target.write_rows(wanted, &words[from..], columns) };
    }
}

/// Tiles need only each thread's small buffers.
pub fn working_bytes(_: &Header, _: &Parameters, _: Way) -> u64 {
    0
}
