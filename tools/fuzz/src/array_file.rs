//! The command's `.npy` and raw files.

use std::io::Cursor;
use std::ops::Range;

use bytemuck::Pod;
use lopc_cli::array::{ByteOrder, Dtype, Layout, RawHints};

use crate::draw::Draw;

/// Any file is refused, or its regions are read as its layout says and can be written again.
pub fn array_file(input: &[u8]) {
    // All of the input is a file without options, so that `.npy` files serve as seeds.
    check(input, &RawHints::default());

    let mut draw = Draw(input);
    let shape = |draw: &mut Draw| (0..draw.below(6)).map(|_| draw.length() as usize).collect();
    let dtype = |draw: &mut Draw| draw.one_of(&[Dtype::F32, Dtype::F64]);
    let hints = RawHints {
        shape: draw.maybe(shape),
        dtype: draw.maybe(dtype),
        byte_order: draw.maybe(|draw| draw.one_of(&[ByteOrder::Little, ByteOrder::Big])),
        counterpart: draw.maybe(|draw| (shape(draw), dtype(draw))),
    };
    check(draw.0, &hints);

    // A mutated header seldom promises just the bytes that follow it.
    if let (Some(shape), Some(dtype)) = (&hints.shape, hints.dtype) {
        let mut layout = Layout::raw(shape, dtype, hints.byte_order.unwrap_or_default());
        layout.fortran_order = hints.counterpart.is_some();
        let bytes = shape.iter().fold(dtype.bytes(), |bytes, &length| bytes.saturating_mul(length));
        let mut file = layout.prepend_npy_header();
        file.extend(input.iter().cycle().take(bytes.min(1 << 15)));
        assert!(check(&file, &RawHints::default()).is_none_or(|found| found == layout));
    }
}

fn check(file: &[u8], hints: &RawHints) -> Option<Layout> {
    let layout = Layout::detect(&mut Cursor::new(file), hints).ok()?;
    assert_eq!(layout.offset + layout.bytes(), file.len() as u64);
    let inner: Vec<_> = layout.shape.iter().map(|length| length / 3..length - length / 4).collect();
    for region in [layout.whole(), inner] {
        match layout.dtype {
            Dtype::F32 => check_region::<u32>(file, &layout, &region),
            Dtype::F64 => check_region::<u64>(file, &layout, &region),
        }
    }
    Some(layout)
}

fn check_region<T: Pod + PartialEq>(file: &[u8], layout: &Layout, region: &[Range<usize>]) {
    let values = layout.read::<T>(&mut Cursor::new(file), region).unwrap();
    assert_eq!(values.len(), region.iter().map(Range::len).product::<usize>());
    for (point, &value) in values.iter().enumerate() {
        assert!(value == stored(file, layout, region, point), "{layout:?}: point {point}");
    }
    let (in_c_order, mut copy) = (Layout { fortran_order: false, ..layout.clone() }, Vec::new());
    in_c_order.write(&mut Cursor::new(&mut copy), region, values.clone()).unwrap();
    assert!(in_c_order.read::<T>(&mut Cursor::new(copy), region).unwrap() == values);
}

/// A point of a region, found by plain arithmetic.
fn stored<T: Pod>(file: &[u8], layout: &Layout, region: &[Range<usize>], mut point: usize) -> T {
    let mut index = 0;
    for (axis, range) in region.iter().enumerate().rev() {
        let shape = &layout.shape;
        let faster = if layout.fortran_order { &shape[..axis] } else { &shape[axis + 1..] };
        index += (range.start + point % range.len()) * faster.iter().product::<usize>();
        point /= range.len();
    }
    let start = layout.offset as usize + index * size_of::<T>();
    let mut value: T = bytemuck::pod_read_unaligned(&file[start..][..size_of::<T>()]);
    if layout.byte_order != ByteOrder::NATIVE {
        bytemuck::bytes_of_mut(&mut value).reverse();
    }
    value
}
