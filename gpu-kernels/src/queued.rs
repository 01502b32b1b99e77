//! What the host does before and after a call's kernels, for a call that may neither wait nor copy
//! across the bus. Each kernel takes one block.

use crate::Global;
use crate::block::{self, Exchange};
use crate::control::{Control, HEADER_ROOM};
use crate::memory::Shared;
use crate::outcome::{Outcome, Status};

/// A header as a kernel's argument.
pub type HeaderWords = [u64; HEADER_ROOM / 8];

/// Puts a header into control words that are zero.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct SetHeader {
    /// The call's control words.
    pub control: Global<Control>,
    /// The header, and zeros after it.
    pub header: HeaderWords,
}

kernels!(SetHeader; set_header: Exchange => set_header_words);

#[inline(always)]
unsafe fn set_header_words(args: &SetHeader, _: Shared<Exchange>) {
    if block::thread() == 0 {
        let words = args.control.header::<u64>(0);
        unroll!(args.header.len().div_ceil(16), |group| unroll!(16, |member| {
            if let Some(&word) = args.header.get(16 * group + member) {
                words.at((16 * group + member) as u32).store(word);
            }
        }));
    }
}

/// Tells the length in the control words' header, and the gravest thing that went wrong.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Conclude {
    /// The call's control words.
    pub control: Global<Control>,
    /// The room that there was for the stream.
    pub capacity: u64,
    /// Gets the result.
    pub outcome: Global<Outcome>,
}

kernels!(Conclude; conclude: Exchange => tell);

#[inline(always)]
unsafe fn tell(&Conclude { control, capacity, outcome }: &Conclude, _: Shared<Exchange>) {
    if block::thread() == 0 {
        let bytes = control.stream_bytes().load();
        let (refusal, damage) =
            (field!(control, Control, refusal).load(), field!(control, Control, damage).load());
        let status = match () {
            () if refusal != 0 => refusal,
            () if damage != 0 => Status::Damaged as u32,
            () if bytes > capacity => Status::OutputTooSmall as u32,
            () => Status::Ok as u32,
        };
        outcome.tell(status, bytes);
    }
}
