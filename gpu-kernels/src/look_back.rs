//! The offsets of chunks in a single pass: a prefix sum of their lengths with decoupled look-back
//! (Merrill and Garland). A block publishes its chunk's length, adds up those before it until it
//! meets one whose running total is known, and then publishes its own total.
//!
//! A block only ever waits for chunks before its own. Chunks are handed out by an atomic counter,
//! so those belong to blocks that are already running, in whatever order the hardware starts them.

use crate::intrinsics::{ballot, sleep};
use crate::{Global, warp};

// The two low bits of a chunk's word, which is 0 until its length is known. State and sum share
// one word, so relaxed accesses are enough.
const OWN_LENGTH: u64 = 1;
const LENGTH_SO_FAR: u64 = 2;

/// Makes a chunk's length known. For one thread.
#[inline(always)]
pub unsafe fn announce(sums: Global<u64>, chunk: u32, length: u32) {
    sums.at(chunk).store_relaxed(u64::from(length) << 2 | OWN_LENGTH);
}

/// The total length of the chunks up to and including one that an earlier launch resolved.
#[inline(always)]
pub unsafe fn length_so_far(sums: Global<u64>, chunk: u32) -> u64 {
    sums.at(chunk).load() >> 2
}

/// The total length of the chunks before an announced one. For the warp whose lane 0 announced it.
#[inline(always)]
pub unsafe fn resolve(sums: Global<u64>, chunk: u32, length: u32) -> u64 {
    let lane = warp::lane();
    let (mut unsummed, mut before) = (chunk, 0);
    loop {
        let word = if lane < unsummed {
            sums.at(unsummed - 1 - lane).load_relaxed()
        } else {
            LENGTH_SO_FAR
        };
        let complete = ballot(word & LENGTH_SO_FAR != 0);
        let is_needed = warp::below(complete) == 0;
        if warp::any(is_needed && word == 0) {
            sleep(100);
            continue;
        }
        before += warp::sum(if is_needed { word >> 2 } else { 0 });
        if complete != 0 {
            break;
        }
        unsummed -= warp::LANES;
    }
    if lane == 0 {
        sums.at(chunk).store_relaxed((before + u64::from(length)) << 2 | LENGTH_SO_FAR);
    }
    before
}
