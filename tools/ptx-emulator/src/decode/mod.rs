//! Turns each instruction into an operation that is ready to run. Whatever is not understood, down
//! to a single modifier, fails here, when the module is loaded.

mod bits;
mod control;
pub mod convert;
mod float;
mod integer;
mod memory;
mod operands;

use std::collections::HashMap;
use std::sync::Arc;

use crate::ptx::inline::{Layout, inline};
use crate::ptx::parser::{Function, Module};
use crate::ptx::{Class, Result, flow, slots};
use crate::run::access::Access;
use crate::run::collective::{Collective, Reduction};
use crate::vector::{Compute, Row, Slot};
use operands::{Constants, Decoder};

pub struct Kernel {
    pub name: String,
    pub operations: Vec<Operation>,
    pub constants: Arc<[Row]>,
    pub rows: usize,
    pub predicates: usize,
    pub parameters: Layout,
    pub shared: Layout,
    pub local: Layout,
    pub max_threads: Option<u32>,
    pub required_block: Option<[u32; 3]>,
}

pub struct Operation {
    pub action: Action,
    pub guard: Slot,
    pub line: u32,
    /// False for the jumps that ordering the blocks adds.
    pub counted: bool,
    pub f64: bool,
    /// The virtual registers that it reads, and those that a load or an atomic fills.
    pub reads: Box<[usize]>,
    pub results: Box<[usize]>,
}

pub enum Action {
    Compute(Compute),
    Memory(Box<Access>),
    Branch(usize),
    Switch(Slot, Box<[usize]>),
    Collective(Box<Collective>),
    Barrier(Option<Box<Reduction>>),
    /// `device` is false for a fence that only reaches the block.
    Fence {
        device: bool,
    },
    Sleep,
    Exit,
    Trap,
}

pub fn kernel(
    module: &Module,
    function: &Function,
    globals: &HashMap<&str, u64>,
) -> Result<Kernel> {
    let mut graph = inline(module, function, globals)?;
    let order = flow::arrange(&mut graph.blocks);
    let slots = slots::assign(&graph, &order);
    let mut constants = Constants::default();
    let (mut operations, mut starts) = (Vec::<Operation>::new(), vec![0; graph.blocks.len()]);
    for (rank, &block) in order.iter().enumerate() {
        starts[block] = operations.len();
        for instruction in &graph.blocks[block].instructions {
            let decoder = Decoder::new(instruction, &graph.registers, &slots, &mut constants);
            operations.push(operation(decoder).map_err(|error| {
                let (line, opcode) = (instruction.line, instruction.opcode);
                format!("PTX line {line}: unknown instruction `{opcode}`: {error}")
            })?);
        }
        let next = graph.blocks[block].next.filter(|next| order.get(rank + 1) != Some(next));
        if let Some(action) = next.map(Action::Branch) {
            let (guard, line) = (Slot::truth(true), operations.last().map_or(0, |last| last.line));
            let (reads, results) = Default::default();
            operations.push(Operation {
                action,
                guard,
                line,
                counted: false,
                f64: false,
                reads,
                results,
            });
        }
    }
    for operation in &mut operations {
        match &mut operation.action {
            Action::Branch(target) => *target = starts[*target],
            Action::Switch(_, targets) => targets.iter_mut().for_each(|to| *to = starts[*to]),
            _ => {}
        }
    }
    Ok(Kernel {
        name: function.name.into(),
        operations,
        constants: constants.rows.into(),
        rows: slots.rows,
        predicates: slots.predicates,
        parameters: graph.parameters,
        shared: graph.shared,
        local: graph.local,
        max_threads: function.max_threads,
        required_block: function.required_block,
    })
}

fn operation(mut decoder: Decoder) -> Result<Operation> {
    let d = &mut decoder;
    let float = d.types.iter().any(|element| element.class == Class::Float);
    let action = match d.name {
        "ld" | "ldu" | "st" | "atom" | "red" => Action::Memory(Box::new(memory::access(d)?)),
        "cvta" | "isspacep" => Action::Compute(memory::address(d)?),
        "cvt" => Action::Compute(convert::convert(d)?),
        "mov" | "selp" | "and" | "or" | "xor" | "not" | "shl" | "shr" | "shf" | "lop3" | "prmt"
        | "bfe" | "bfi" | "brev" | "clz" | "popc" | "bfind" | "bmsk" | "szext" | "fns" | "cnot" => {
            Action::Compute(bits::bits(d)?)
        }
        "setp" => {
            let test = if float { float::compare(d)? } else { integer::compare(d)? };
            Action::Compute(test)
        }
        _ => match control::control(d)? {
            Some(action) => action,
            None if float => Action::Compute(float::arithmetic(d)?),
            None => Action::Compute(integer::arithmetic(d)?),
        },
    };
    let f64 = d.types.iter().any(|element| (element.class, element.bits) == (Class::Float, 64))
        && !matches!(d.name, "ld" | "ldu" | "st" | "mov" | "selp");
    let (guard, line) = (d.guard()?, d.instruction.line);
    let [reads, results] = slots::reads_and_results(d.instruction);
    decoder.finish()?;
    Ok(Operation { action, guard, line, counted: true, f64, reads, results })
}
