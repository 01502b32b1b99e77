//! What the coder knows of a point: the number of its lattice point or cell, times 8, plus its *kind*.
//!
//! Prediction uses this *entry* as it is, so the kind acts as a harmless fraction.

/// The bits that hold the kind.
pub const KIND_BITS: i32 = 3;
/// Takes the kind out of an entry.
pub const KIND_MASK: i32 = (1 << KIND_BITS) - 1;

/// The lattice point itself.
pub const ON_LATTICE: i32 = 0;
/// Any float of the cell, named by a literal unless the lattice is complete or a twin names it.
pub const EXACT: i32 = 1;
/// The middle of a part of the cell, named by a shorter literal.
pub const FINE: i32 = 2;
/// Any word, all of which is the literal. This kind and the later ones are *special*: they need no
/// correction, and the entry only stands in for them in prediction.
pub const FOREIGN: i32 = 3;
/// The tile's marker.
pub const MARKER: i32 = 4;
/// +0.
pub const ZERO: i32 = 5;
/// The tile's least value.
pub const LEAST: i32 = 6;
/// The tile's greatest value.
pub const GREATEST: i32 = 7;

/// The slots of the table in which exact points find their *twin*: the tile's first exact point whose
/// cell has the same [`twin_slot`]. If the twin is in the same cell, the point is a copy of it.
pub const TWIN_SLOTS: usize = 1024;

/// The slot of an entry: a multiplicative hash of its cell.
#[inline(always)]
pub fn twin_slot(entry: i32) -> u32 {
    ((entry >> KIND_BITS) as u32).wrapping_mul(0x9E37_79B9) >> 22
}
