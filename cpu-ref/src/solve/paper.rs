//! The paper's Algorithms 1 and 2 as they are printed: the reference for tests and benchmarks.
//!
//! Its time grows with the length of the chains, to hours on some fields.

use lopc_format::Error;
use lopc_format::mesh::{EARLIER, opposite};

use super::flags::Flags;
use super::{Graph, Subbins};
use crate::Cpu;

/// The subbins by the paper's worklist, on one thread. The flags must have no cycle.
pub fn subbins(cpu: &Cpu, flags: Flags) -> Result<Subbins, Error> {
    let (grid, lower) = (flags.grid(), flags.sets());
    let neighbours = |point: usize, mut set: u16| {
        std::iter::from_fn(move || {
            let bit = (set != 0).then(|| set.trailing_zeros() as usize)?;
            set &= set - 1;
            let stride = grid.stride(bit % EARLIER) as usize;
            Some((bit, if bit < EARLIER { point + stride } else { point - stride }))
        })
    };
    let mut greater = vec![0; lower.len()];
    for (point, &set) in lower.iter().enumerate() {
        neighbours(point, set)
            .for_each(|(bit, neighbour)| greater[neighbour] |= opposite(1 << bit));
    }

    let mut subbins = vec![0u32; lower.len()];
    let mut queued_in = vec![0u64; lower.len()];
    let mut worklist: Vec<u32> = (0..grid.points).collect();
    let mut iteration = 0;
    while !worklist.is_empty() {
        iteration += 1;
        for point in std::mem::take(&mut worklist).into_iter().map(|point| point as usize) {
            let needed =
                |(_, neighbour): (usize, usize)| subbins[neighbour] + u32::from(neighbour > point);
            let floor = neighbours(point, lower[point]).map(needed).max().unwrap_or(0);
            if floor > subbins[point] {
                subbins[point] = floor;
                for (_, neighbour) in neighbours(point, greater[point]) {
                    if std::mem::replace(&mut queued_in[neighbour], iteration) != iteration {
                        worklist.push(neighbour as u32);
                    }
                }
            }
        }
    }
    let mut graph = Graph::new(cpu, &flags)?;
    graph.nodes_mut().iter_mut().zip(subbins).for_each(|(node, subbin)| node.start_at(subbin));
    Ok(Subbins::wide(cpu, graph))
}
