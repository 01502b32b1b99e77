//! From a tile's code to the entries of its points.

use bytemuck::{cast_slice, cast_slice_mut};
use lopc_format::Error;
use lopc_format::strict::correction::Correction;
use lopc_format::strict::history::{History, Outlook, TABLES};
use lopc_format::strict::tans::{Decoded, LANES, STATE_BITS};

use super::aligned::Aligned;
use super::plan::{CELL_ROOM, RASTER_ROOM};
use super::tables;
use super::walk::{Coding, Pass, Walk, row, shared, vectors};
use crate::Isa;
use crate::memory;
use crate::simd::vector::{Kind, MAX_WIDTH, Row, Vector};

pub struct Decoder {
    walk: Walk,
    /// The rows of [`Notes`].
    notes: Aligned<i32>,
    /// The tile's code, and zeros after it.
    padded: Vec<i32>,
    raster: Aligned<i32>,
}

/// What a pass's loops hand on, for each cell.
#[derive(Clone, Copy)]
struct Notes<'a> {
    /// First where its table begins, and then its token.
    tokens: &'a Row,
    strides: &'a Row,
    /// First its anchor, and then its correction's size.
    sizes: &'a Row,
    signs: &'a Row,
}

/// The stream of bits, and each lane's state.
struct Reader<'a> {
    words: &'a [i32],
    position: usize,
    states: [i32; LANES as usize],
}

impl Decoder {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            walk: Walk::new()?,
            notes: Aligned::zeroed(4 * CELL_ROOM)?,
            padded: Vec::new(),
            raster: Aligned::zeroed(RASTER_ROOM)?,
        })
    }

    /// The entry of each point, with x fastest; `None` if the code does not end in its last word.
    pub fn decode(
        &mut self,
        isa: Isa,
        coding: &Coding,
        code: &[u8],
    ) -> Result<Option<&[i32]>, Error> {
        self.padded.clear();
        memory::lengthen(&mut self.padded, code.len() / 4 + 2 * MAX_WIDTH)?;
        cast_slice_mut(&mut self.padded)[..code.len()].copy_from_slice(code);
        let end = with_vector!(isa, |kind| self.run(kind, coding));
        let points = coding.pyramid.lengths.iter().product::<u32>() as usize;
        Ok((end.div_ceil(32) * 4 == code.len()).then(|| &self.raster[..points]))
    }

    /// Returns the position after the last bit.
    #[inline(always)]
    fn run<V: Vector>(&mut self, _: Kind<V>, coding: &Coding) -> usize {
        let Self { walk, notes, padded, raster } = self;
        let [tokens, strides, sizes, signs] = {
            let notes = shared(notes);
            [0, 1, 2, 3].map(|number| row(notes, number * CELL_ROOM))
        };
        let (notes, coding) = (Notes { tokens, strides, sizes, signs }, *coding);
        let first_states: &[u8] = cast_slice(padded);
        let mut reader = Reader {
            words: padded,
            position: coding.lanes() * STATE_BITS as usize,
            states: std::array::from_fn(|lane| first_states[lane].into()),
        };
        walk.prepare::<V>(coding.pyramid);
        walk.run::<V>(
            &coding,
            #[inline(always)]
            |pass: Pass| {
                notes.choose_tables::<V>(&pass, &coding);
                reader.read_tokens::<V>(&pass, notes);
                notes.correct::<V>(&pass);
            },
        );
        let finest = walk.plan.finest();
        finest.merge(&walk.entries, &finest.starts, raster);
        reader.position
    }
}

impl Notes<'_> {
    #[inline(always)]
    fn choose_tables<V: Vector>(self, pass: &Pass, coding: &Coding) {
        for at in vectors::<V>(pass.cells) {
            let history = History(V::read(pass.histories, at));
            let outlook = history.outlook(coding.strides);
            let table = V::pick(pass.is_absent::<V>(at), TABLES as i32, history.table(outlook));
            (table << STATE_BITS).write(self.tokens, at);
            outlook.stride.write(self.strides, at);
            outlook.anchor.write(self.sizes, at);
        }
    }

    #[inline(always)]
    fn correct<V: Vector>(self, pass: &Pass) {
        for at in vectors::<V>(pass.cells) {
            let token = Decoded(V::read(self.tokens, at)).token();
            let correction = Correction {
                sort: token.sort(),
                size: V::read(self.sizes, at),
                sign: V::read(self.signs, at),
            };
            pass.settle(at, &correction, V::read(self.strides, at), V::any(token.is_rare()));
        }
    }
}

impl Reader<'_> {
    #[inline(always)]
    fn read_tokens<V: Vector>(&mut self, pass: &Pass, notes: Notes) {
        let (table, mut position) = (&tables::get().decoding[..], self.position);
        for round in (0..pass.cells).step_by(LANES as usize) {
            let lanes = (pass.cells - round).min(LANES as usize);
            for lane in vectors::<V>(lanes) {
                let place = V::read(notes.tokens, round + lane) | V::load(&self.states, lane);
                V::gather(table, place).write(notes.tokens, round + lane);
            }
            // No token follows the last round, so it has no bits for the states.
            let state_mask = if pass.is_last && round + lanes == pass.cells { 0 } else { -1 };
            for lane in vectors::<V>(lanes) {
                let at = round + lane;
                let decoded = Decoded(V::read(notes.tokens, at));
                let outlook = Outlook {
                    stride: V::read(notes.strides, at),
                    anchor: V::read(notes.sizes, at),
                };
                let (shape, state_bits) =
                    (decoded.token().shape(outlook), decoded.bits() & state_mask);
                let (lengths, start) = (state_bits + shape.raw_bits, position);
                let (window, raw) = if V::any(lengths.above(32)) {
                    let starts = lengths.running_sum() - lengths;
                    position += lengths.running_sum().last() as usize;
                    let starts = starts + start as i32;
                    (windows(self.words, starts), windows(self.words, starts + state_bits))
                } else {
                    let window = V::deal(lengths, self.words, &mut position);
                    (window, window.shift_down(state_bits))
                };
                decoded.next_state(window).store(&mut self.states, lane);
                let correction = decoded.token().correction(shape, raw);
                correction.size.write(notes.sizes, at);
                correction.sign.write(notes.signs, at);
            }
        }
        self.position = position;
    }
}

/// The 32 bits from each position on.
#[inline(always)]
fn windows<V: Vector>(words: &[i32], positions: V) -> V {
    let (word, skipped) = (positions >> 5, positions & 31);
    V::gather(words, word).shift_down(skipped) | V::gather(words, word + 1) << 1 << (skipped ^ 31)
}
