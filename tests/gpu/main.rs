//! The GPU against the CPU, on a card if there is one and on the emulator otherwise. The first test
//! to start prints which.

mod batches;
mod calls;
#[path = "../strict/cases.rs"]
#[allow(dead_code)]
mod cases;
mod compatibility;
mod corruption;
#[path = "../crafted/mod.rs"]
mod crafted;
mod dense;
mod parity;
mod queued;
mod strict;
mod views;
