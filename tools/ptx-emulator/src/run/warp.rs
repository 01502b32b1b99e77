//! A warp's registers, and where each of its lanes is.

use super::cells::Cells;
use crate::kernel::Kernel;
use crate::vector::{LANES, Registers, Row, ballot};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Ready,
    SteppedAside,
    /// For other lanes to reach this barrier or warp operation.
    Waiting,
}

/// Lanes that are at the same instruction.
#[derive(Clone, Copy)]
pub struct Path {
    pub pc: usize,
    pub lanes: u32,
    pub state: State,
}

pub struct Warp {
    pub index: usize,
    /// The lanes that the warp started with.
    pub lanes: u32,
    pub registers: Registers,
    pub local: Cells,
    /// The instruction at which the warp last paused or failed.
    pub pc: usize,
    /// Those that it has run for its current block.
    pub instructions: u64,
    /// The registers that global accesses of this round will fill.
    pub in_flight: Vec<usize>,
    pub paths: Vec<Path>,
    pub polls: u32,
    pub loops: u32,
}

impl Warp {
    pub fn new(kernel: &Kernel, index: usize, threads: usize) -> Self {
        let registers = Registers {
            rows: vec![Row([super::cells::POISON; LANES]); kernel.rows],
            predicates: vec![0; kernel.predicates],
            constants: kernel.constants.clone(),
        };
        let lanes = ballot(|lane| index * LANES + lane < threads);
        let local = Cells::new(kernel.local.storage() * LANES as u64);
        Self {
            index,
            lanes,
            registers,
            local,
            pc: 0,
            instructions: 0,
            in_flight: Vec::new(),
            paths: Vec::new(),
            polls: 0,
            loops: 0,
        }
    }

    pub fn restart(&mut self) {
        self.local.marks.fill(0);
        self.instructions = 0;
        self.in_flight.clear();
        self.park(0, self.lanes, State::Ready);
    }

    #[inline]
    pub fn park(&mut self, pc: usize, lanes: u32, state: State) {
        match self.paths.iter_mut().find(|path| path.pc == pc) {
            _ if lanes == 0 => {}
            Some(path) => *path = Path { pc, lanes: path.lanes | lanes, state: State::Ready },
            None => self.paths.push(Path { pc, lanes, state }),
        }
    }

    #[inline]
    pub fn take_path(&mut self) -> Option<Path> {
        let next =
            (0..self.paths.len()).min_by_key(|&at| (self.paths[at].state, self.paths[at].pc))?;
        let path = self.paths.swap_remove(next);
        if path.state == State::SteppedAside {
            let aside = self.paths.iter_mut().filter(|other| other.state == State::SteppedAside);
            aside.for_each(|other| other.state = State::Ready);
        }
        Some(path)
    }
}
