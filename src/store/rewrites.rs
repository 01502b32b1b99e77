//! Notices when a store rewrites part of a chunk.
//!
//! No store tells its codec so. But to write part of a chunk, a store decodes it, changes some
//! points and soon compresses it again. So we remember fingerprints of the last chunks decoded. A
//! chunk that shares a whole layer with one of them, and is not the same throughout, is such a
//! rewrite. A write that touches every one of the layers goes unnoticed.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::value::Float;

/// More than the 521 chunks that HDF5's cache holds by default.
const REMEMBERED: usize = 1024;

/// A layer is made thick enough to have this many points, so that it cannot match by chance.
const LAYER_POINTS: usize = 16;

/// Never waited for: after a fork, the lock's holder may not exist.
static DECODED: Mutex<VecDeque<Fingerprint>> = Mutex::new(VecDeque::new());

struct Fingerprint {
    whole: u64,
    /// Of the layers just inside the faces. The faces themselves are exact, so they can be the same
    /// in two time steps.
    layers: Vec<u64>,
}

pub(super) fn note_decoded<T: Float>(values: &[T], shape: &[usize]) {
    let fingerprint = Fingerprint::of(bytemuck::cast_slice(values), shape);
    if let Ok(mut decoded) = DECODED.try_lock() {
        decoded.truncate(REMEMBERED - 1);
        decoded.push_front(fingerprint);
    }
}

pub(super) fn is_partial<T: Float>(values: &[T], shape: &[usize]) -> bool {
    if !DECODED.try_lock().is_ok_and(|decoded| !decoded.is_empty()) {
        return false;
    }
    let new = Fingerprint::of(bytemuck::cast_slice(values), shape);
    DECODED.try_lock().is_ok_and(|decoded| {
        decoded.iter().all(|old| old.whole != new.whole)
            && decoded.iter().any(|old| old.layers.iter().any(|layer| new.layers.contains(layer)))
    })
}

impl Fingerprint {
    /// `words` are the values' bits, one or two words for each point of `shape`.
    fn of(words: &[u32], shape: &[usize]) -> Self {
        let points: usize = shape.iter().product();
        let mut layers = Vec::new();
        let mut before = 1;
        for &length in shape.iter().filter(|&&length| length > 1 && points > 0) {
            let (step, thickness) =
                (words.len() / before / length, LAYER_POINTS.div_ceil(points / length));
            if length >= thickness + 2 {
                for first in [1, length - 1 - thickness] {
                    let rows = words
                        .chunks(length * step)
                        .map(|block| &block[first * step..][..thickness * step]);
                    let place =
                        mix(mix(mix(words.len() as u64, step as u64), length as u64), first as u64);
                    if is_varied(rows.clone(), words.len() / points) {
                        layers.push(rows.fold(place, |hash, row| mix(hash, sum(row))));
                    }
                }
            }
            before *= length;
        }
        Self { whole: sum(words), layers }
    }
}

/// Whether there are three different values. Layers of padding, land and zeros recur by themselves.
fn is_varied<'a>(rows: impl Iterator<Item = &'a [u32]>, words_a_value: usize) -> bool {
    let mut values = rows.flat_map(|row| row.chunks(words_a_value));
    let first = values.next();
    let second = values.find(|&value| Some(value) != first);
    values.any(|value| Some(value) != first && Some(value) != second)
}

/// A sum that depends on each word's place, and that the compiler can vectorise.
fn sum(words: &[u32]) -> u64 {
    let terms = words
        .iter()
        .enumerate()
        .map(|(place, word)| (word, (place as u32).wrapping_mul(0x9E37_79B9) | 1));
    terms.fold(0, |sum, (&word, weight)| sum.wrapping_add(u64::from(word) * u64::from(weight)))
}

fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
