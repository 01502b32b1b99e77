//! Makes a stream of slabs, one slab at a time.

use lopc_format::header::Header;
use lopc_format::slabs::{
    Cuts, MAX_TABLE_BYTES, SLAB_CHECKSUM_BYTES, first_slab_offset, slab_checksum,
};

use super::field::Field;
use super::partition::Partition;
use crate::compress::compress;
use crate::error::{Error, Result};
use crate::info::Info;
use crate::options::{Bound, Codec, Options};
use crate::value::Float;

/// The stream is [`Self::front`], as it is after the last slab, and then all that [`Self::pack`] gave.
pub struct Packer {
    header: Header,
    table: Vec<u8>,
    cuts: Cuts,
    packed: u32,
    /// For each slab, but for its ghost cells.
    pub options: Options,
}

impl Packer {
    /// `epsilon` is what the bound comes to on the whole field, once that is known.
    pub fn new(field: &Field, partition: &Partition, epsilon: Option<f64>) -> Result<Self> {
        let cuts = partition
            .cuts
            .ok_or_else(|| Error::invalid("a field in one piece has no slabs; use `compress`"))?;
        let (mut header, mut options) = (field.header, field.options.clone());
        if let Bound::Noa(_) = options.bound {
            header.epsilon = epsilon.unwrap_or(0.0);
            options.bound = Bound::Abs(header.epsilon);
        }
        if options.codec == Codec::Dense {
            options.seams = (0..partition.shape.len())
                .filter(|axis| cuts.seams(header.seams) >> axis & 1 == 1)
                .collect();
        }
        let table = cuts.write(&mut header, &mut [0; MAX_TABLE_BYTES]).to_vec();
        header.stream_bytes = first_slab_offset(&header);
        Ok(Self { header, table, cuts, packed: 0, options })
    }

    /// Compresses the values of the next slab, as [`Field::describe`] has it. Returns the slab's checksum and its stream.
    pub fn pack<T: Float>(
        &mut self,
        values: &[T],
        (shape, options): &(Vec<usize>, Options),
    ) -> Result<([u8; SLAB_CHECKSUM_BYTES], Vec<u8>)> {
        let stream = compress(values, shape, options)?;
        // What a decoder would refuse must not be written.
        self.cuts.check_slab(&self.header, self.packed, &Header::read(&stream)?)?;
        let checksum = slab_checksum(self.packed, &stream);
        self.header.stream_bytes += (checksum.len() + stream.len()) as u64;
        self.packed += 1;
        Ok((checksum, stream))
    }

    /// The header and the table of cuts. Their length never changes.
    pub fn front(&self) -> Vec<u8> {
        let mut front = vec![0; self.header.bytes()];
        self.header.write(&mut front);
        front.extend(&self.table);
        front
    }

    /// The bytes of the stream so far.
    pub fn length(&self) -> u64 {
        self.header.stream_bytes
    }

    /// Describes the stream so far.
    pub fn info(&self) -> Result<Info> {
        Info::of(&self.header)
    }
}
