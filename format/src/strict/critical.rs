//! Which points can be a birth or a death in a persistence diagram, on any of the usual complexes.
//!
//! A set of neighbours is a 3×3×3 cube of bits, with (x, y, z) at bit x + 3y + 9z and the point itself
//! at (1, 1, 1). A point is *regular* if adding it to a sublevel or a superlevel set changes no
//! homology, which is so when its lower neighbours and the rest are each in one piece, and likewise
//! its upper ones. In digital topology such a point is called *simple*.

use super::lanes::{Lanes, One};

/// The bit of the point itself.
pub const CENTRE: i32 = 1 << 13;
const CUBE: i32 = (1 << 27) - 1;
const STRIDES: [i32; 3] = [1, 3, 9];

/// For each axis, the neighbours a step back along it and those a step forth.
pub const SIDES: [[i32; 2]; 3] =
    [[0o111_111_111, 0o444_444_444], [0o007_007_007, 0o700_700_700], [0o777, 0o777_000_000]];
const FACES: i32 = 0o020_252_020 & !CENTRE;
const CORNERS: i32 = 0o505_000_505;

/// All neighbours in a mesh that has neighbours along these axes.
#[inline(always)]
pub fn neighbourhood(is_joined: [bool; 3]) -> i32 {
    let lacking = |axis: usize| if is_joined[axis] { 0 } else { SIDES[axis][0] | SIDES[axis][1] };
    CUBE & !(CENTRE | lacking(0) | lacking(1) | lacking(2))
}

/// Whether a point with no equal or missing neighbour is regular. `all` is its [`neighbourhood`], of
/// which `inside` exist and `lower` are lower.
#[inline(always)]
pub fn is_regular<L: Lanes>(all: i32, inside: L, lower: L) -> L::Mask {
    let (lower, upper) = (lower & inside, inside ^ (lower & inside));
    // Away from the border, the rest of either set is the other one.
    let sets = if L::any(!inside.is(all)) { 4 } else { 2 };
    let mut is_regular = !lower.is(0) & !upper.is(0);
    let mut number = 0;
    while number < sets && L::any(is_regular) {
        let set = if number & 1 == 0 { lower } else { upper };
        is_regular = is_regular & is_one_piece(if number < 2 { set } else { set ^ all });
        number += 1;
    }
    is_regular
}

/// [`is_regular`] with every subset of the periodic axes wrapped. `wrapped` has, for each axis, the
/// neighbours that the point has only because that axis wraps.
#[inline(always)]
pub fn is_always_regular(all: i32, inside: i32, lower: i32, wrapped: [i32; 3]) -> bool {
    let bit = |axis: usize| u32::from(wrapped[axis] != 0) << axis;
    let spans = |axis: usize| wrapped[axis] == SIDES[axis][0] | SIDES[axis][1];
    // A block one point thick may have the field's border on either side; it is not worth telling.
    let mut is_kept = !(spans(0) | spans(1) | spans(2));
    let (axes, mut subset) = (bit(0) | bit(1) | bit(2), 0u32);
    while is_kept {
        let lost = |axis: usize| if subset >> axis & 1 != 0 { wrapped[axis] } else { 0 };
        is_kept = is_regular(all, One(inside & !(lost(0) | lost(1) | lost(2))), One(lower));
        subset = (subset | !axes).wrapping_add(1) & axes;
        if subset == 0 {
            break;
        }
    }
    is_kept
}

/// Whether a set is connected and not empty in each complex.
#[inline(always)]
fn is_one_piece<L: Lanes>(set: L) -> L::Mask {
    let widen = inlined!(|set: L, axis| step(set, axis, true) | step(set, axis, false));
    let touching = inlined!(|set: L| {
        let set = set | widen(set, 0);
        let set = set | widen(set, 1);
        set | widen(set, 2)
    });
    let sharing_a_face = inlined!(|set: L| set | widen(set, 0) | widen(set, 1) | widen(set, 2));
    let mut is_whole =
        reaches(set, set, touching) & reaches(set & !CORNERS, set & FACES, sharing_a_face);
    // The Freudenthal triangulation cuts each cell round one of its four diagonals. A point's
    // neighbours in it are the corners of the two cells that have the point at an end of that diagonal.
    let mut diagonal = 0;
    while diagonal < 4 && L::any(is_whole) {
        let cell = inlined!(|set: L, forth: bool| {
            let set = set | step(set, 0, forth == (diagonal & 1 == 0));
            let set = set | step(set, 1, forth == (diagonal & 2 == 0));
            set | step(set, 2, forth)
        });
        let joined = inlined!(|set: L| cell(set, true) | cell(set, false));
        let link = set & joined(CENTRE.into());
        is_whole = is_whole & reaches(link, link, joined);
        diagonal += 1;
    }
    is_whole
}

/// Whether `targets` is not empty, and a flood within `set` from one of them covers all.
#[inline(always)]
fn reaches<L: Lanes>(set: L, targets: L, spread: impl Fn(L) -> L) -> L::Mask {
    let mut flooded = targets & (L::from(0) - targets);
    loop {
        let further = spread(flooded) & set;
        let is_done = (further & targets).is(targets);
        if !L::any(!is_done & !further.is(flooded)) {
            return is_done & !targets.is(0);
        }
        flooded = further;
    }
}

/// The set moved along an axis, less what leaves the cube.
#[inline(always)]
fn step<L: Lanes>(set: L, axis: usize, forth: bool) -> L {
    let [first, last] = SIDES[axis];
    if forth { (set & !last) << STRIDES[axis] } else { (set & !first) >> STRIDES[axis] }
}
