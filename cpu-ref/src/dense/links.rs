//! Bins to links: how each point compares with its neighbours.

use lopc_format::Error;
use lopc_format::dense::edges::{AXIS_EDGES, EDGES, Links};
use lopc_format::float::key;
use lopc_format::mesh::{EARLIER, Grid, STEPPING};

use crate::neighbourhood::{Around, Neighbourhood, RUN_POINTS};
use crate::{Cpu, Real, memory};

/// Each point's packed [`Links`], and for how many [`Links::is_inverted`] holds. The decoder has no
/// values yet, so it gets no count, and links without the directions of level edges.
pub fn of<T: Real>(
    cpu: &Cpu,
    grid: Grid,
    bins: &[T::Word],
    values: Option<&[T]>,
) -> Result<(Vec<u32>, u64), Error> {
    let compare = match (grid.directions(), values.is_some()) {
        (1, false) => compare::<T, 1, false>,
        (1, true) => compare::<T, 1, true>,
        (3, false) => compare::<T, 3, false>,
        (3, true) => compare::<T, 3, true>,
        (_, false) => compare::<T, EDGES, false>,
        (_, true) => compare::<T, EDGES, true>,
    };
    let mut links = memory::zeroed(bins.len())?;
    let inversions = cpu.map_parts(&mut links, RUN_POINTS, |start, part| {
        let (mut near_bins, mut keys) = (Neighbourhood::new(grid), Neighbourhood::new(grid));
        let runs = (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS));
        let counts = runs.map(|(start, links)| {
            let bins = near_bins.view(cpu, bins, start);
            let keys = values
                .map_or(bins, |values| keys.load(cpu, values, start, |value| key(value.to_word())));
            compare(cpu, bins, keys, links);
            keep_inside(cpu, grid, start, links);
            values.map_or(0, |_| count_inverted(cpu, links))
        });
        counts.sum::<u64>()
    });
    Ok((links, inversions.into_iter().sum()))
}

/// Sets the links as if every point had all neighbours.
fn compare<T: Real, const USED: usize, const KEYS: bool>(
    cpu: &Cpu,
    bins: Around<T::Word>,
    keys: Around<T::Word>,
    links: &mut [u32],
) {
    vectorised!(cpu.isa, {
        // The compiler knows that nothing else points into this, so it needs no overlap checks.
        let mut packed = [0; RUN_POINTS];
        let (own_bins, own_keys) = (bins.own(), keys.own());
        let (mut corners, mut ahead, mut far) =
            ([own_bins; USED], [own_bins; USED], [own_keys; USED]);
        for edge in 0..USED {
            let side = usize::from(edge > 0);
            (corners[edge], ahead[edge]) = (bins.towards(edge)[side], bins.towards(edge)[1 - side]);
            far[edge] = keys.towards(edge)[side];
        }
        // Vectorised.
        for point in 0..RUN_POINTS {
            let (mut links, bin) = (Links::default(), own_bins[point]);
            for edge in 0..USED {
                links.compare_bins(edge, bin, corners[edge][point]);
                if KEYS {
                    links.compare_keys(edge, own_keys[point], far[edge][point]);
                }
            }
            for (axis, edge) in AXIS_EDGES.into_iter().enumerate() {
                if edge < USED {
                    links.compare_ahead(axis, bin, ahead[edge][point]);
                }
            }
            packed[point] = links.pack();
        }
        links.copy_from_slice(&packed[..links.len()]);
    });
}

/// Drops what lies outside the grid from the links of the points from `start`.
fn keep_inside(cpu: &Cpu, grid: Grid, start: usize, links: &mut [u32]) {
    let mask = |neighbours| Links::unpack(u32::MAX).within(neighbours).pack();
    let [first, last] = STEPPING[0].map(|outside| mask(!outside));
    let whole = mask(((1 << grid.directions()) - 1) * (1 | 1 << EARLIER));
    let [mut x, mut y, mut z] = grid.coordinates(start as u32);
    vectorised!(cpu.isa, {
        let mut rest = links;
        while !rest.is_empty() {
            let to_end = (grid.nx - x) as usize;
            let row;
            (row, rest) = rest.split_at_mut(to_end.min(rest.len()));
            let inside = mask(Grid { nx: 3, ..grid }.neighbours([1, y, z]));
            if inside != whole {
                row.iter_mut().for_each(|links| *links &= inside);
            }
            row[0] &= if x == 0 { first } else { u32::MAX };
            if let Some(links) = row.get_mut(to_end - 1) {
                *links &= last;
            }
            (x, y) = (0, y + 1);
            if y == grid.ny {
                (y, z) = (0, if z + 1 == grid.nz { 0 } else { z + 1 });
            }
        }
    });
}

fn count_inverted(cpu: &Cpu, links: &[u32]) -> u64 {
    vectorised!(cpu.isa, {
        let mut inverted = 0u32;
        // Vectorised.
        for &links in links {
            inverted += u32::from(Links::unpack(links).is_inverted());
        }
        inverted.into()
    })
}
