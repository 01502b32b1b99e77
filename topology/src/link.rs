//! The mesh, and for each point which of its neighbours are lower and which are higher.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::patch::Patch;

/// TTK's edges as (dz, dy, dx), each towards the larger linear index. Those with dz = 0 are its 2D mesh.
pub(crate) const FORWARD: [[isize; 3]; 7] =
    [[0, 0, 1], [0, 1, 0], [0, 1, -1], [1, 0, 0], [1, 0, -1], [1, 1, 0], [1, 1, -1]];
const NEIGHBOURS: usize = 2 * FORWARD.len();

/// A set of neighbours, a bit each: the forward ones, then their opposites.
pub(crate) type Neighbours = u16;

fn offset(neighbour: usize) -> [isize; 3] {
    let sign = if neighbour < FORWARD.len() { 1 } else { -1 };
    FORWARD[neighbour % FORWARD.len()].map(|step| sign * step)
}

fn neighbours_where(test: impl Fn([isize; 3]) -> bool) -> Neighbours {
    (0..NEIGHBOURS)
        .filter(|&neighbour| test(offset(neighbour)))
        .map(|neighbour| 1 << neighbour)
        .sum()
}

/// The number of connected components of every set of neighbours. In this mesh three points that are
/// joined in pairs always span a triangle, so two neighbours touch in the link if they share an edge.
pub(crate) static COMPONENTS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let touching: [Neighbours; NEIGHBOURS] = from_fn(|a| {
        neighbours_where(|b| {
            (0..NEIGHBOURS).any(|edge| offset(edge) == from_fn(|axis| b[axis] - offset(a)[axis]))
        })
    });
    let mut counts = vec![0; 1 << NEIGHBOURS];
    for set in 1..counts.len() {
        let mut frontier = 1 << set.trailing_zeros();
        let mut rest = set ^ frontier;
        while frontier != 0 {
            let reached = usize::from(touching[frontier.trailing_zeros() as usize]) & rest;
            rest ^= reached;
            frontier = frontier & (frontier - 1) | reached;
        }
        counts[set] = counts[rest] + 1;
    }
    counts
});

/// For each axis, the neighbours that lie one step back, level, and one step ahead along it.
static BY_STEP: LazyLock<[[Neighbours; 3]; 3]> = LazyLock::new(|| {
    from_fn(|axis| [-1, 0, 1].map(|step| neighbours_where(|offset| offset[axis] == step)))
});

/// The neighbours of a point on the boundary of a 3D grid that are on the boundary too.
pub(crate) fn boundary_neighbours(point: [usize; 3], lengths: [usize; 3]) -> Neighbours {
    let mut found = 0;
    for axis in 0..3 {
        for (step, neighbours) in BY_STEP[axis].into_iter().enumerate() {
            // `step` counts from one back, so these are the places 0 and length - 1.
            if point[axis] + step == 1 || point[axis] + step == lengths[axis] {
                found |= neighbours;
            }
        }
    }
    found
}

/// A point's valid neighbours, split by (value, linear index). It is empty for a missing point.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Link(u64);

impl Link {
    const UPPER_SHIFT: usize = Neighbours::BITS as usize;

    pub fn lower(self) -> Neighbours {
        self.0 as Neighbours
    }

    pub fn upper(self) -> Neighbours {
        (self.0 >> Self::UPPER_SHIFT) as Neighbours
    }

    /// How many forward edges point the other way in `decoded`, or are gone from it.
    pub fn flips(self, decoded: Self) -> u32 {
        let lost = Self(self.0 & !decoded.0);
        ((lost.lower() | lost.upper()) & ((1 << FORWARD.len()) - 1)).count_ones()
    }
}

/// Sets `links` to those of the row of `patch` that starts at `first`.
pub(crate) fn link_row(patch: &Patch, first: [usize; 3], links: &mut Vec<Link>) {
    let row = patch.row(first);
    links.clear();
    links.resize(row.len(), Link::default());
    for (edge, steps) in FORWARD.into_iter().enumerate() {
        if (0..3).any(|axis| steps[axis] != 0 && patch.halo[axis] == 0) {
            continue;
        }
        let distance = patch.distance(steps) as usize;
        let [behind, here, ahead] = [row.start - distance, row.start, row.start + distance]
            .map(|start| &patch.values[start..][..row.len()]);
        let (ahead_bit, behind_bit) = (1u64 << edge, 1u64 << (edge + FORWARD.len()));
        let bit_if = |holds: bool, bit: u64| u64::from(holds).wrapping_neg() & bit;
        for (((link, behind), here), ahead) in links.iter_mut().zip(behind).zip(here).zip(ahead) {
            // A tie goes by index: the neighbour ahead is the higher one.
            link.0 |= bit_if(ahead < here, ahead_bit)
                | bit_if(ahead >= here, ahead_bit << Link::UPPER_SHIFT)
                | bit_if(behind <= here, behind_bit)
                | bit_if(behind > here, behind_bit << Link::UPPER_SHIFT);
        }
    }
}
