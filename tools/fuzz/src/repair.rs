//! Gives a mutated stream the lengths and checksums that let it past a decoder's first checks.

use lopc_format::checksum::{HEADER_SEED, checksum};
use lopc_format::header::{Header, SlabTable, measure, offset, seal};
use lopc_format::slabs::{SLAB_CHECKSUM_BYTES, slab_checksum};
use lopc_format::stream::{Entry, INDEX_ENTRY_BYTES};

/// The stream with its lengths and checksums set to fit its content. A sound one is not changed.
pub fn repaired(stream: &[u8]) -> Vec<u8> {
    let mut stream = stream[..stream.len() / 4 * 4].to_vec();
    repair(&mut stream, true);
    stream
}

/// Gives up at the first part that is missing.
fn repair(stream: &mut [u8], may_have_slabs: bool) -> Option<()> {
    let length = stream.len() as u64;
    let header_bytes = measure(stream).ok()?.1;
    let (front, body) = stream.split_at_mut(header_bytes);
    front[offset::STREAM_BYTES..][..8].copy_from_slice(&length.to_le_bytes());
    seal(front);

    let header = Header::read(front).ok()?;
    if !(header.slabs.is_some() && may_have_slabs) {
        return repair_chunks(body, header.chunks as usize);
    }
    let (table, slabs) = body.split_at_mut_checked(4 * header.shape.rank())?;
    Header { slabs: Some(SlabTable { checksum: checksum(HEADER_SEED, table) }), ..header }
        .write(front);
    repair_slabs(slabs, header.chunks)
}

fn repair_chunks(body: &mut [u8], count: usize) -> Option<()> {
    let (index, rest) = body.split_at_mut_checked(count * INDEX_ENTRY_BYTES)?;
    let mut rest = &*rest;
    for (number, entry) in index.as_chunks_mut().0.iter_mut().enumerate() {
        let claimed = Entry::from_bytes(*entry).bytes.into();
        let chunk = rest.split_off(..fitted(claimed, rest.len(), number + 1 == count))?;
        *entry = Entry::of(number as u32, chunk).to_bytes();
    }
    Some(())
}

fn repair_slabs(mut rest: &mut [u8], count: u32) -> Option<()> {
    for number in 0..count {
        let sum = rest.split_off_mut(..SLAB_CHECKSUM_BYTES)?;
        let claimed = u64::from_le_bytes(*rest.get(offset::STREAM_BYTES..)?.first_chunk()?);
        let slab = rest.split_off_mut(..fitted(claimed, rest.len(), number + 1 == count))?;
        repair(slab, false);
        sum.copy_from_slice(&slab_checksum(number, slab));
    }
    Some(())
}

/// The length of a part: whole words within the room, and all of it for the last.
fn fitted(claimed: u64, room: usize, is_last: bool) -> usize {
    if is_last { room } else { claimed.min(room as u64) as usize / 4 * 4 }
}
