//! Resolves names and inlines calls, which turns a kernel into one graph of basic blocks.

use std::collections::HashMap;

use super::parser::{Function, Module, Statement, Term, Variable};
use super::{Number, Result, Space, Type};
use crate::special;

#[derive(Clone)]
pub enum Operand {
    Register { id: usize, negated: bool },
    Special(u32),
    Number(Number),
    Symbol(Space, u64),
    Blocks(Vec<usize>),
    Sink,
    List(Vec<Operand>),
    Address(Box<Operand>, u64),
}

pub struct Instruction<'a> {
    pub guard: Option<Operand>,
    pub opcode: &'a str,
    pub operands: Vec<Operand>,
    pub line: u32,
    /// In a called function, whose parameters live in local memory.
    pub called: bool,
}

#[derive(Default)]
pub struct Block<'a> {
    pub instructions: Vec<Instruction<'a>>,
    /// Where the lanes go that do not branch.
    pub next: Option<usize>,
}

/// A variable in shared, local or parameter memory.
#[derive(Clone, Copy)]
pub struct Region {
    pub address: u64,
    pub bytes: u64,
    /// Its offset in the emulator's storage, which has no gaps.
    pub storage: u64,
}

/// The variables of one space. Their addresses have gaps, so that an overrun of one is caught.
#[derive(Clone, Default)]
pub struct Layout {
    pub regions: Vec<Region>,
    /// The size on a real card.
    pub bytes: u64,
}

impl Layout {
    const GAP: u64 = 1 << 17;
    /// Where every `.extern .shared` array starts: below the first variable, with room for 64 KiB.
    const DYNAMIC: u64 = 1024;

    fn add(&mut self, variable: &Variable) -> u64 {
        self.bytes = self.bytes.next_multiple_of(variable.align) + variable.bytes;
        let end = self.regions.last().map_or(0, |last| last.address + last.bytes);
        // No better aligned than declared, so that code which assumes more is caught.
        let address = (end + Self::GAP).next_multiple_of(Self::GAP) + variable.align;
        self.place(address, variable.bytes);
        address
    }

    fn place(&mut self, address: u64, bytes: u64) {
        self.regions.push(Region { address, bytes, storage: self.storage() + address % 16 });
    }

    pub fn with_dynamic(&self, bytes: u64) -> Self {
        let mut layout = self.clone();
        layout.place(Self::DYNAMIC, bytes);
        layout
    }

    pub fn storage(&self) -> u64 {
        self.regions.last().map_or(0, |last| (last.storage + last.bytes).next_multiple_of(16))
    }
}

#[derive(Default)]
pub struct Graph<'a> {
    /// Block 0 is the entry.
    pub blocks: Vec<Block<'a>>,
    pub registers: Vec<Type>,
    pub parameters: Layout,
    pub shared: Layout,
    pub local: Layout,
}

type Names = HashMap<String, Operand>;

/// `globals` has the addresses of the module's `.global` and `.const` variables.
pub fn inline<'a>(
    module: &'a Module<'a>,
    kernel: &'a Function<'a>,
    globals: &HashMap<&str, u64>,
) -> Result<Graph<'a>> {
    let global =
        |(name, &at): (&&str, &u64)| (name.to_string(), Operand::Symbol(Space::Global, at));
    let mut inliner = Inliner {
        module,
        graph: Graph::default(),
        current: 0,
        module_names: globals.iter().map(global).collect(),
        scopes: Vec::new(),
        callers: Vec::new(),
    };
    inliner.new_block();
    let parameters = kernel.parameters.iter().map(|parameter| {
        let address = inliner.graph.parameters.add(parameter);
        (parameter.name.to_string(), Operand::Symbol(Space::Param, address))
    });
    inliner.scopes = vec![parameters.collect()];
    inliner.scope(&kernel.body)?;
    inliner.push(None, "exit", Vec::new(), 0);
    Ok(inliner.graph)
}

struct Inliner<'a> {
    module: &'a Module<'a>,
    graph: Graph<'a>,
    current: usize,
    module_names: Names,
    scopes: Vec<Names>,
    /// The functions being inlined, each with the block that it returns to.
    callers: Vec<(&'a str, usize)>,
}

impl<'a> Inliner<'a> {
    fn new_block(&mut self) -> usize {
        self.graph.blocks.push(Block::default());
        self.graph.blocks.len() - 1
    }

    fn fall_into(&mut self, block: usize) {
        self.graph.blocks[self.current].next = Some(block);
        self.current = block;
    }

    fn push(&mut self, guard: Option<Operand>, opcode: &'a str, operands: Vec<Operand>, line: u32) {
        let (guarded, called) = (guard.is_some(), !self.callers.is_empty());
        let instruction = Instruction { guard, opcode, operands, line, called };
        self.graph.blocks[self.current].instructions.push(instruction);
        if matches!(opcode.split('.').next(), Some("bra" | "brx" | "exit" | "trap")) {
            let next = self.new_block();
            self.graph.blocks[self.current].next = guarded.then_some(next);
            self.current = next;
        }
    }

    fn declare(&mut self, variable: &Variable) -> Operand {
        match variable.space {
            Space::Shared if variable.external => Operand::Symbol(Space::Shared, Layout::DYNAMIC),
            Space::Shared => Operand::Symbol(Space::Shared, self.graph.shared.add(variable)),
            _ => Operand::Symbol(Space::Local, self.graph.local.add(variable)),
        }
    }

    fn declarations(&mut self, body: &[Statement]) -> Names {
        let mut names = Names::new();
        for statement in body {
            match statement {
                Statement::Registers(name, count, element) => {
                    for index in 0..count.unwrap_or(1) {
                        let suffix = count.map_or(String::new(), |_| index.to_string());
                        let id = self.graph.registers.len();
                        self.graph.registers.push(*element);
                        names.insert(
                            format!("{name}{suffix}"),
                            Operand::Register { id, negated: false },
                        );
                    }
                }
                Statement::Variable(variable) => {
                    names.insert(variable.name.into(), self.declare(variable));
                }
                Statement::Label(name) => {
                    names.insert(name.to_string(), Operand::Blocks(vec![self.new_block()]));
                }
                _ => {}
            }
        }
        names
    }

    fn scope(&mut self, body: &'a [Statement<'a>]) -> Result<()> {
        let names = self.declarations(body);
        let depth = self.scopes.len();
        self.scopes.push(names);
        for statement in body {
            match statement {
                Statement::Scope(inner) => self.scope(inner)?,
                Statement::Label(name) => {
                    let block = self.label(&Term::Name(name, 0))?;
                    self.fall_into(block);
                }
                Statement::BranchTargets(name, labels) => {
                    let blocks =
                        labels.iter().map(|label| self.label(label)).collect::<Result<_>>()?;
                    self.scopes[depth].insert(name.to_string(), Operand::Blocks(blocks));
                }
                Statement::Instruction { guard, opcode, operands, line } => self
                    .instruction(guard.as_ref(), opcode, operands, *line)
                    .map_err(|error| format!("PTX line {line}: {error}"))?,
                Statement::Registers(..) | Statement::Variable(_) => {}
            }
        }
        self.scopes.pop();
        Ok(())
    }

    fn instruction(
        &mut self,
        guard: Option<&Term>,
        opcode: &'a str,
        operands: &[Term],
        line: u32,
    ) -> Result<()> {
        let guard = guard.map(|guard| self.operand(guard)).transpose()?;
        match (opcode, self.callers.last()) {
            ("call" | "call.uni", _) => self.call(guard, operands, line)?,
            ("ret" | "ret.uni", Some(&(_, after))) => {
                self.push(guard, "bra", vec![Operand::Blocks(vec![after])], line);
            }
            ("ret" | "ret.uni", None) => self.push(guard, "exit", Vec::new(), line),
            _ => {
                let operands = self.operands(operands)?;
                self.push(guard, opcode, operands, line);
            }
        }
        Ok(())
    }

    fn call(&mut self, guard: Option<Operand>, operands: &[Term], line: u32) -> Result<()> {
        let (results, name, arguments): (&[Term], _, &[Term]) = match operands {
            [Term::Name(name, 0)] => (&[], name, &[]),
            [Term::Name(name, 0), Term::List(arguments)] => (&[], name, arguments),
            [Term::List(results), Term::Name(name, 0)] => (results, name, &[]),
            [Term::List(results), Term::Name(name, 0), Term::List(arguments)] => {
                (results, name, arguments)
            }
            _ => return Err("indirect calls are not supported".into()),
        };
        let callee = self.module.functions.iter().find(|function| function.name == *name);
        let callee = callee.ok_or(format!("call of `{name}`, which the module does not define"))?;
        if self.callers.iter().any(|(caller, _)| caller == name) {
            return Err(format!("`{name}` is recursive, which is not supported"));
        }
        if (results.len(), arguments.len()) != (callee.results.len(), callee.parameters.len()) {
            return Err(format!("the call does not match the parameters of `{name}`"));
        }
        let mut names = Names::new();
        let formal = callee.results.iter().chain(&callee.parameters);
        for (variable, actual) in formal.zip(results.iter().chain(arguments)) {
            names.insert(variable.name.into(), self.operand(actual)?);
        }
        let after = self.new_block();
        if let Some(Operand::Register { id, negated }) = guard {
            let skip = Operand::Register { id, negated: !negated };
            self.push(Some(skip), "bra", vec![Operand::Blocks(vec![after])], line);
        }
        let outer = std::mem::replace(&mut self.scopes, vec![names]);
        self.callers.push((callee.name, after));
        self.scope(&callee.body)?;
        self.callers.pop();
        self.scopes = outer;
        self.fall_into(after);
        Ok(())
    }

    fn label(&mut self, term: &Term) -> Result<usize> {
        match self.operand(term)? {
            Operand::Blocks(blocks) if blocks.len() == 1 => Ok(blocks[0]),
            _ => Err("expected a label".into()),
        }
    }

    fn name(&mut self, name: &str) -> Result<Operand> {
        let scoped = self.scopes.iter().rev().find_map(|names| names.get(name));
        if let Some(operand) = scoped.or(self.module_names.get(name)) {
            return Ok(operand.clone());
        }
        // A module's shared variable takes room only in the kernels that use it.
        if let Some(variable) = self.module.variables.iter().find(|variable| variable.name == name)
        {
            let operand = self.declare(variable);
            self.module_names.insert(name.into(), operand.clone());
            return Ok(operand);
        }
        match name {
            "_" => Ok(Operand::Sink),
            "WARP_SZ" => Ok(Operand::Number(Number::Bits(32))),
            _ => special::row(name).map(Operand::Special).ok_or(format!("unknown name `{name}`")),
        }
    }

    fn operands(&mut self, terms: &[Term]) -> Result<Vec<Operand>> {
        terms.iter().map(|term| self.operand(term)).collect()
    }

    fn operand(&mut self, term: &Term) -> Result<Operand> {
        Ok(match term {
            Term::Name(name, offset) => match self.name(name)? {
                Operand::Symbol(space, at) => Operand::Symbol(space, at.wrapping_add(*offset)),
                operand if *offset == 0 => operand,
                _ => return Err(format!("`{name}` takes no offset here")),
            },
            Term::Not(name) => match self.name(name)? {
                Operand::Register { id, .. } => Operand::Register { id, negated: true },
                _ => return Err(format!("`{name}` is not a predicate")),
            },
            Term::Number(number) => Operand::Number(*number),
            Term::List(terms) => Operand::List(self.operands(terms)?),
            Term::Address(inner) => match **inner {
                Term::Name(name, offset) => Operand::Address(Box::new(self.name(name)?), offset),
                _ => Operand::Address(Box::new(self.operand(inner)?), 0),
            },
            Term::Masked(..) => return Err("a mask belongs in an initialiser".into()),
        })
    }
}
