//! What a header says about a field's least and greatest values, and how the encoder finds them.

use crate::float::{infinity, key, word_of_key};
use crate::header::{CONTRADICTION, Outline, ValueType, Version};
use crate::{Error, Float, Word};

/// In a header's features: zero and the two least and two greatest other values come back exactly.
pub const EXACT_EXTREMES: u8 = 4;

/// In a header's features, only with [`EXACT_EXTREMES`]: a valid value is zero.
pub const HAS_ZERO: u8 = 8;

/// The ends of a field's valid values. No value decodes outside them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extremes {
    /// If exact, the keys of the least, second least, second greatest and greatest values other than
    /// zero; where there is no second, the first again. Otherwise the least key twice and the greatest
    /// twice. All are 0 if there is no such value.
    pub keys: [i64; 4],
    /// Whether those values and zero come back exactly, and all others stay clear of them.
    pub is_exact: bool,
    /// Whether the extremes are exact and a valid value is zero.
    pub has_zero: bool,
}

impl Extremes {
    /// Before the values have been looked at.
    pub fn blank(is_exact: bool) -> Self {
        Self { is_exact, ..Self::default() }
    }

    /// From the least and the greatest valid key; the first is greater if there is none.
    #[inline(always)]
    pub fn of_range<W: Word>(least: W, greatest: W) -> Self {
        let [least, greatest] =
            if least <= greatest { [least.to_i64(), greatest.to_i64()] } else { [0; 2] };
        Self { keys: [least, least, greatest, greatest], is_exact: false, has_zero: false }
    }

    /// From the leaders among the negated keys and among the keys of the values other than zero.
    #[inline(always)]
    pub fn exact<W: Word>(negated: TopTwo<W>, keys: TopTwo<W>, has_zero: bool) -> Self {
        let ([least, second_least], [greatest, second_greatest]) = (negated.both(), keys.both());
        Self { keys: [-least, -second_least, second_greatest, greatest], is_exact: true, has_zero }
    }

    /// Those of a version 1 stream, which may decode to any finite value.
    #[inline(always)]
    pub fn unlimited<F: Float>() -> Self {
        let greatest = infinity::<F>().minus(F::Word::ONE);
        Self::of_range(F::Word::ZERO.minus(greatest), greatest)
    }

    /// Whether the values have yet to be looked at, or gave nothing to note.
    pub fn is_blank(&self) -> bool {
        *self == Self::blank(self.is_exact)
    }

    /// The least and the greatest valid key, or zeros.
    #[inline(always)]
    pub fn range(&self) -> [i64; 2] {
        let [least, .., greatest] = self.keys;
        if self.has_zero { [least.min(0), greatest.max(0)] } else { [least, greatest] }
    }

    /// Their bits in a header's features.
    #[inline(always)]
    pub fn features(&self) -> u8 {
        u8::from(self.is_exact) * EXACT_EXTREMES + u8::from(self.has_zero) * HAS_ZERO
    }

    /// Which of a header's stored values stands for one of [`Self::keys`].
    #[inline(always)]
    pub const fn slot(is_exact: bool, key: usize) -> usize {
        if is_exact { key } else { key / 2 }
    }

    /// Their length in a header. A stream of slabs leaves them to its slabs.
    pub(crate) fn stored_bytes(&self, outline: &Outline) -> usize {
        let is_stored = outline.version >= Version::V2 && !outline.has_slabs;
        usize::from(is_stored) * (Self::slot(self.is_exact, 3) + 1) * outline.value_type.bytes()
    }

    /// Fills [`Self::stored_bytes`].
    pub(crate) fn write(&self, outline: &Outline, out: &mut [u8]) {
        let width = outline.value_type.bytes();
        for (number, key) in self.keys.into_iter().enumerate() {
            let word = if width == 4 { word_of_key(key as i32).into() } else { word_of_key(key) };
            if let Some(slot) = out.chunks_mut(width).nth(Self::slot(self.is_exact, number)) {
                slot.copy_from_slice(&word.to_le_bytes()[..width]);
            }
        }
    }

    /// The feature bits that they may have in this version.
    pub(crate) fn known_features(version: Version) -> u8 {
        if version >= Version::V2 { EXACT_EXTREMES | HAS_ZERO } else { 0 }
    }

    /// The inverse of [`Self::write`] and [`Self::features`].
    pub(crate) fn read(outline: &Outline, features: u8, stored: &[u8]) -> Result<Self, Error> {
        match outline.value_type {
            ValueType::F32 => Self::read_as::<f32>(outline, features, stored),
            ValueType::F64 => Self::read_as::<f64>(outline, features, stored),
        }
    }

    fn read_as<F: Float>(outline: &Outline, features: u8, stored: &[u8]) -> Result<Self, Error> {
        let unlimited = Self::unlimited::<F>();
        if outline.version == Version::V1 {
            return Ok(unlimited);
        }
        let is_exact = features & EXACT_EXTREMES != 0;
        let keys = core::array::from_fn(|number| {
            let slot = stored.chunks(F::Word::BYTES).nth(Self::slot(is_exact, number));
            let bytes = slot.unwrap_or_default().iter().rev();
            key(F::Word::truncate(bytes.fold(0, |word, &byte| word << 8 | i64::from(byte))))
                .to_i64()
        });
        let extremes = Self { keys, is_exact, has_zero: features & HAS_ZERO != 0 };
        let ([least, .., greatest], [lowest, highest]) = (keys, unlimited.range());
        let is_sound = stored.len() == extremes.stored_bytes(outline)
            && (is_exact || !extremes.has_zero)
            && lowest <= least
            && greatest <= highest
            && keys.iter().all(|key| (least..=greatest).contains(key));
        is_sound.then_some(extremes).ok_or(CONTRADICTION)
    }
}

/// The two greatest distinct keys seen so far. `W::MIN`, which is no key, stands for none.
#[derive(Clone, Copy)]
pub struct TopTwo<W> {
    /// The greatest.
    pub first: W,
    /// The greatest below that.
    pub second: W,
}

impl<W: Word> TopTwo<W> {
    /// Before any key.
    pub const NONE: Self = Self { first: W::MIN, second: W::MIN };

    /// After one more key.
    #[inline(always)]
    pub fn with(self, key: W) -> Self {
        let beaten = if key == self.first { W::MIN } else { key.min(self.first) };
        Self { first: self.first.max(key), second: self.second.max(beaten) }
    }

    /// As [`Extremes::keys`] lists them.
    #[inline(always)]
    fn both(self) -> [i64; 2] {
        let first = if self.first == W::MIN { W::ZERO } else { self.first };
        [first.to_i64(), if self.second == W::MIN { first } else { self.second }.to_i64()]
    }
}
