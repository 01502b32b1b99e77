//! Executes loads, stores and atomics.

use super::cells::{Cells, Payload, Request};
use super::cost;
use super::heap::Kind;
use super::machine::{Block, Machine};
use super::reached::Touched;
use super::shared::Touch;
use super::warp::Warp;
use crate::fault::{Fault, LaneFault, LaneResult, Status};
use crate::kernel::{Access, Atomic, Direction, extend};
use crate::ptx::Space;
use crate::ptx::inline::{Layout, Region};
use crate::vector::{LANES, Registers, Row, Slot, ballot, each, first, members, vectorised};

/// One access under way.
struct Transfer<'a> {
    access: &'a Access,
    payload: Payload,
    changed: bool,
}

impl Access {
    /// Returns whether memory may have changed.
    #[inline]
    pub fn run(
        &self,
        machine: &mut Machine,
        block: &mut Block,
        warp: &mut Warp,
        lanes: u32,
    ) -> LaneResult<bool> {
        let run = vectorised(
            #[inline(always)]
            || self.run_inline(machine, block, warp, lanes),
        );
        run.map_err(|fault| self.explain(fault, &warp.registers))
    }

    #[inline(always)]
    fn run_inline(
        &self,
        machine: &mut Machine,
        block: &mut Block,
        warp: &mut Warp,
        lanes: u32,
    ) -> LaneResult<bool> {
        let addresses = self.addresses(&warp.registers);
        let misaligned = lanes & ballot(|lane| addresses[lane] & (self.bytes as u64 - 1) != 0);
        if misaligned != 0 {
            return Err(Status::MisalignedAddress.in_lane(first(misaligned), "misaligned access"));
        }
        let mut transfer = Transfer { access: self, payload: Payload::default(), changed: false };
        if let Direction::Store = self.direction {
            self.pack(&warp.registers, &mut transfer.payload);
        }
        let mut rest = lanes;
        while rest != 0 {
            rest &= !transfer.serve_first(machine, block, warp, &addresses, rest)?;
        }
        if !matches!(self.direction, Direction::Store) {
            self.unpack(&transfer.payload, &mut warp.registers, lanes);
        }
        if self.release || self.acquire {
            machine.order(block, warp.index, [self.release, self.acquire], self.device);
        }
        Ok(transfer.changed)
    }

    /// Generic ones.
    #[inline(always)]
    fn addresses(&self, registers: &Registers) -> [u64; LANES] {
        let (bases, window) = (registers.extended(self.base), self.space.map_or(0, Space::window));
        let mask = if self.base.wide { u64::MAX } else { u32::MAX.into() };
        each(|lane| (bases[lane].wrapping_add(self.offset) & mask).wrapping_add(window))
    }

    #[cold]
    fn explain(&self, mut error: Box<LaneFault>, registers: &Registers) -> Box<LaneFault> {
        let generic = self.addresses(registers)[error.lane];
        let space = self.space.unwrap_or(Space::of(generic));
        let verb = match self.direction {
            Direction::Load => "load",
            Direction::Store => "store",
            Direction::Atomic(_) => "atomic",
        };
        let (bytes, address) = (self.bytes, generic.wrapping_sub(space.window()));
        error.fault.message +=
            &format!(": {space:?} {verb} of {bytes} bytes at {address:#x}").to_lowercase();
        error
    }

    /// Where each element's halves lie in a payload: the register, its half, the word and the bit.
    #[inline(always)]
    fn places(&self) -> impl Iterator<Item = (Slot, usize, u32)> {
        let bits = self.element.bits;
        (0..)
            .zip(&self.data)
            .map(move |(index, &slot)| (slot, (index * bits / 32) as usize, index * bits % 32))
    }

    #[inline(always)]
    fn pack(&self, registers: &Registers, payload: &mut Payload) {
        let mask = u32::MAX >> 32u32.saturating_sub(self.element.bits);
        for (slot, word, shift) in self.places() {
            let (packed, row) = (payload[word], registers.row(slot, 0));
            payload[word] = Row(each(|lane| packed[lane] | (row[lane] & mask) << shift));
            if self.element.bits == 64 {
                payload[word + 1] = *registers.row(slot, 1);
            }
        }
    }

    #[inline(always)]
    fn unpack(&self, payload: &Payload, registers: &mut Registers, lanes: u32) {
        let (bits, signed) = (self.element.bits, self.element.signed());
        for (slot, word, shift) in self.places() {
            let low = each(|lane| {
                extend((payload[word][lane] >> shift).into(), bits.min(32), signed) as u32
            });
            registers.set_row(slot, 0, low, lanes);
            if bits == 64 {
                registers.set_row(slot, 1, payload[word + 1].0, lanes);
            } else if slot.wide {
                let high = each(|lane| if signed { (low[lane] as i32 >> 31) as u32 } else { 0 });
                registers.set_row(slot, 1, high, lanes);
            }
        }
    }
}

#[inline(always)]
fn variable(layout: &Layout, address: u64, bytes: u64) -> Result<Region, Fault> {
    let holds = |region: &&Region| {
        region
            .bytes
            .checked_sub(bytes)
            .is_some_and(|last| address.wrapping_sub(region.address) <= last)
    };
    let region = layout.regions.iter().find(holds);
    region.copied().ok_or_else(|| Status::IllegalAddress.because("out of bounds of every variable"))
}

impl Transfer<'_> {
    /// Serves the first of `lanes` and all others in its variable or allocation; returns those.
    #[inline(always)]
    fn serve_first(
        &mut self,
        machine: &mut Machine,
        block: &mut Block,
        warp: &mut Warp,
        addresses: &[u64; LANES],
        lanes: u32,
    ) -> LaneResult<u32> {
        let (access, leader) = (self.access, first(lanes));
        let (bytes, loads) = (access.bytes as u64, matches!(access.direction, Direction::Load));
        let space = access.space.unwrap_or(Space::of(addresses[leader]));
        let address = addresses[leader].wrapping_sub(space.window());
        let blame = |fault| Box::new(LaneFault { lane: leader, fault });
        let kernel = &machine.launch.kernel;
        let mut allocation = None;
        let (region, stride) = match space {
            Space::Global => {
                let touched = machine.memory.find(address, bytes).map_err(blame)?;
                let found = allocation.insert(touched).allocation;
                (Region { address: found.start, bytes: found.bytes, storage: found.storage }, 0)
            }
            Space::Shared => (variable(&machine.shared, address, bytes).map_err(blame)?, 0),
            Space::Param => (variable(&kernel.parameters, address, bytes).map_err(blame)?, 0),
            Space::Local => {
                (variable(&kernel.local, address, bytes).map_err(blame)?, kernel.local.storage())
            }
        };
        let within = each(|lane| addresses[lane].wrapping_sub(region.address + space.window()));
        let group = lanes & ballot(|lane| within[lane] <= region.bytes - bytes);
        let within = each(|lane| within[lane] as u32);
        let (storage, stride) = (region.storage as u32, stride as u32);
        let offsets = each(|lane| within[lane].wrapping_add(storage + lane as u32 * stride));
        let request = Request::new(group, offsets, access.bytes);

        let read_only = space == Space::Param
            || allocation.as_ref().is_some_and(|it| it.allocation.kind == Kind::Constant);
        if read_only && !loads {
            return Err(Status::IllegalAddress.in_lane(leader, "write to read-only memory"));
        }
        let (stores, counters) =
            (matches!(access.direction, Direction::Store), &mut machine.counters);
        let reads = !stores
            && !matches!(access.direction, Direction::Atomic(Atomic { overwrites: true, .. }));
        let mut cells;
        let words = match (allocation, space) {
            (Some(Touched { allocation, first_epoch }), _) => {
                if allocation.kind != Kind::Constant {
                    *match access.direction {
                        Direction::Load => &mut counters.sectors_read,
                        Direction::Store => &mut counters.sectors_written,
                        Direction::Atomic(_) => &mut counters.sectors_atomic,
                    } += cost::sectors(&within, group);
                }
                cells = allocation.cells();
                let visibility = &mut machine.visibility;
                let recent = if reads { all_written(&cells, &request, first_epoch)? } else { 0 };
                if recent != 0 && !access.strong {
                    visibility.check(
                        &block.viewer,
                        (&cells, first_epoch),
                        &request,
                        recent,
                        access.non_coherent,
                    )?;
                }
                if !loads {
                    cells.mark(&request, first_epoch + visibility.epoch(&mut block.viewer));
                }
                &mut cells.words
            }
            (_, Space::Shared) => {
                counters.bank_conflicts += cost::bank_conflicts(&request);
                let (strong, stored) = (access.strong, stores.then_some(&self.payload));
                let touch = Touch { warp: warp.index, reads, writes: !loads, strong, stored };
                block.shared.touch(&request, &touch)?;
                &mut block.shared.words
            }
            (_, Space::Local) => {
                if reads && !access.may_be_unwritten {
                    all_written(&warp.local, &request, 0)?;
                }
                if !loads {
                    warp.local.mark(&request, 0);
                }
                &mut warp.local.words
            }
            _ => &mut machine.parameters,
        };
        match &access.direction {
            Direction::Load => request.load(words, &mut self.payload),
            Direction::Store => {
                request.store(words, &self.payload);
                self.changed |= space != Space::Local;
            }
            Direction::Atomic(atomic) => {
                let first_served = machine.random.below(LANES as u64) as u32;
                self.update(atomic, &request, words, &warp.registers, first_served);
            }
        }
        Ok(group)
    }

    /// Lanes take their turns from `first_served` on, so that nothing can count on lane order.
    #[inline(always)]
    fn update(
        &mut self,
        atomic: &Atomic,
        request: &Request,
        words: &mut [u32],
        registers: &Registers,
        first_served: u32,
    ) {
        let (b, c) =
            (registers.extended(atomic.operands[0]), registers.extended(atomic.operands[1]));
        let mask = u64::MAX >> (64 - self.access.element.bits);
        for turn in members(request.lanes.rotate_right(first_served)) {
            let lane = (turn + first_served as usize) % LANES;
            let old = request.get(words, lane);
            let new = (atomic.update)(old, b[lane] & mask, c[lane] & mask) & mask;
            request.set(words, lane, new);
            self.changed |= new != old;
            (self.payload[0][lane], self.payload[1][lane]) = (old as u32, (old >> 32) as u32);
        }
    }
}

/// Returns the lanes whose words were written in `epoch` or later.
#[inline(always)]
fn all_written(cells: &Cells, request: &Request, epoch: u32) -> LaneResult<u32> {
    match cells.survey(request, epoch) {
        [0, recent] => Ok(recent),
        [unwritten, _] => Err(Status::LaunchFailed.in_lane(first(unwritten), "uninitialised read")),
    }
}
