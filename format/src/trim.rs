//! How a field's [`Extremes`] cut the bins of `fast` and `dense`.
//!
//! The outermost bins end at the least and the greatest value. If the extremes are exact, each of
//! them is cut out of its bin and gets one to itself, and so does zero. Cutting only ever makes a bin
//! smaller, so the bound holds as before, also for a field that is compressed again with other cuts.

use crate::extremes::Extremes;
use crate::{Word, unrolled};

/// The *exact* values are the four extremes and zero. All others are *inner*.
#[derive(Clone, Copy)]
pub struct Trim<W> {
    /// The key of the least float that an inner value may decode to.
    pub least: W,
    /// That of the greatest.
    pub greatest: W,
    /// Whether any values are exact.
    pub is_exact: bool,
    /// The extremes' keys, and then zero or the first again.
    exact_keys: [W; EXACT_VALUES],
    /// 1 if bin 0 is cut just below zero, and otherwise 0.
    below_zero: W,
    /// The same for just above zero.
    above_zero: W,
}

/// The most exact values.
pub const EXACT_VALUES: usize = 5;

impl<W: Word> Trim<W> {
    /// An exact zero cuts bin 0 on both sides. A codec can ask for the lower cut even without one.
    #[inline(always)]
    pub fn new(extremes: &Extremes, cuts_below_zero: bool) -> Self {
        let &Extremes { keys: [a, b, c, d], is_exact, has_zero } = extremes;
        let (clearance, word) = (i64::from(is_exact), W::truncate);
        let mut trim = Self {
            least: word(b + clearance),
            greatest: word(c - clearance),
            is_exact,
            exact_keys: [word(a), word(b), word(c), word(d), word(if has_zero { 0 } else { a })],
            below_zero: word((cuts_below_zero | has_zero).into()),
            above_zero: word(has_zero.into()),
        };
        (trim.least, trim.greatest) = trim.clear_of_zero(trim.least, trim.greatest);
        trim
    }

    /// Whether zero is an exact value.
    #[inline(always)]
    pub fn has_zero(&self) -> bool {
        self.above_zero != W::ZERO
    }

    /// What the cuts add to the bin of a valid value. It never falls as the key rises.
    #[inline(always)]
    pub fn shift(&self, key: W) -> W {
        let (zero, count) = (W::ZERO, |holds: bool| W::truncate(holds.into()));
        let shift = if key < zero { zero.minus(self.below_zero) } else { zero };
        if !self.is_exact {
            return shift;
        }
        let [least, second_least, second_greatest, greatest, _] = self.exact_keys;
        let up = count(key >= second_greatest).plus(count(key >= greatest));
        let down = count(key <= second_least).plus(count(key <= least));
        (if key > zero { self.above_zero } else { shift }).plus(up).minus(down)
    }

    /// For the bin of inner values: the bin that it was cut from, and the least and the greatest key
    /// that the cuts leave it.
    #[inline(always)]
    pub fn uncut(&self, bin: W) -> (W, W, W) {
        let (zero, one) = (W::ZERO, W::ONE);
        if bin < zero {
            (bin.plus(self.below_zero), self.least, self.greatest.min(!zero))
        } else if bin > zero {
            (bin.minus(self.above_zero), self.least.max(one), self.greatest)
        } else {
            let least = if self.below_zero == zero { self.least } else { self.least.max(zero) };
            (
                bin,
                least,
                if self.above_zero == zero { self.greatest } else { self.greatest.min(zero) },
            )
        }
    }

    /// The ends of a bin of inner values, moved inwards if they are zero and that is reserved.
    #[inline(always)]
    pub fn clear_of_zero(&self, bottom: W, top: W) -> (W, W) {
        let step = |end: W| W::truncate((self.is_exact & (end == W::ZERO)).into());
        (bottom.plus(step(bottom)), top.minus(step(top)))
    }

    /// With exact extremes: what is left of the bin from `bottom` to `top`
    /// around a valid value's key.
    #[inline(always)]
    pub fn around(&self, key: W, bottom: W, top: W) -> (W, W) {
        let is_inner = (self.least <= key) & (key <= self.greatest) & (key != W::ZERO);
        let (bottom, top) = (bottom.max(self.least), top.min(self.greatest));
        let part =
            if key < W::ZERO { (bottom, top.min(!W::ZERO)) } else { (bottom.max(W::ONE), top) };
        let part = if self.has_zero() { part } else { (bottom, top) };
        if is_inner { part } else { (key, key) }
    }

    /// The bins of the exact values, given the bin of a key.
    #[inline(always)]
    pub fn exact_bins(&self, bin_of: impl Fn(W) -> W) -> [W; EXACT_VALUES] {
        let mut bins = [W::ZERO; EXACT_VALUES];
        if self.is_exact {
            unrolled(
                EXACT_VALUES,
                #[inline(always)]
                |number| bins[number] = bin_of(self.exact_keys[number]),
            );
        }
        bins
    }

    /// The key of the exact value whose bin this is, or `W::MIN`.
    #[inline(always)]
    pub fn exact_key(&self, exact_bins: &[W; EXACT_VALUES], bin: W) -> W {
        let mut found = W::MIN;
        if self.is_exact {
            unrolled(
                EXACT_VALUES,
                #[inline(always)]
                |number| {
                    found = if bin == exact_bins[number] { self.exact_keys[number] } else { found }
                },
            );
        }
        found
    }

    /// Whether bin 0 should keep its order among negative floats, because the values end below the key
    /// `wanted`, where it would keep it otherwise, and leave more room on that side.
    #[inline(always)]
    pub fn leans_down(&self, wanted: W) -> bool {
        (self.greatest < wanted) & (self.greatest < W::ZERO.minus(self.least))
    }
}
