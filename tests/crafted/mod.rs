//! A `dense` stream that no compressor would write, made by hand from the format's rules.

use lopc::{Bound, Codec, Device, Options};
use lopc_format::dense::model::{self, ROWS, TOKEN_CONTEXTS, TOKEN_ROWS};
use lopc_format::dense::rans::{IDLE, Share};
use lopc_format::extremes::Extremes;
use lopc_format::header::Header;
use lopc_format::stream::Entry;

/// The two tokens that every context of [`one_tile`] offers.
pub const MISSING: Share = Share::new(0, 2048);
pub const SAME_BIN: Share = Share::new(2048, 2048);

/// A direction in [`one_tile`], where every edge has the same odds.
pub fn above(bit: bool) -> Share {
    Share::of_bit(bit, model::frequency_of_one(0))
}

/// Six points in one bin round a missing one, in a 3 × 3 field. No triangle decides an edge of the
/// ring, so its directions can all run one way round.
pub fn ring(is_cycle: bool) -> Vec<u8> {
    // Lane 0 is x = 2. The points (0, 0), (1, 1) and (2, 2) are missing.
    let mut symbols = Vec::new();
    for step in 0..7usize {
        for lane in (0..3).filter(|lane| step.checked_sub(2 * lane).is_some_and(|y| y < 3)) {
            symbols.push((lane, if step - 2 * lane == 2 - lane { MISSING } else { SAME_BIN }));
        }
    }
    // In coding order: (2, 1) to (2, 0), (1, 0) to (2, 0), (1, 2) to (2, 1), (0, 1) to (1, 0),
    // (0, 2) to (1, 2), and (0, 2) to (0, 1).
    let directions = [(0, true), (1, false), (1, true), (2, false), (2, true), (2, !is_cycle)];
    symbols.extend(directions.map(|(lane, bit)| (lane, above(bit))));
    one_tile(&[3, 3], symbols)
}

/// The stream of a small `f32` field with these symbols, each with its lane, in coding order.
pub fn one_tile(shape: &[usize], symbols: Vec<(usize, Share)>) -> Vec<u8> {
    let mut model = vec![0; ROWS];
    model[TOKEN_ROWS..].fill(3);
    model.extend([1, 0, 1].repeat(TOKEN_CONTEXTS));
    model.resize(model.len().next_multiple_of(4), 0);

    let (mut states, mut words) = (vec![IDLE; shape[shape.len() - 1]], Vec::new());
    for (lane, share) in symbols.into_iter().rev() {
        if share.overflows(states[lane]) {
            words.insert(0, states[lane] as u16);
            states[lane] >>= 16;
        }
        states[lane] = share.push(states[lane]);
    }
    let mut tile = vec![0; 4];
    tile.extend(states.iter().flat_map(|state| state.to_le_bytes()));
    tile.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    tile.resize(tile.len().next_multiple_of(4), 0);

    let options = Options::new(Bound::Abs(1.0)).codec(Codec::Dense).rewritable(true);
    let zeros = vec![0f32; shape.iter().product()];
    let mut stream = lopc::compress(&zeros, shape, &options.device(Device::Cpu)).unwrap();
    let mut header = Header::read(&stream).unwrap();
    *header.body.extremes_mut().unwrap() = Extremes::unlimited::<f32>();
    stream.truncate(header.bytes());
    stream
        .extend([Entry::of(0, &model), Entry::of(1, &tile)].into_iter().flat_map(Entry::to_bytes));
    stream.extend([model, tile].concat());
    Header { stream_bytes: stream.len() as u64, ..header }.write(&mut stream);
    stream
}
