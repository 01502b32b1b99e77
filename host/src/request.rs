//! What a compression is asked for.

use lopc_format::header::Header;
use lopc_format::strict::layout::Block;

/// A field's description and the user's choices, all checked.
#[derive(Clone, Copy)]
pub struct Request {
    /// The header that the stream begins with, before the kernels fill it in.
    pub header: Header,
    /// The shape of the values. Only with `strict` can it differ from the header's.
    pub block: Block,
    /// For `strict`: the keys of the ends of the range that a NOA is a share of, if they are known.
    pub key_range: Option<[i64; 2]>,
}

impl Request {
    /// For values of the header's own shape.
    pub fn whole(header: Header) -> Self {
        Self { header, block: Block::whole(header.shape), key_range: None }
    }

    /// The size of the values.
    pub(crate) fn value_bytes(&self) -> u64 {
        self.block.shape.points() * self.header.value_type.bytes() as u64
    }
}
