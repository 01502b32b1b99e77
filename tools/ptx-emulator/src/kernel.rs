//! A kernel as `decode` makes it and `run` executes it.

use std::sync::Arc;

use crate::ptx::inline::Layout;
use crate::ptx::{Space, Type};
use crate::vector::{Compute, Row, Slot};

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

pub struct Access {
    pub direction: Direction,
    /// None for a generic address.
    pub space: Option<Space>,
    pub base: Slot,
    pub offset: u64,
    pub element: Type,
    /// Of all the elements together.
    pub bytes: usize,
    pub data: Vec<Slot>,
    /// Atomic, volatile or with an ordering.
    pub strong: bool,
    pub acquire: bool,
    pub release: bool,
    /// The ordering reaches past the block.
    pub device: bool,
    pub non_coherent: bool,
    pub may_be_unwritten: bool,
}

pub enum Direction {
    Load,
    Store,
    Atomic(Atomic),
}

pub struct Atomic {
    pub update: fn(u64, u64, u64) -> u64,
    pub operands: [Slot; 2],
    /// The new value does not depend on the old one.
    pub overwrites: bool,
}

pub struct Collective {
    pub exchange: Exchange,
    pub destination: Slot,
    pub predicate: Slot,
    pub members: Slot,
}

#[derive(Clone, Copy)]
pub enum Exchange {
    Barrier,
    Shuffle { mode: Shuffle, value: Slot, lane: Slot, limits: Slot },
    Vote(Vote, Slot),
    Match { all: bool, value: Slot },
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy)]
pub enum Vote {
    All,
    Any,
    Uniform,
    Ballot,
}

/// What `bar.red` adds to a barrier.
pub struct Reduction {
    pub destination: Slot,
    pub to_predicate: bool,
    pub source: Slot,
    /// Of how many threads' predicates hold, and how many threads there are.
    pub result: fn(u32, u32) -> u32,
}

/// The low `bits` of `value`, sign- or zero-extended.
#[inline(always)]
pub fn extend(value: u64, bits: u32, signed: bool) -> u64 {
    let sign = u64::from(signed) << (bits - 1);
    (value & u64::MAX >> (64 - bits) ^ sign).wrapping_sub(sign)
}
