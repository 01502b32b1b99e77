//! Keeps the order when a chunk is filled in several writes.
//!
//! That is how NetCDF writes every variable with an unlimited axis: each write makes HDF5 compress
//! the unfinished chunks, and later decode them to add to them. The new values would be ordered
//! against ones that have already moved. So we hold on to the original values of unfinished chunks,
//! and put them back when a chunk returns with its old points as they were decoded. The stream is
//! then the one that a single write would have given.
//!
//! The bound does not depend on this guess being right: a stored chunk is rewritable, so under the
//! same options an original and its decoded value lie in one bin.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::slice::ChunksExact;
use std::sync::{Mutex, MutexGuard, TryLockError};

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use crate::value::Float;

/// The most bytes that are held, unless `LOPC_APPEND_MIB` says otherwise. The oldest chunks go first.
const DEFAULT_BYTES: usize = 128 << 20;

/// The most chunks that are held, since each call looks through all of them.
const MAX_CHUNKS: usize = 4096;

static UNFINISHED: Mutex<VecDeque<Unfinished>> = Mutex::new(VecDeque::new());

struct Unfinished {
    /// A hash of the chunk's shape and type, and of the options.
    kind: u64,
    stream: u64,
    /// The bytes of the value that stands where nothing has been written.
    blank: Vec<u8>,
    /// The chunk up to its last point that is not blank.
    originals: Vec<u8>,
    /// The same points as they decode, once the store has asked for them.
    decoded: Option<Vec<u8>>,
}

impl Unfinished {
    fn points<'a>(&self, bytes: &'a [u8]) -> ChunksExact<'a, u8> {
        bytes.chunks_exact(self.blank.len())
    }

    fn is_continued_by(&self, values: &[u8]) -> bool {
        self.decoded.as_ref().is_some_and(|decoded| {
            let mut points =
                self.points(&self.originals).zip(self.points(decoded)).zip(self.points(values));
            points.all(|((original, decoded), new)| original == self.blank || decoded == new)
        })
    }
}

/// Holds on to a chunk's values if its last point, which is written last, seems to be blank.
pub(super) fn remember<T: Float>(
    kind: u64,
    values: &[T],
    is_blank: impl Fn(f64) -> bool,
    stream: &[u8],
) {
    let Some(last) = values.last().filter(|&&last| is_blank(last.into())) else { return };
    let blank = bytes_of(last);
    let Some(end) = values.iter().rposition(|value| bytes_of(value) != blank) else { return };
    let Some(originals) = copy(cast_slice(&values[..=end])) else { return };
    let chunk =
        Unfinished { kind, stream: hash(stream), blank: blank.into(), originals, decoded: None };
    if let Some(mut chunks) = lock() {
        chunks.push_front(chunk);
        forget_the_oldest(&mut chunks);
    }
}

pub(super) fn note_decoded(stream: &[u8], values: &[u8]) {
    if lock().is_none_or(|chunks| chunks.is_empty()) {
        return;
    }
    let stream = hash(stream);
    if let Some(mut chunks) = lock()
        && let Some(chunk) = chunks.iter_mut().find(|chunk| chunk.stream == stream)
    {
        chunk.decoded = values.get(..chunk.originals.len()).and_then(copy);
        forget_the_oldest(&mut chunks);
    }
}

/// `values` with the originals in place of their decoded values, if it continues a held chunk.
pub(super) fn restore<T: Float>(kind: u64, values: &[T]) -> Option<Vec<T>> {
    let chunk = {
        let mut chunks = lock()?;
        let is_it =
            |chunk: &Unfinished| chunk.kind == kind && chunk.is_continued_by(cast_slice(values));
        let place = chunks.iter().position(is_it)?;
        chunks.remove(place)?
    };
    let mut restored = copy(values)?;
    for (value, original) in restored.iter_mut().zip(chunk.points(&chunk.originals)) {
        if original != chunk.blank {
            *value = pod_read_unaligned(original);
        }
    }
    Some(restored)
}

fn forget_the_oldest(chunks: &mut VecDeque<Unfinished>) {
    let (budget, mut held) = (budget(), 0);
    let fitting = chunks.iter().take_while(|chunk| {
        held += chunk.originals.len() + chunk.decoded.as_ref().map_or(0, Vec::len);
        held <= budget
    });
    let kept = fitting.count().min(MAX_CHUNKS);
    chunks.truncate(kept);
}

/// `None` if there is no memory, which costs only the order that this module would have kept.
fn copy<T: Copy>(items: &[T]) -> Option<Vec<T>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(items.len()).ok()?;
    copy.extend(items);
    Some(copy)
}

pub(super) fn hash(what: &(impl Hash + ?Sized)) -> u64 {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    hasher.finish()
}

fn budget() -> usize {
    let mebibytes =
        std::env::var("LOPC_APPEND_MIB").ok().and_then(|text| text.trim().parse::<usize>().ok());
    mebibytes.map_or(DEFAULT_BYTES, |mebibytes| mebibytes.saturating_mul(1 << 20))
}

/// Gives up after a while: in the child of a fork, the lock's holder may not exist.
fn lock() -> Option<MutexGuard<'static, VecDeque<Unfinished>>> {
    for _ in 0..1000 {
        match UNFINISHED.try_lock() {
            Err(TryLockError::WouldBlock) => {
                std::thread::sleep(std::time::Duration::from_micros(100))
            }
            result => return result.ok(),
        }
    }
    None
}
