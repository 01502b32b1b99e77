//! Finds missing fences between the blocks of a launch.
//!
//! A plain load may see what another block stored only if that block released after the store and
//! this one acquired after that release. The PTX memory model asks for more (the two must also
//! synchronise through one location), so a program that fails this check does have a race.

use super::cells::{Cells, EPOCH_SHIFT, Request};
use crate::fault::{LaneResult, Status};
use crate::vector::members;

/// The stores of one block between two of its releases.
struct Epoch {
    block: u64,
    released_at: u64,
}

#[derive(Default)]
pub struct Visibility {
    epochs: Vec<Epoch>,
    clock: u64,
}

/// One block's part.
#[derive(Default)]
pub struct Viewer {
    pub block: u64,
    open_epoch: Option<usize>,
    acquired_at: u64,
}

impl Viewer {
    pub fn new(block: u64) -> Self {
        Self { block, ..Self::default() }
    }
}

impl Visibility {
    /// The epoch with which to mark the block's stores, counted from the launch's first.
    #[inline]
    pub fn epoch(&mut self, viewer: &mut Viewer) -> u32 {
        let index = viewer.open_epoch.get_or_insert_with(|| {
            self.epochs.push(Epoch { block: viewer.block, released_at: u64::MAX });
            self.epochs.len() - 1
        });
        *index as u32
    }

    pub fn release(&mut self, viewer: &mut Viewer) {
        self.clock += 1;
        if let Some(index) = viewer.open_epoch.take() {
            self.epochs[index].released_at = self.clock;
        }
    }

    pub fn acquire(&self, viewer: &mut Viewer) {
        viewer.acquired_at = self.clock;
    }

    /// `lanes` are those whose words were written in this launch.
    pub fn check(
        &self,
        viewer: &Viewer,
        (cells, first_epoch): (&Cells, u32),
        request: &Request,
        lanes: u32,
        non_coherent: bool,
    ) -> LaneResult {
        for lane in members(lanes) {
            let marks = &cells.marks[request.offsets[lane] as usize / 4..][..request.parts()];
            for index in
                marks.iter().filter_map(|mark| (mark >> EPOCH_SHIFT).checked_sub(first_epoch))
            {
                let Some(epoch) = self.epochs.get(index as usize) else {
                    return Err(
                        Status::LaunchFailed.in_lane(lane, "another launch is writing this")
                    );
                };
                let problem = match epoch.released_at {
                    _ if non_coherent => "in this launch, but `ld.global.nc` may see stale data",
                    _ if epoch.block == viewer.block => continue,
                    u64::MAX => "with no fence or release since",
                    at if at > viewer.acquired_at => {
                        "and released, with no fence or acquire here since"
                    }
                    _ => continue,
                };
                let message = format!("missing fence: block {} wrote this {problem}", epoch.block);
                return Err(Status::LaunchFailed.in_lane(lane, message));
            }
        }
        Ok(())
    }
}
