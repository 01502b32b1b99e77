//! RZE: a chunk's planes without their zero bytes, and the bitmaps that say where those were.

use lopc_format::Error;
use lopc_format::fast::pack::PLANE_BYTES;
use lopc_format::stream::MALFORMED_CHUNK;

use crate::Isa;
use crate::memory::Aligned;
use crate::simd::SLACK;

pub struct Scratch {
    /// Bitmaps 1, 2 and 3.
    bitmaps: Aligned<u8>,
    /// The kept bytes, with room for every stage to keep all.
    kept: Aligned<u8>,
}

impl Scratch {
    pub fn new(planes: usize) -> Result<Self, Error> {
        let bitmaps = planes * (64 + 8 + 1);
        Ok(Self {
            bitmaps: Aligned::zeroed(bitmaps)?,
            kept: Aligned::zeroed(planes * PLANE_BYTES + bitmaps + SLACK)?,
        })
    }
}

fn three_bitmaps(room: &mut [u8], plane_bytes: usize) -> [&mut [u8]; 3] {
    let (first, room) = room.split_at_mut(plane_bytes / 8);
    let (second, room) = room.split_at_mut(first.len() / 8);
    let third = &mut room[..second.len() / 8];
    [first, second, third]
}

/// Appends the body of a chunk with these planes.
pub fn encode(isa: Isa, scratch: &mut Scratch, planes: &[u8], out: &mut Vec<u8>) {
    let [first, second, third] = three_bitmaps(&mut scratch.bitmaps, planes.len());
    let kept = &mut scratch.kept[..];
    let end_of_planes = isa.drop_zeros(planes, first, kept);
    let end_of_first = end_of_planes + isa.drop_repeats(first, second, &mut kept[end_of_planes..]);
    let end = end_of_first + isa.drop_repeats(second, third, &mut kept[end_of_first..]);
    if (third.len() + end).next_multiple_of(4) < planes.len() {
        for part in [
            &*third,
            &kept[end_of_first..end],
            &kept[end_of_planes..end_of_first],
            &kept[..end_of_planes],
        ] {
            out.extend_from_slice(part);
        }
    } else {
        out.extend_from_slice(planes);
    }
}

/// The planes of a body: in `planes`, which has their length, or in the body itself.
pub fn decode<'a>(
    isa: Isa,
    scratch: &mut Scratch,
    body: &'a [u8],
    planes: &'a mut [u8],
) -> Result<&'a [u8], Error> {
    if body.len() == planes.len() {
        return Ok(body);
    }
    let [first, second, third] = three_bitmaps(&mut scratch.bitmaps, planes.len());
    if !(third.len()..planes.len()).contains(&body.len()) {
        return Err(MALFORMED_CHUNK);
    }
    // In this copy the stages may read past the end; the count at the end shows whether they did.
    let kept = &mut scratch.kept[..];
    kept[..body.len()].copy_from_slice(body);
    third.copy_from_slice(&body[..third.len()]);
    let mut used = third.len();
    let mut restore_repeats = |bitmap: &[u8], bytes: &mut [u8]| {
        kept[used - 1] = 0;
        used += isa.restore_repeats(&kept[used - 1..], bitmap, bytes);
    };
    restore_repeats(third, second);
    restore_repeats(second, first);
    used += isa.restore_zeros(&kept[used..], first, planes);
    if used.next_multiple_of(4) == body.len() { Ok(planes) } else { Err(MALFORMED_CHUNK) }
}
