//! Takes the sample that decides how narrow the bins are.

use lopc_format::Missing;
use lopc_format::fast::Quantizer;
use lopc_format::fast::narrowing::{self, CLASSES};
use lopc_format::header::{Header, Version};

use crate::Real;
use crate::simd::prefetch;

/// Samples whose cache misses overlap.
const AHEAD: u32 = 16;

/// For a header with its ε.
pub fn choose<T: Real>(header: &Header, values: &[T]) -> u8 {
    if header.version == Version::V1 {
        return 0;
    }
    let (quantizer, missing) = (Quantizer::<T>::new(header.epsilon, 0), Missing::of(header));
    let (points, mut counts) = (values.len() as u32, [0; CLASSES]);
    for sample in 0..narrowing::samples(points) {
        prefetch(values, narrowing::first_point(sample + AHEAD, points) as usize);
        let first = narrowing::first_point(sample, points) as usize;
        let words = [0, 1, 2].map(|step| values[first + step].to_word());
        if let Some(class) = narrowing::classify(&quantizer, &missing, words) {
            counts[class as usize] += 1;
        }
    }
    narrowing::choose(|class| counts[class as usize])
}
