//! From a tile's code to the entries of its points.

use lopc_format::Error;
use lopc_format::strict::correction::{Code, Symbol};
use lopc_format::strict::history::History;
use lopc_format::strict::number::{self, BIAS_BITS, BIASED_CELLS, Scheme};
use lopc_format::strict::tans::{Decoded, LANES, STATE_BITS, STATES};

use super::walk::{CELL_ROOM, Coding, Pass, Walk, row, shared};
use super::{bits, tables};
use crate::Isa;
use crate::memory::{self, zeroed};
use crate::simd::vector::{Kind, Vector};

pub struct Decoder {
    walk: Walk,
    /// The codes of a pass.
    symbols: Vec<i32>,
    numbers: Vec<i32>,
    /// The tile's code, and zeros after it.
    padded: Vec<u8>,
}

impl Decoder {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            walk: Walk::new()?,
            symbols: zeroed(CELL_ROOM)?,
            numbers: zeroed(CELL_ROOM)?,
            padded: Vec::new(),
        })
    }

    /// The entry of each point; `None` if the code does not end in its last word.
    pub fn decode(
        &mut self,
        isa: Isa,
        coding: &Coding,
        code: &[u8],
    ) -> Result<Option<&[i32]>, Error> {
        self.padded.clear();
        memory::reserve(&mut self.padded, code.len() + 12)?;
        self.padded.extend_from_slice(code);
        self.padded.extend_from_slice(&[0; 12]);
        let end = with_vector!(isa, |kind| self.run(kind, coding));
        let points = coding.pyramid.lengths.iter().product::<u32>() as usize;
        Ok((end.div_ceil(32) * 4 == code.len()).then(|| &self.walk.entries[..points]))
    }

    /// Returns the position after the last bit.
    #[inline(always)]
    fn run<V: Vector>(&mut self, _: Kind<V>, coding: &Coding) -> usize {
        let Self { walk, symbols, numbers, padded } = self;
        let (coding, code, table) = (*coding, &padded[..], &tables::get().decoding[..]);
        let mut states = [[0; LANES as usize]; 2];
        for (lane, pair) in code.as_chunks::<2>().0.iter().take(coding.lanes()).enumerate() {
            (states[0][lane], states[1][lane]) = (pair[0].into(), pair[1].into());
        }
        let mut end = coding.lanes() * 2 * STATE_BITS as usize;
        let (symbols, numbers) = (row(shared(symbols), 0), row(shared(numbers), 0));
        walk.run::<V>(
            &coding,
            true,
            #[inline(always)]
            |pass: Pass| {
                let mut bias = 0;
                if pass.cells >= BIASED_CELLS as usize {
                    bias = bits::read(code, end, BIAS_BITS) as i32 - 8;
                    end += BIAS_BITS as usize;
                }
                let last_round = if pass.is_last {
                    (pass.cells - 1) & !(LANES as usize - 1)
                } else {
                    pass.cells
                };
                // A loop of its own, so that the processor overlaps the look-ups of several vectors.
                let mut position = V::from(end as i32);
                for at in (0..pass.cells).step_by(V::WIDTH) {
                    let (history, lane) =
                        (History(V::read(pass.histories, at)), at % LANES as usize);
                    let (stride, is_absent) = (
                        history.stride(coding.strides),
                        V::read(pass.borders, at).has(pass.lacking),
                    );
                    let before = [V::load(&states[0], lane), V::load(&states[1], lane)];
                    let first = look_up(table, history.table(stride), before[0]);
                    first.token().write(symbols, at);
                    Symbol::new(first.token()).specialise(
                        #[inline(always)]
                        |symbol| {
                            let scheme = Scheme::new(
                                symbol,
                                number::expected(history, symbol, stride),
                                bias,
                            );
                            let second = look_up(table, scheme.table, before[1]);
                            let raw_bits = scheme.raw_bits(second.token());
                            let state_bits = if at >= last_round {
                                0.into()
                            } else {
                                first.bits() + second.bits()
                            };
                            let length = V::pick(is_absent, 0, state_bits + raw_bits);
                            let ends = length.running_sum();
                            let start = position + (ends - length);
                            position = position + ends.last();

                            let window = V::gather(code, start >> 3).shift_down(start & 7);
                            V::pick(is_absent, before[0], first.next_state(window))
                                .store(&mut states[0], lane);
                            V::pick(
                                is_absent,
                                before[1],
                                second.next_state(window >> first.bits()),
                            )
                            .store(&mut states[1], lane);
                            let mut raw = window.shift_down(state_bits);
                            if V::any(length.above(25)) {
                                let start = start + state_bits;
                                let upper = V::gather(code, (start >> 3) + 3)
                                    << (V::from(24) - (start & 7));
                                raw = V::gather(code, start >> 3).shift_down(start & 7) | upper;
                            }
                            scheme
                                .number(second.token(), raw & raw_bits.ones(), raw_bits)
                                .write(numbers, at);
                        },
                    );
                }
                end = position.first() as usize;

                for at in (0..pass.cells).step_by(V::WIDTH) {
                    let (borders, history) =
                        (V::read(pass.borders, at), History(V::read(pass.histories, at)));
                    let forecast = pass.forecast(&coding, at, borders, history);
                    Symbol::new(V::read(symbols, at)).specialise(
                        #[inline(always)]
                        |symbol| {
                            let code = Code { symbol, number: V::read(numbers, at) };
                            let after = history.after(&code, forecast.0.stride);
                            V::pick(borders.has(pass.lacking), history.0, after.0)
                                .write(pass.histories, at);
                            pass.settle(&coding, at, &forecast, &code);
                        },
                    );
                }
            },
        );
        end
    }
}

#[inline(always)]
fn look_up<V: Vector>(tables: &[u8], table: V, state: V) -> Decoded<V> {
    Decoded(V::gather(tables, (table * STATES as i32 + state) << 1) & 0xFFFF)
}
