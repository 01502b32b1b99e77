//! What the header in the control words states about the values, for `fast` and `dense`.

use lopc_format::extremes::{EXACT_EXTREMES, Extremes, HAS_ZERO};
use lopc_format::float::{key, word_of_key};
use lopc_format::header::{HAS_FILL, Version, extra_offset, offset};
use lopc_format::{Missing, Word};

use crate::control::Control;
use crate::intrinsics::{Integer, Source};
use crate::{Float, Global, warp};

/// The word of a header that holds its value type, kind of bound, rank and features.
const KINDS: usize = offset::VALUE_TYPE;
const RANK_SHIFT: usize = 8 * (offset::RANK - KINDS);
const FEATURES_SHIFT: usize = 8 * (offset::FEATURES - KINDS);

/// Kernels take these from the device's copy of the header, since other kernels fill them in.
pub struct Stated<F: Float> {
    pub epsilon: f64,
    pub missing: Missing<F>,
    pub extremes: Extremes,
    /// The codec's id.
    pub codec: u8,
    /// The header's features.
    pub features: u8,
    /// The codec's parameter.
    pub parameter: u32,
}

impl<F: Float> Stated<F> {
    /// For a whole warp: each lane loads one word, which keeps it to a few sectors.
    #[inline(always)]
    pub unsafe fn load(control: Global<Control>) -> Self {
        Self::load_with(control, true)
    }

    /// [`Self::load`] that leaves the extremes unlimited unless they are exact, which saves a trip to
    /// memory.
    #[inline(always)]
    pub unsafe fn load_for_flags(control: Global<Control>) -> Self {
        Self::load_with(control, false)
    }

    #[inline(always)]
    unsafe fn load_with(control: Global<Control>, any_extremes: bool) -> Self {
        let lane = warp::lane();
        // A packing block may be storing the stream's length.
        let is_wanted =
            (lane < offset::CHUNKS as u32 / 4) & (lane / 2 != offset::STREAM_BYTES as u32 / 8);
        let own = if is_wanted { control.header::<u32>(0).at(lane).load_relaxed() } else { 0 };
        let word = |at: usize| own.shuffle(Source::Lane(at as u32 / 4));
        let wide = |at: usize| u64::from(word(at)) | u64::from(word(at + 4)) << 32;
        let (ids, kinds) = (word(offset::VERSION), word(KINDS));
        let features = (kinds >> FEATURES_SHIFT) as u8;
        let is_exact = features & EXACT_EXTREMES != 0;

        let mut extremes = Extremes::unlimited::<F>();
        if ids as u16 != Version::V1 as u16 && (any_extremes || is_exact) {
            let half = |number: usize| Extremes::slot(is_exact, number) as u32 * Self::HALVES;
            let is_stored = lane < half(3) + Self::HALVES;
            let own = if is_stored { extra(control, kinds).at(lane).load() } else { 0 };
            extremes = Extremes { keys: [0; 4], is_exact, has_zero: features & HAS_ZERO != 0 };
            unroll!(4, |number| {
                let low = own.shuffle(Source::Lane(half(number)));
                let high =
                    if Self::HALVES == 2 { own.shuffle(Source::Lane(half(number) + 1)) } else { 0 };
                let stored = F::Word::truncate(i64::from(low) | i64::from(high) << 32);
                extremes.keys[number] = key(stored).to_i64();
            });
        }
        let (fill, bound) = (Word::truncate(wide(offset::FILL) as i64), wide(offset::BOUND));
        let bound = f64::from_bits(if is_exact { 0 } else { bound });
        Self {
            epsilon: f64::from_bits(wide(offset::EPSILON)),
            missing: Missing::new((features & HAS_FILL != 0).then_some(fill), bound),
            extremes,
            codec: (ids >> (8 * (offset::CODEC - offset::VERSION))) as u8,
            features,
            parameter: word(offset::PARAMETER),
        }
    }

    /// Puts a field's extremes in a version 2 header that has room for them. For one thread.
    #[inline(always)]
    pub unsafe fn store_extremes(control: Global<Control>, extremes: &Extremes) {
        let kinds = add_features(control, extremes.features());
        unroll!(4, |number| {
            let word = word_of_key(F::Word::truncate(extremes.keys[number])).to_u64();
            // The shape leaves 64-bit values on odd multiples of 4.
            let slot = Extremes::slot(extremes.is_exact, number) as u32 * Self::HALVES;
            unroll!(Self::HALVES as usize, |half| {
                extra(control, kinds).at(slot + half as u32).store((word >> (32 * half)) as u32);
            });
        });
    }

    /// The 32-bit words in a value.
    const HALVES: u32 = F::Word::BITS / 32;
}

/// Sets bits of the header's features, and returns the word that holds them. For one thread.
#[inline(always)]
pub unsafe fn add_features(control: Global<Control>, features: u8) -> u32 {
    let kinds = control.header::<u32>(KINDS).load() | u32::from(features) << FEATURES_SHIFT;
    control.header(KINDS).store(kinds);
    kinds
}

/// The codec's extra words.
#[inline(always)]
fn extra(control: Global<Control>, kinds: u32) -> Global<u32> {
    control.header(extra_offset(usize::from((kinds >> RANK_SHIFT) as u8)))
}
