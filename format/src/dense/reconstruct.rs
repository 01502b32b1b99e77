//! A bin and two chain lengths to a value.
//!
//! The decoder knows each point's bin and the directions of the edges within it, and must choose
//! floats that have those directions. An edge is *strict* if its ends must differ, because a tie
//! would be broken the wrong way. A point's *rise* is the most strict edges on any path down from
//! it within its bin, so it needs that many floats below it. Its *fall* is the same upwards.
//!
//! A point takes the bin's centre if it can, and otherwise moves towards zero. Floats only get
//! closer together that way, so a chain never carries a value further from its original than the
//! bin's ends are from the centre. That is what lets bins be nearly 2ε wide.

use super::Quantizer;
use crate::float::word_of_key;
use crate::{Float, Span, Word};

/// Chooses the floats of one bin's points from their rises and falls, which are unsigned.
#[derive(Clone, Copy)]
pub struct Landing<W> {
    span: Span<W>,
    /// A point's key is `floor + rise` or `ceiling − fall`. One of the two is the bin's centre, and
    /// the other its end nearer to zero; `docs/format-dense.md` has the bin that holds zero.
    floor: W,
    ceiling: W,
    /// Whether a point with no rise lands on zero.
    rests_on_zero: bool,
    /// 1 if zero lies within the bin but no point may land on it, and otherwise 0. All keys below zero
    /// are then 1 higher here, which closes the gap.
    skip: W,
}

impl<W: Word> Landing<W> {
    /// For any bin number, even one that does not exist.
    #[inline(always)]
    pub fn new<F: Float<Word = W>>(quantizer: &Quantizer<F>, bin: W) -> Self {
        let (zero, Span { bottom, centre, top }) = (W::ZERO, quantizer.span(bin));
        let skips = quantizer.trim().is_exact & (bottom < zero) & (top > zero);
        let skip = W::truncate(skips.into());
        // A rise of 1 from zero is one unit, which leaves the subnormals out.
        let lifted = if centre < zero { centre } else { quantizer.unit().minus(W::ONE).max(zero) };
        let is_positive = bottom > zero;
        Self {
            span: Span { bottom: bottom.plus(skip), centre, top },
            floor: if is_positive { bottom } else { lifted.plus(skip) },
            ceiling: if is_positive { centre } else { top },
            rests_on_zero: (centre == zero) & !skips,
            skip,
        }
    }

    /// The rise and the fall that decode to this key. A point that is stored exactly enters the
    /// solver with them, which keeps its neighbours on the right side of it.
    #[inline(always)]
    pub fn pinned(&self, key: W) -> (W, W) {
        let is_lifted = (self.span.bottom <= W::ZERO) & (key > W::ZERO);
        let least_rise = if is_lifted { W::ONE } else { W::ZERO };
        let rise = if key > self.floor { key.minus(self.floor) } else { least_rise };
        (rise, if key < self.ceiling { self.ceiling.minus(key) } else { W::ZERO })
    }

    /// Whether all floats of the bin are above zero.
    #[inline(always)]
    pub fn is_positive(&self) -> bool {
        self.span.bottom > W::ZERO
    }

    /// Whether the rise alone, or else the fall alone, decides a point's value, with 0 for the other.
    /// No chain in the bin is longer than `longest`.
    ///
    /// Points leave the centre by their fall in a positive bin and by their rise in the others. The
    /// other chain counts only where they run out of room, and alone where there never was any.
    #[inline(always)]
    pub fn needs_only(&self, is_rise: bool, longest: W) -> bool {
        let room = if self.floor < self.ceiling { self.ceiling.minus(self.floor) } else { W::ZERO };
        let is_roomless = (room == W::ZERO) & !self.rests_on_zero;
        let suffices =
            if is_rise == self.is_positive() { is_roomless } else { !room.is_below(longest) };
        suffices | (self.span.bottom == self.span.top) | (longest == W::ZERO)
    }

    /// The word of a point, and whether it lies in the bin, as it does in every sound stream.
    #[inline(always)]
    pub fn value(&self, rise: W, fall: W) -> (W, bool) {
        let Span { bottom, top, .. } = self.span;
        let is_positive = bottom > W::ZERO;
        // Distances are from the end nearer to −∞ in a positive bin, from the other one otherwise.
        let (needed, pull) = if is_positive { (rise, fall) } else { (fall, rise) };
        let rests_on_zero = self.rests_on_zero & (rise == W::ZERO);
        let floor = if rests_on_zero { W::ZERO } else { self.floor };
        let gap = if floor < self.ceiling { self.ceiling.minus(floor) } else { W::ZERO };
        let wanted = if pull.is_below(gap) { gap.minus(pull) } else { W::ZERO };
        let distance = if wanted.is_below(needed) { needed } else { wanted };
        let key = if is_positive { bottom.plus(distance) } else { top.minus(distance) };
        let key = if key <= W::ZERO { key.minus(self.skip) } else { key };
        // Either chain shows a crafted stream, so that a decoder that skips one still refuses it.
        let width = top.minus(bottom);
        (word_of_key(key), (bottom <= top) & !width.is_below(distance) & !width.is_below(pull))
    }
}
