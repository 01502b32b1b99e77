//! The range of the valid values, and from it the ε of a NOA bound.

use lopc_format::Word;
use lopc_format::bound::noa_epsilon;
use lopc_format::float::key;

use crate::block::{self, Exchange};
use crate::control::{Control, Field};
use crate::intrinsics::{block_count, block_index, fence};
use crate::memory::Shared;
use crate::{Float, Global, THREADS};

/// Loads that a thread has in flight.
const LOADS: usize = 8;

/// Writes ε into the header. Any number of blocks up to [`Range::most_blocks`].
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Range {
    /// The field, not empty.
    pub field: Field,
    /// The call's control words.
    pub control: Global<Control>,
}

impl Range {
    /// The blocks that would each take one turn.
    pub fn most_blocks(&self) -> u32 {
        self.field.points.div_ceil(THREADS * LOADS as u32)
    }
}

kernels!(Range; range_f32: Exchange => range::<f32>, range_f64: Exchange => range::<f64>);

#[inline(always)]
unsafe fn range<F: Float>(&Range { field, control }: &Range, exchange: Shared<Exchange>) {
    let missing = field.missing::<F>();
    let (mut least, mut greatest) = (F::Word::MAX, F::Word::ZERO.minus(F::Word::MAX));
    let mut first = block_index() * THREADS * LOADS as u32 + block::thread();
    while first < field.points {
        let mut words = [F::Word::ZERO; LOADS];
        unroll!(LOADS, |load| {
            // Seeing the last value again changes nothing.
            let point = (first + load as u32 * THREADS).min(field.points - 1);
            words[load] = field.words::<F>().at(point).load();
        });
        unroll!(LOADS, |load| if !missing.contains(words[load]) {
            least = least.min(key(words[load]));
            greatest = greatest.max(key(words[load]));
        });
        first += block_count() * THREADS * LOADS as u32;
    }
    let least = block::reduce(least, exchange, Ord::min).to_i64();
    let greatest = block::reduce(greatest, exchange, Ord::max).to_i64();
    if block::thread() != 0 {
        return;
    }
    let upper = field!(control, Control, greatest_key);
    let lower = field!(control, Control, greatest_negated_key);
    upper.raise_to((greatest ^ i64::MIN) as u64);
    lower.raise_to((-least ^ i64::MIN) as u64);
    fence();
    if field!(control, Control, ranged_blocks).fetch_add(1) + 1 == block_count() {
        fence();
        let greatest = upper.load_relaxed() as i64 ^ i64::MIN;
        let least = -(lower.load_relaxed() as i64 ^ i64::MIN);
        let epsilon =
            noa_epsilon::<F>(field.bound, Word::truncate(least), Word::truncate(greatest));
        control.set_epsilon(epsilon);
    }
}
