//! What all stages of `dense` need from the header, worked out once.

use lopc_format::dense::tile::Tiling;
use lopc_format::dense::{Parameters, Quantizer, seams};
use lopc_format::header::Header;
use lopc_format::{Error, Missing};

use crate::{Cpu, Real, memory};

/// What every stage needs to know about a field.
pub struct Setup<T: Real> {
    pub tiling: Tiling,
    pub quantizer: Quantizer<T>,
    pub missing: Missing<T>,
    /// For each point, whether it is on a seam. Empty without seams.
    pub seams: Vec<bool>,
}

impl<T: Real> Setup<T> {
    pub fn new(cpu: &Cpu, header: &Header, parameters: &Parameters) -> Result<Self, Error> {
        Ok(Self {
            tiling: Tiling::new(header.grid()?),
            quantizer: Quantizer::of(header, parameters),
            missing: Missing::of(header),
            seams: seam_marks(cpu, header)?,
        })
    }
}

/// For each point, whether it is on a seam. Empty without seams.
fn seam_marks(cpu: &Cpu, header: &Header) -> Result<Vec<bool>, Error> {
    let (grid, lengths) = (header.grid()?, header.shape.lengths());
    let mut marks = memory::zeroed(if header.seams == 0 { 0 } else { grid.points as usize })?;
    let contains = |index: usize| {
        let length = |axis: u32| lengths[axis as usize] as u32;
        seams::contains(header.seams, lengths.len() as u32, length, index as u32)
    };
    let nx = grid.nx as usize;
    cpu.map_parts(&mut marks, nx, |start, part| {
        for (start, row) in (start..).step_by(nx).zip(part.chunks_mut(nx)) {
            // Only a row's ends can differ from its middle.
            row.fill(contains(start + nx / 2));
            (row[0], row[nx - 1]) = (contains(start), contains(start + nx - 1));
        }
    });
    Ok(marks)
}
