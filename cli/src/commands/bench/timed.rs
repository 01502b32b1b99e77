//! What an arm is given, and what it measures.

use std::time::Duration;

use anyhow::Result;
use lopc::bench::KernelTime;
use lopc::{DecodeOptions, Options};

#[derive(Clone)]
pub struct Task<'a, T> {
    pub values: &'a [T],
    pub shape: &'a [usize],
    pub options: Options,
    pub decode_options: DecodeOptions,
    pub runs: usize,
}

/// Median times, unless they were not measured, and the last run's results for checking.
pub struct Timed<T> {
    pub stream: Vec<u8>,
    pub decoded: Vec<T>,
    pub compress: Option<Duration>,
    pub decompress: Option<Duration>,
    /// On a GPU: the kernels of one more call each way.
    pub kernels: Option<[Vec<KernelTime>; 2]>,
}

/// The median of the times that `run` reports.
pub fn median(runs: usize, mut run: impl FnMut() -> Result<Duration>) -> Result<Duration> {
    let mut times = (0..runs).map(|_| run()).collect::<Result<Vec<_>>>()?;
    times.sort();
    Ok((times[(runs - 1) / 2] + times[runs / 2]) / 2)
}
