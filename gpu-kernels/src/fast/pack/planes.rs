//! Which planes a chunk keeps, and which lane holds each.
//!
//! A point's subbin is put right above the highest bit that any delta uses, and the whole is cut
//! into *groups* of 32 planes. Most chunks then need one transposition, not two or three.

use lopc_format::{Word, count};

use super::{ROWS, Rows};
use crate::{WARPS, warp};

/// A chunk's two masks.
#[derive(Clone, Copy)]
pub struct Planes<W> {
    pub deltas: W,
    pub subbins: u32,
}

/// The most groups of any type of value.
const MOST_GROUPS: usize = 3;

/// For each group, a word for each of a thread's points; or, once transposed, its segment.
pub type Words = [Rows<u32>; MOST_GROUPS];

/// 32 planes, one for each lane.
pub struct Group {
    /// The lanes whose planes are kept.
    kept: u32,
    /// The planes kept by earlier groups.
    before: u32,
}

impl<W: Word> Planes<W> {
    /// The most groups in a chunk.
    pub const GROUPS: usize = W::BYTES / 4 + 1;

    #[inline(always)]
    pub fn count(&self) -> u32 {
        count::ones(self.deltas.to_u64()) + self.subbins.count_ones()
    }

    #[inline(always)]
    pub fn segments(&self) -> u32 {
        self.count() * WARPS
    }

    #[inline(always)]
    pub fn group(&self, number: usize) -> Group {
        let kept = |number| self.word(number, self.deltas, self.subbins);
        let mut before = 0;
        unroll!(number, |earlier| before += kept(earlier).count_ones());
        Group { kept: kept(number), before }
    }

    /// Cuts the points into the words of the groups.
    #[inline(always)]
    pub fn cut(&self, deltas: &Rows<W>, subbins: &Rows<u32>) -> Words {
        let mut words = Words::default();
        unroll!(Self::GROUPS, |group| {
            unroll!(ROWS, |row| words[group][row] = self.word(group, deltas[row], subbins[row]));
        });
        words
    }

    /// The inverse of [`Self::cut`].
    #[inline(always)]
    pub fn join(&self, words: &Words) -> (Rows<W>, Rows<u32>) {
        let (mut deltas, mut subbins) = ([W::ZERO; ROWS], [0; ROWS]);
        unroll!(ROWS, |row| {
            let wide = u64::from(words[1][row]) << 32 | u64::from(words[0][row]);
            deltas[row] = W::truncate(wide as i64) & self.deltas;
            let mut turned = 0;
            unroll!(Self::GROUPS, |group| turned |= words[group][row] & self.subbin_bits(group));
            subbins[row] = turned.rotate_right(self.delta_bits());
        });
        (deltas, subbins)
    }

    /// A point's bits in a group.
    #[inline(always)]
    fn word(&self, group: usize, delta: W, subbin: u32) -> u32 {
        let of_delta = delta.to_u64().unbounded_shr(32 * group as u32) as u32;
        of_delta | subbin.rotate_left(self.delta_bits()) & self.subbin_bits(group)
    }

    #[inline(always)]
    fn delta_bits(&self) -> u32 {
        64 - count::leading_zeros(self.deltas.to_u64())
    }

    /// The bits of a group's word that belong to the subbin.
    #[inline(always)]
    fn subbin_bits(&self, group: usize) -> u32 {
        let end = 32 * (group as u32 + 1);
        (u64::MAX << 32).unbounded_shr(end.saturating_sub(self.delta_bits())) as u32
    }
}

impl Group {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.kept == 0
    }

    #[inline(always)]
    pub fn first_segment(&self) -> u32 {
        self.before * WARPS
    }

    #[inline(always)]
    pub fn end_segment(&self) -> u32 {
        (self.before + self.kept.count_ones()) * WARPS
    }

    /// This thread's segment, if its lane's plane is kept.
    #[inline(always)]
    pub unsafe fn segment(&self) -> Option<u32> {
        let plane = self.before + warp::below(self.kept).count_ones();
        (self.kept >> warp::lane() & 1 != 0).then_some(plane * WARPS + warp::index())
    }
}

/// BIT, either way: from a word for each of a thread's points to the words of its segment.
#[inline(always)]
pub unsafe fn transpose(words: &mut Rows<u32>) {
    let lane = warp::lane();
    unroll!(ROWS, |row| words[row] = warp::transpose(words[row], lane));
}
