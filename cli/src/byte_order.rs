//! Notices a raw file that is being read in the wrong byte order.

use lopc_cli::array::{ByteOrder, Layout};

use crate::element::Element;
use crate::print;

/// Pairs of neighbours looked at in each piece of a field.
const SAMPLES: usize = 1024;

/// Counts of sampled pairs of unequal neighbours.
#[derive(Default)]
pub struct ByteOrderCheck {
    pairs: u64,
    wild: u64,
    wild_if_swapped: u64,
}

impl ByteOrderCheck {
    pub fn add<T: Element>(&mut self, values: &[T]) {
        for pair in values.windows(2).step_by((values.len() / SAMPLES) | 1) {
            let (a, b) = (pair[0], pair[1]);
            if a.bit_pattern() != b.bit_pattern() {
                self.pairs += 1;
                self.wild += u64::from(is_wild(a, b));
                self.wild_if_swapped += u64::from(is_wild(swapped(a), swapped(b)));
            }
        }
    }

    /// Whether the values make more sense with their bytes swapped. A `.npy` file names its order.
    pub fn is_suspect(&self, layout: &Layout) -> bool {
        let is_raw = layout.offset == 0;
        is_raw
            && self.pairs >= 32
            && self.wild > self.pairs / 2
            && self.wild_if_swapped < self.wild / 3
    }

    pub fn warn(&self, name: &str, layout: &Layout) {
        if self.is_suspect(layout) {
            let other = if layout.byte_order == ByteOrder::Big { "little" } else { "big" };
            print::aside(&format!(
                "warning: {name} looks like noise as read, but like a field with its bytes swapped; if it is {other}-endian, give --byte-order {other}"
            ));
        }
    }
}

fn swapped<T: Element>(mut value: T) -> T {
    bytemuck::bytes_of_mut(&mut value).reverse();
    value
}

/// Whether neighbours look as swapped values do: with exponents drawn at random from the mantissas, or
/// subnormal where the mantissas end in zeros.
fn is_wild<T: Element>(a: T, b: T) -> bool {
    let least_normal =
        if size_of::<T>() == 4 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
    let (a, b): (f64, f64) = (a.into(), b.into());
    let (small, large) = (a.abs().min(b.abs()), a.abs().max(b.abs()));
    small > 0.0 && (small < least_normal || large > 1e6 * small)
}
