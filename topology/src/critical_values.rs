//! Counts the points whose value changed although it is a number of a persistence diagram.
//!
//! When a rising level passes a point, the set below it gains a cone over the point's *lower link*.
//! Homology changes exactly if that link is not acyclic, and the point's value is then a birth or a
//! death. If no such value and no comparison of neighbours changed, one field slides into the other
//! with every diagram standing still. So this local test covers pairs of all dimensions.

use std::array::from_fn;

use crate::grid::{Grid, steps_within};
use crate::link::FORWARD;
use crate::patch::{Halo, Patch};

/// A set of places in the 3 × 3 × 3 box round a point, a bit each in C order.
type Places = u32;

fn place([z, y, x]: [isize; 3]) -> Places {
    1 << ((z + 1) * 9 + (y + 1) * 3 + x + 1)
}

fn places(steps: impl Iterator<Item = [isize; 3]>) -> Places {
    steps.map(place).fold(0, |set, place| set | place)
}

/// A point's link: a triangulated sphere (a ring in 2D, two points in 1D).
struct Sphere {
    vertices: Places,
    /// The two ends of each edge, and the places that a set needs to hold it.
    edges: Vec<(Places, Places)>,
    /// The places that a set needs to hold each triangle.
    triangles: Vec<Places>,
}

impl Sphere {
    /// The simplices among `vertices`. One is in the link if `needs` has its places.
    fn new(vertices: &[[isize; 3]], needs: impl Fn(&[[isize; 3]]) -> Option<Places>) -> Self {
        let (mut edges, mut triangles) = (Vec::new(), Vec::new());
        for (i, &a) in vertices.iter().enumerate() {
            for (j, &b) in vertices[..i].iter().enumerate() {
                edges.extend(needs(&[a, b]).map(|needed| (place(a) | place(b), needed)));
                triangles.extend(vertices[..j].iter().filter_map(|&c| needs(&[a, b, c])));
            }
        }
        Self { vertices: places(vertices.iter().copied()), edges, triangles }
    }

    /// The link in TTK's mesh with some axes flipped. There, points joined in pairs span a simplex.
    fn of_mesh(around: &[[isize; 3]], flips: [isize; 3]) -> Self {
        let is_edge = |steps: [isize; 3]| {
            [1, -1].iter().any(|way| FORWARD.contains(&from_fn(|i| steps[i] * flips[i] * way)))
        };
        let vertices: Vec<_> = around.iter().copied().filter(|&steps| is_edge(steps)).collect();
        Self::new(&vertices, |corners| {
            let joined =
                |a: &[isize; 3], b: &[isize; 3]| a == b || is_edge(from_fn(|i| a[i] - b[i]));
            let is_simplex = corners.iter().all(|a| corners.iter().all(|b| joined(a, b)));
            is_simplex.then(|| places(corners.iter().copied()))
        })
    }

    /// The link in the cubical complex with values on its vertices: an octahedron, whose edges
    /// stand for squares and whose triangles stand for cubes.
    fn of_cubes(around: &[[isize; 3]]) -> Self {
        let length = |steps: &[isize; 3]| steps.iter().filter(|&&step| step != 0).count();
        let vertices: Vec<_> = around.iter().copied().filter(|steps| length(steps) == 1).collect();
        Self::new(&vertices, |corners| {
            let far: [isize; 3] = from_fn(|i| corners.iter().map(|corner| corner[i]).sum());
            let is_corner = |steps: &[isize; 3]| (0..3).all(|i| [0, far[i]].contains(&steps[i]));
            (length(&far) == corners.len())
                .then(|| places(around.iter().copied().filter(is_corner)))
        })
    }

    /// Part of a sphere is acyclic if it is connected and its Euler characteristic is 1.
    fn is_acyclic(&self, set: Places) -> bool {
        let holds = |needed: Places| set & needed == needed;
        let vertices = set & self.vertices;
        let edges = self.edges.iter().filter(|edge| holds(edge.1));
        let triangles = self.triangles.iter().filter(|&&needed| holds(needed)).count();
        if vertices.count_ones() as usize + triangles != edges.clone().count() + 1 {
            return false;
        }
        let (mut reached, mut before) = (vertices & vertices.wrapping_neg(), 0);
        while reached != before && reached != vertices {
            before = reached;
            for &(ends, _) in edges.clone() {
                reached |= if reached & ends != 0 { ends } else { 0 };
            }
        }
        reached == vertices
    }
}

pub(crate) struct CriticalValues<'a> {
    grid: &'a Grid,
    pub halo: Halo,
    around: Vec<[isize; 3]>,
    /// For each axis, the places one step back and one step ahead along it.
    sides: [[Places; 2]; 3],
    cubes: Sphere,
    meshes: Vec<Sphere>,
}

impl<'a> CriticalValues<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        let widths = grid.lengths.map(|length| usize::from(length > 1));
        let around: Vec<_> = steps_within(widths).filter(|&steps| steps != [0; 3]).collect();
        // Flipping all axes gives the same mesh, so x stays as it is.
        let flips = [[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]];
        let orientations = 1 << grid.rank().saturating_sub(1);
        Self {
            grid,
            halo: Halo { widths, wraps: grid.wraps },
            sides: from_fn(|axis| {
                [-1, 1].map(|way| places(around.iter().copied().filter(|steps| steps[axis] == way)))
            }),
            cubes: Sphere::of_cubes(&around),
            meshes: flips[..orientations]
                .iter()
                .map(|&flips| Sphere::of_mesh(&around, flips))
                .collect(),
            around,
        }
    }

    pub fn count_changed(&self, [original, decoded]: &[Patch; 2]) -> u64 {
        let neighbours: Vec<_> =
            self.around.iter().map(|&steps| (original.distance(steps), place(steps))).collect();
        let mut changed = 0;
        for first @ [z, y, first_x] in original.rows() {
            for (x, index) in (first_x..).zip(original.row(first)) {
                let value = original.values[index];
                if value.is_nan() || value == decoded.values[index] {
                    continue;
                }
                let (mut lower, mut upper) = (0, 0);
                for &(distance, place) in &neighbours {
                    // A tie goes by place.
                    let other = (original.values[index.wrapping_add_signed(distance)], distance);
                    lower |= if other < (value, 0) { place } else { 0 };
                    upper |= if other > (value, 0) { place } else { 0 };
                }
                changed += u64::from(self.is_critical([z, y, x], lower, upper));
            }
        }
        changed
    }

    /// In any complex, upwards or downwards, with any of the periodic axes wrapped, and with the
    /// missing points either left out or let in first.
    fn is_critical(&self, point: [usize; 3], lower: Places, upper: Places) -> bool {
        let grid = self.grid;
        let mut beyond = [0; 3];
        for axis in 0..3 {
            let at_end = [point[axis] == 0, point[axis] + 1 == grid.lengths[axis]];
            for side in (0..2).filter(|&side| at_end[side]) {
                if grid.open[axis][side] {
                    return false;
                }
                beyond[axis] |= self.sides[axis][side];
            }
        }
        let all = self.sides.as_flattened().iter().fold(0, |all, side| all | side);
        let can_wrap: usize = (0..3)
            .filter(|&axis| grid.wraps[axis] && beyond[axis] != 0)
            .map(|axis| 1 << axis)
            .sum();
        (0..8).filter(|wrapped| wrapped & !can_wrap == 0).any(|wrapped| {
            let walls = (0..3).filter(|axis| wrapped >> axis & 1 == 0);
            let inside = walls.fold(all, |inside, axis| inside & !beyond[axis]);
            let sets = [lower, upper, !upper, !lower].map(|set| set & inside);
            let has_holes = sets[0] != sets[2];
            sets[..if has_holes { 4 } else { 2 }].iter().any(|&set| !self.is_regular(set, all))
        })
    }

    fn is_regular(&self, set: Places, all: Places) -> bool {
        // With values on the cubes instead, the link is what the other points' link leaves of the
        // sphere. By Alexander duality the one is acyclic if the other is.
        self.cubes.is_acyclic(set)
            && self.cubes.is_acyclic(all & !set)
            && self.meshes.iter().all(|mesh| mesh.is_acyclic(set))
    }
}
