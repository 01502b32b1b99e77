//! One module for each subcommand.

pub mod bench;
pub mod compress;
pub mod decompress;
pub mod demo;
pub mod generate;
pub mod info;
pub mod pack;
pub mod round;
pub mod verify;
