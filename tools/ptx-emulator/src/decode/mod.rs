//! Turns each instruction into an operation that is ready to run. Whatever is not understood, down
//! to a single modifier, fails here, when the module is loaded.

mod bits;
mod control;
mod convert;
mod float;
mod integer;
mod memory;
mod operands;

use std::collections::HashMap;

use crate::kernel::{Action, Kernel, Operation};
use crate::ptx::inline::inline;
use crate::ptx::parser::{Function, Module};
use crate::ptx::{Class, Result, flow, slots};
use crate::vector::Slot;
use operands::{Constants, Decoder};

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
