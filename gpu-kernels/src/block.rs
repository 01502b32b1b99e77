//! What the threads of a block compute together. Each function that takes an `Exchange` is also a barrier.

use crate::intrinsics::{Integer, Source, sync_threads};
use crate::memory::Shared;
pub use crate::warp::thread;
use crate::{THREADS, WARPS, warp};

/// The shared memory that these functions use. It is free again when they return.
pub type Exchange = [u64; WARPS as usize];

/// Gives all threads the value of thread 0.
#[inline(always)]
pub unsafe fn broadcast<T: Integer>(value: T, exchange: Shared<Exchange>) -> T {
    if thread() == 0 {
        exchange.cast().store(value);
    }
    sync_threads();
    let value = exchange.cast().load();
    sync_threads();
    value
}

/// Takes one value from each warp, and gives lane i that of warp i modulo [`WARPS`].
#[inline(always)]
pub unsafe fn gather<T: Integer>(value: T, exchange: Shared<Exchange>) -> T {
    if warp::lane() == 0 {
        exchange.cast().at(warp::index()).store(value);
    }
    sync_threads();
    let value = exchange.cast().at(warp::lane() % WARPS).load();
    sync_threads();
    value
}

/// Combines the values of all threads, for all of them.
#[inline(always)]
pub unsafe fn reduce<T: Integer>(
    value: T,
    exchange: Shared<Exchange>,
    combine: impl Fn(T, T) -> T,
) -> T {
    warp::reduce(gather(warp::reduce(value, warp::LANES, &combine), exchange), WARPS, &combine)
}

/// An exclusive prefix sum over one value from each warp, and the total.
#[inline(always)]
pub unsafe fn warp_places<T: Integer>(value: T, exchange: Shared<Exchange>) -> (T, T) {
    let value = gather(value, exchange);
    let earlier = if warp::lane() % WARPS < warp::index() { value } else { T::default() };
    (warp::reduce(earlier, WARPS, T::add), warp::reduce(value, WARPS, T::add))
}

/// An exclusive prefix sum over the block's threads, and the total.
#[inline(always)]
pub unsafe fn places<T: Integer>(value: T, exchange: Shared<Exchange>) -> (T, T) {
    let running = warp::running_sum(value);
    let (before, total) = warp_places(warp::last(running), exchange);
    let lower = running.shuffle(Source::Below(1));
    (if warp::lane() == 0 { before } else { before.add(lower) }, total)
}

/// A block-stride loop: the block's threads together visit each number below `count` once.
#[inline(always)]
pub unsafe fn in_block(count: usize, visit: impl FnMut(u32)) {
    share(count as u32, THREADS, visit);
}

/// Deals the numbers below `count` to the block's first `workers` threads, which all call it. It is no
/// barrier.
#[inline(always)]
pub unsafe fn share(count: u32, workers: u32, mut visit: impl FnMut(u32)) {
    let mut number = thread();
    while number < count {
        visit(number);
        number += workers;
    }
}
