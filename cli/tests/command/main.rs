//! Tests of the real binary, as a user runs it.

mod boxes;
mod cases;
mod files;
mod gpu;
mod outputs;
mod regions;
mod reports;
mod sandbox;
mod slabs;
mod strict;
