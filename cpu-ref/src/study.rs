//! Other ways to a stream, for benchmarks and tests.

use lopc_format::header::{Body, Header};
use lopc_format::{Error, stream};

use crate::container::Output;
use crate::solve::{self, Subbins};
use crate::{Cpu, dense, fast, range};

/// What to do differently.
#[derive(Clone, Copy)]
pub enum Study {
    /// `fast` with the paper's solver.
    PaperSolver,
    /// `fast` with all subbins zero, which keeps no order.
    BinsAlone,
    /// `dense` in tiles, even where packing the field as `fast` would be shorter.
    TilesAlone,
}

/// Like [`crate::compress`]. The header must name the codec that the study is about.
pub fn compress(cpu: &Cpu, study: Study, header: &Header, values: &[u8]) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let output = Output::Growing(&mut bytes);
    with_real!(header.value_type, |T| {
        let values: &[T] = bytemuck::cast_slice(values);
        let header = range::surveyed(cpu, stream::begin(header)?, values, None);
        match (study, &header.body) {
            (Study::PaperSolver, Body::Fast(own)) => {
                fast::compress_with(cpu, header, own, values, output, solve::paper::subbins)
            }
            (Study::BinsAlone, Body::Fast(own)) => {
                fast::compress_with(cpu, header, own, values, output, |_, _| Ok(Subbins::zero()))
            }
            (Study::TilesAlone, Body::Dense(own)) => {
                dense::compress_with(cpu, header, own, values, output, false)
            }
            _ => panic!("the study is about another codec"),
        }
        .map(drop)
    })?;
    Ok(bytes)
}
