//! From the targets of a tile's points to its code.

use lopc_format::Error;
use lopc_format::strict::correction::{Code, SPECIAL, Symbol, choose};
use lopc_format::strict::history::History;
use lopc_format::strict::levels::{MAX_PASSES, TILE_POINTS};
use lopc_format::strict::number::{self, BIAS_BITS, BIASED_CELLS, Scheme};
use lopc_format::strict::tans::{self, LANES, STATE_BITS, STATES, TOKENS};

use super::bits::Writer;
use super::tables;
use super::walk::{CELL_ROOM, Coding, Pass, Walk, row, shared};
use crate::Isa;
use crate::memory::zeroed;
use crate::simd::vector::{Kind, MAX_WIDTH, Vector};

/// Room for an item for each cell of each pass. Cells that lack a corner make it more than the points.
const RECORDS: usize = 2 * TILE_POINTS + CELL_ROOM;
/// Room for any code: a point takes at most 44 bits.
const CODE_BYTES: usize = 6 * TILE_POINTS;

/// A pass whose points are recorded from `start` on.
#[derive(Clone, Copy)]
struct Recorded {
    start: usize,
    cells: usize,
    bias: i32,
}

pub struct Encoder {
    walk: Walk,
    /// For each point of the tile, what `Head::targets` gives.
    pub targets: Vec<[i32; 2]>,
    /// The targets of a pass.
    unders: Vec<i32>,
    highests: Vec<i32>,
    passes: Vec<Recorded>,
    /// For each point in the order of coding: its table times 16 plus its symbol, and its expected size
    /// in the upper half; or the sign bit if there is no such point. Later, the length of its bits.
    heads: Vec<i32>,
    /// Its number. Later, the lower half of its bits.
    numbers: Vec<i32>,
    upper_halves: Vec<i32>,
    code: Vec<u8>,
}

impl Encoder {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            walk: Walk::new()?,
            targets: zeroed(TILE_POINTS)?,
            unders: zeroed(CELL_ROOM)?,
            highests: zeroed(CELL_ROOM)?,
            passes: Vec::with_capacity(MAX_PASSES),
            heads: zeroed(RECORDS)?,
            numbers: zeroed(RECORDS)?,
            upper_halves: zeroed(RECORDS)?,
            code: zeroed(CODE_BYTES)?,
        })
    }

    /// The code for [`Self::targets`], in whole 32-bit words.
    pub fn encode(&mut self, isa: Isa, coding: &Coding) -> &[u8] {
        with_vector!(isa, |kind| self.choose_codes(kind, coding));
        let states = with_vector!(isa, |kind| self.run_states_backwards(kind));
        let length = vectorised!(isa, self.write(&states, coding.lanes()));
        &self.code[..length]
    }

    #[inline(always)]
    fn choose_codes<V: Vector>(&mut self, _: Kind<V>, coding: &Coding) {
        let Self { walk, targets, unders, highests, passes, heads, numbers, .. } = self;
        let targets: &[_; TILE_POINTS] = targets.as_slice().try_into().expect("its length");
        let (coding, reciprocal, mut start) = (*coding, coding.strides.reciprocal(), 0);
        passes.clear();
        walk.run::<V>(
            &coding,
            false,
            #[inline(always)]
            |pass: Pass| {
                fetch(targets, &pass, unders, highests);
                let (unders, highests) = (row(shared(unders), 0), row(shared(highests), 0));
                let (heads, numbers) = (row(shared(heads), start), row(shared(numbers), start));
                let (mut growth, mut points) = (V::from(0), V::from(0));
                for at in (0..pass.cells).step_by(V::WIDTH) {
                    let (borders, history) =
                        (V::read(pass.borders, at), History(V::read(pass.histories, at)));
                    let forecast = pass.forecast(&coding, at, borders, history);
                    let Code { symbol, number } =
                        choose(&forecast.0, reciprocal, V::read(unders, at), V::read(highests, at));
                    let (is_absent, stride) = (borders.has(pass.lacking), forecast.0.stride);
                    let (after, expected) = symbol.specialise(
                        #[inline(always)]
                        |symbol| {
                            let code = Code { symbol, number };
                            pass.settle(&coding, at, &forecast, &code);
                            (
                                history.after(&code, stride),
                                number::expected(history, symbol, stride),
                            )
                        },
                    );
                    let after = History(V::pick(is_absent, history.0, after.0));
                    after.0.write(pass.histories, at);
                    growth = growth + (after.size() - history.size());
                    points = points + V::pick(is_absent | symbol.id.is(SPECIAL), 0, 1);
                    let head = history.table(stride) << 4 | symbol.id | (expected + 64) << 16;
                    V::pick(is_absent, i32::MIN, head).write(heads, at);
                    number.write(numbers, at);
                }
                let is_biased = pass.cells >= BIASED_CELLS as usize;
                let bias =
                    if is_biased { number::bias(growth.sum(), points.sum() as u32) } else { 0 };
                passes.push(Recorded { start, cells: pass.cells, bias });
                start += pass.cells.next_multiple_of(MAX_WIDTH);
            },
        );
    }

    /// Replaces each record by its bits, and returns the states that a decoder starts from.
    #[inline(always)]
    fn run_states_backwards<V: Vector>(&mut self, _: Kind<V>) -> [[i32; LANES as usize]; 2] {
        let tables = tables::get();
        let (shares, earlier) = (&tables.shares[..], &tables.states[..]);
        let mut states = [[0; LANES as usize]; 2];
        for (&Recorded { start, cells, bias }, later_passes) in self.passes.iter().rev().zip(0..) {
            let last_round =
                if later_passes == 0 { (cells - 1) & !(LANES as usize - 1) } else { cells };
            let [heads, numbers, upper_halves] =
                [&mut self.heads, &mut self.numbers, &mut self.upper_halves]
                    .map(|items| row(shared(items), start));
            for at in (0..cells.div_ceil(V::WIDTH)).rev().map(|vector| vector * V::WIDTH) {
                let (head, number) = (V::read(heads, at), V::read(numbers, at));
                let (token, raw_bits) = Symbol::new(head & 15).specialise(
                    #[inline(always)]
                    |symbol| {
                        let scheme = Scheme::new(symbol, (head >> 16) - 64, bias);
                        let class = scheme.class(number);
                        (scheme.table * TOKENS as i32 + class, scheme.raw_bits(class))
                    },
                );
                let (is_absent, lane) = (head.below(0), at % LANES as usize);
                let (mut low, mut length) = (V::from(0), V::from(0));
                for (states, token) in states.iter_mut().zip([head & 0xFFFF, token]) {
                    let state = V::load(states, lane);
                    let (bits, place) = tans::encode(state, V::gather(shares, token << 1) & 0xFFFF);
                    let before = V::gather(earlier, (token >> 4) * STATES as i32 + place) & 255;
                    V::pick(is_absent, state, before).store(states, lane);
                    (low, length) = (low | (state & bits.ones()) << length, length + bits);
                }
                // No token follows the last round, so nobody needs the states after it.
                let (low, length) =
                    if at >= last_round { (0.into(), 0.into()) } else { (low, length) };
                let raw = V::pick(is_absent, 0, number & raw_bits.ones());
                V::pick(is_absent, 0, low | raw << length).write(numbers, at);
                raw.shift_down(V::from(32) - length).write(upper_halves, at);
                V::pick(is_absent, 0, length + raw_bits).write(heads, at);
            }
        }
        states
    }

    #[inline(always)]
    fn write(&mut self, states: &[[i32; LANES as usize]; 2], lanes: usize) -> usize {
        let mut writer = Writer::new(&mut self.code);
        for (symbols, classes) in states[0][..lanes].iter().zip(states[1]) {
            writer.put((symbols | classes << STATE_BITS) as u64, 2 * STATE_BITS as u32);
        }
        for &Recorded { start, cells, bias } in &self.passes {
            if cells >= BIASED_CELLS as usize {
                writer.put((bias + 8) as u64, BIAS_BITS);
            }
            let points = start..start + cells;
            let (lengths, lower, upper) = (
                &self.heads[points.clone()],
                &self.numbers[points.clone()],
                &self.upper_halves[points],
            );
            let bits = |point: usize| {
                u64::from(upper[point] as u32) << 32 | u64::from(lower[point] as u32)
            };
            let mut point = 0;
            while point < cells {
                // Four points mostly fit one write, and the writes are what must wait for each other.
                if let (Some(&[a, b, c, d]), Some(four)) =
                    (lengths[point..].first_chunk(), lower[point..].first_chunk::<4>())
                    && (a | b | c | d) < 32
                    && a + b + c + d <= 56
                {
                    let [first, second, third, fourth] = four.map(|bits| u64::from(bits as u32));
                    writer.put(
                        first | second << a | (third | fourth << c) << (a + b),
                        (a + b + c + d) as u32,
                    );
                    point += 4;
                } else {
                    writer.put(bits(point), lengths[point] as u32);
                    point += 1;
                }
            }
        }
        writer.finish()
    }
}

/// Puts the targets of a pass's points side by side.
#[inline(never)]
fn fetch(targets: &[[i32; 2]; TILE_POINTS], pass: &Pass, unders: &mut [i32], highests: &mut [i32]) {
    for ((index, under), highest) in pass.indices[..pass.cells].iter().zip(unders).zip(highests) {
        [*under, *highest] = targets[(index.get() as usize + pass.offset) % TILE_POINTS];
    }
}
