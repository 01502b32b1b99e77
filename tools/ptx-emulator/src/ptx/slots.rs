//! Maps a kernel's thousands of virtual registers to few rows, so that warps stay in the cache.

use std::collections::BTreeSet;

use super::Class;
use super::inline::{Graph, Instruction, Operand};
use crate::special;
use crate::vector::Slot;

/// Predicate 0 is constant and predicate 1 takes discarded results.
pub const SINK_PREDICATE: Slot = Slot::row(1);

pub struct Slots {
    pub of_register: Vec<Slot>,
    pub rows: usize,
    pub predicates: usize,
}

fn registers(operand: &Operand, visit: &mut impl FnMut(usize)) {
    match operand {
        Operand::Register { id, .. } => visit(*id),
        Operand::List(items) => items.iter().for_each(|item| registers(item, visit)),
        Operand::Address(base, _) => registers(base, visit),
        _ => {}
    }
}

/// Visits the registers that an instruction reads, then those that it is sure to overwrite.
fn accesses(instruction: &Instruction, mut visit: impl FnMut(usize, bool)) {
    let name = instruction.opcode.split('.').next().unwrap_or_default();
    let only_reads = matches!(name, "st" | "red" | "brx" | "nanosleep" | "prefetch")
        || name.starts_with("bar") && !instruction.opcode.contains(".red");
    let written = usize::from(!only_reads && instruction.guard.is_none());
    for operand in instruction.operands.iter().skip(written).chain(&instruction.guard) {
        registers(operand, &mut |id| visit(id, false));
    }
    for operand in instruction.operands.iter().take(written) {
        registers(operand, &mut |id| visit(id, true));
    }
}

/// The registers that an instruction needs, and those of its first operand.
pub fn reads_and_results(instruction: &Instruction) -> [Box<[usize]>; 2] {
    let (mut reads, mut results) = (Vec::new(), Vec::new());
    if let Some(first @ (Operand::Register { .. } | Operand::List(_))) =
        instruction.operands.first()
    {
        registers(first, &mut |id| results.push(id));
    }
    accesses(instruction, |id, overwrites| reads.extend((!overwrites).then_some(id)));
    [reads.into(), results.into()]
}

/// The registers that are live where each block starts.
fn live_in(graph: &Graph, order: &[usize]) -> Vec<BTreeSet<usize>> {
    let mut live = vec![BTreeSet::new(); graph.blocks.len()];
    let mut written = live.clone();
    let mut predecessors = vec![Vec::new(); graph.blocks.len()];
    let mut pending = Vec::new();
    for &block in order {
        graph.blocks[block].successors().for_each(|next| predecessors[next].push(block));
        for instruction in &graph.blocks[block].instructions {
            accesses(instruction, |id, overwrites| {
                if overwrites {
                    written[block].insert(id);
                } else if !written[block].contains(&id) {
                    pending.push((block, id));
                }
            });
        }
    }
    while let Some((block, id)) = pending.pop() {
        if live[block].insert(id) {
            let passing = predecessors[block].iter().filter(|&&from| !written[from].contains(&id));
            pending.extend(passing.map(|&from| (from, id)));
        }
    }
    live
}

/// Linear scan. Liveness holds lane by lane, so it holds for a diverged warp too.
pub fn assign(graph: &Graph, order: &[usize]) -> Slots {
    let live = live_in(graph, order);
    let mut spans: Vec<Option<(usize, usize)>> = vec![None; graph.registers.len()];
    let mut extend = |id: usize, to: usize| spans[id].get_or_insert((to, to)).1 = to;
    let mut position = 0;
    for &block in order {
        live[block].iter().for_each(|&id| extend(id, position));
        for instruction in &graph.blocks[block].instructions {
            position += 1;
            accesses(instruction, |id, _| extend(id, position));
        }
        position += 1;
        let live_out = graph.blocks[block].successors().flat_map(|next| &live[next]);
        live_out.for_each(|&id| extend(id, position));
    }
    let mut events = Vec::new();
    for (id, span) in spans.iter().enumerate() {
        events.extend(span.iter().flat_map(|&(start, end)| [(start, false, id), (end, true, id)]));
    }
    events.sort_unstable();

    let of_register = vec![Slot::default(); graph.registers.len()];
    let mut slots = Slots { of_register, rows: special::RESERVED_ROWS, predicates: 2 };
    let mut free: [Vec<u32>; 3] = Default::default();
    for (_, ends, id) in events {
        let wide = graph.registers[id].bits == 64;
        let (free, used) = match graph.registers[id].class {
            Class::Predicate => (&mut free[2], &mut slots.predicates),
            _ => (&mut free[usize::from(wide)], &mut slots.rows),
        };
        if ends {
            free.push(slots.of_register[id].index);
            continue;
        }
        let index = free.pop().unwrap_or_else(|| {
            let index = *used as u32;
            *used += 1 + usize::from(wide);
            index
        });
        slots.of_register[id] = Slot { wide, ..Slot::row(index) };
    }
    slots
}
