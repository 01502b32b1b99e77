//! The model: from counts to its table and its chunk, and back.

use lopc_format::dense::model::{self, COLUMNS, ROWS, TOKEN_ROWS};

use super::Arguments;
use super::tables::{EDGE_CONTEXTS, Sums, TOKEN_SYMBOLS};
use crate::block::{self, Exchange, in_block};
use crate::intrinsics::sync_threads;
use crate::memory::Shared;

/// The model's chunk, between the table and the stream.
#[repr(C)]
struct Memory {
    exchange: Exchange,
    chunk: [u32; model::MAX_STORED_BYTES / 4],
}
stage! {
    /// Completes the model from the counts, and writes its chunk. One block.
    WriteModel; dense_write_model: Memory => write
}

stage! {
    /// Checks the index and the checksums, and reads the model. A block for each chunk.
    OpenChunks; dense_open_chunks: Memory => open
}

#[inline(always)]
unsafe fn write(WriteModel(args): &WriteModel, memory: Shared<Memory>) {
    let (exchange, words) =
        (field!(memory, Memory, exchange), field!(memory, Memory, chunk).items());
    let (counts, table) = (field!(args.sums, Sums, counts).items(), args.model.table());
    in_block(
        TOKEN_SYMBOLS,
        #[inline(always)]
        |symbol| {
            table
                .at((TOKEN_ROWS * COLUMNS) as u32 + symbol)
                .store(model::count_code(counts.at(symbol).load()));
        },
    );
    in_block(
        EDGE_CONTEXTS,
        #[inline(always)]
        |context| {
            let counts = counts.at(TOKEN_SYMBOLS as u32 + 2 * context);
            args.model.odds(context).store(model::odds(counts.load(), counts.at(1).load()));
        },
    );
    sync_threads();
    args.model.share_slots();

    let (row, bytes) = (table.at(block::thread() * COLUMNS as u32), words.cast::<u8>());
    let mut length = if block::thread() < ROWS as u32 { COLUMNS as u32 } else { 0 };
    while length > 0 && row.at(length - 1).load() == 0 {
        length -= 1;
    }
    let (before, total) = block::places(length, exchange);
    let (end, padded) = (ROWS as u32 + total, (ROWS as u32 + total).next_multiple_of(4));
    in_block(
        ROWS,
        #[inline(always)]
        |number| bytes.at(number).store(length as u8),
    );
    in_block(
        (padded - end) as usize,
        #[inline(always)]
        |byte| bytes.at(end + byte).store(0),
    );
    for column in 0..length {
        bytes.at(ROWS as u32 + before + column).store(row.at(column).load());
    }
    args.container.announce(0, padded);
    if let Some(mut chunk) = args.container.place(0, padded, exchange) {
        chunk.write(padded / 4, |word| words.at(word).load());
        args.container.seal(&chunk, exchange);
    }
}

#[inline(always)]
unsafe fn open(OpenChunks(args): &OpenChunks, memory: Shared<Memory>) {
    let (exchange, words) =
        (field!(memory, Memory, exchange), field!(memory, Memory, chunk).items());
    let number = args.container.take_chunk(exchange);
    let Some(mut chunk) = args.container.open(number, exchange) else { return };
    while chunk.summed < chunk.bytes / 4 {
        let end = (chunk.bytes / 4).min(chunk.summed + model::MAX_STORED_BYTES as u32 / 4);
        chunk.read(chunk.summed, end, words);
        sync_threads();
    }
    let is_well_formed = number != 0 || read(args, words.cast(), chunk.bytes, exchange);
    args.container.check(&chunk, is_well_formed, exchange);
}

/// Fills the tables from the model's chunk, unless that is malformed.
#[inline(always)]
unsafe fn read(
    args: &Arguments,
    bytes: Shared<u8>,
    stored: u32,
    exchange: Shared<Exchange>,
) -> bool {
    if !(ROWS as u32..=model::MAX_STORED_BYTES as u32).contains(&stored) {
        return false;
    }
    let number = block::thread();
    let length = if number < ROWS as u32 { bytes.at(number).load().into() } else { 0 };
    let (before, total) = block::places(length, exchange);
    let longest = block::reduce(length, exchange, Ord::max);
    if longest > COLUMNS as u32 || (ROWS as u32 + total).next_multiple_of(4) != stored {
        return false;
    }
    for column in 0..length {
        let byte = bytes.at(ROWS as u32 + before + column).load();
        args.model.table().at(number * COLUMNS as u32 + column).store(byte);
    }
    sync_threads();
    args.model.share_slots();
    true
}
