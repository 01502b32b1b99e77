//! A tile's bins, missing values and exact values to symbols, and back.

use lopc_format::dense::Quantizer;
use lopc_format::dense::predict::{self, NEW_MISSING, WEIGHTS};
use lopc_format::dense::seams::Exact;
use lopc_format::dense::tile::{LANES, TAPS, Tile};
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::{Error, Word};

use super::decode::{Decoder, Slots};
use super::forecasts::{Forecaster, Forecasts};
use super::raw::RawWriter;
use super::setup::Setup;
use super::sheet::{Layout, Run, at_taps, lanes, lanes_mut};
use super::symbols::{NO_TOKEN, Symbols, token_symbol};
use crate::simd::lockstep::{Lockstep, each_lane};
use crate::{Isa, Real, memory};

/// What a cell of `Sheets::kinds` says, as bit numbers: it holds a point, on a seam, and missing.
const PRESENT: usize = 0;
const ON_SEAM: usize = 1;
const MISSING: usize = 2;

/// Codes the bins of one tile after another. It holds each as [sheets](super::sheet).
pub struct Sheets<'a, T: Real> {
    setup: &'a Setup<T>,
    forecaster: Forecaster<T::Word>,
    layout: Layout,
    kinds: Vec<u8>,
    bins: Vec<T::Word>,
    notes: Vec<u32>,
    /// The values that are missing or exact. Other cells hold anything.
    words: Vec<T::Word>,
    raw: Vec<u8>,
}

#[inline(always)]
fn push_round(tokens: &mut Vec<u16>, round: &[u16; LANES], used: usize) {
    // A copy of fixed length is one vector.
    tokens.extend_from_slice(round);
    tokens.truncate(tokens.len() - LANES + used);
}

impl<'a, T: Real> Sheets<'a, T> {
    pub fn new(setup: &'a Setup<T>, stencil: [i32; WEIGHTS]) -> Result<Self, Error> {
        let layout = Layout::new(&setup.tiling);
        let (kinds, bins, notes) = (layout.sheet()?, layout.sheet()?, layout.sheet()?);
        Ok(Self {
            setup,
            forecaster: Forecaster::new(setup.tiling.rank, stencil),
            layout,
            kinds,
            bins,
            notes,
            words: layout.sheet()?,
            raw: Vec::new(),
        })
    }

    /// Says which cells have points, and which of those are on a seam.
    #[inline(always)]
    fn mark(&mut self, tile: &Tile) {
        let kinds = &mut self.kinds[..];
        kinds.fill(0);
        for run in self.layout.runs(tile) {
            if self.setup.seams.is_empty() {
                run.cells().for_each(|cell| kinds[cell] = 1 << PRESENT);
            } else {
                for (cell, &is_on_seam) in run.cells().zip(run.of(&self.setup.seams)) {
                    kinds[cell] = 1 << PRESENT | u8::from(is_on_seam) << ON_SEAM;
                }
            }
        }
    }

    /// Whether any value of a run with these bins is missing or exact.
    #[inline(always)]
    fn has_words(&self, run: Run, bins: &[T::Word]) -> bool {
        let least = bins.iter().fold(T::Word::MAX, |least, &bin| least.min(bin));
        least == Quantizer::<T>::MISSING
            || !self.setup.seams.is_empty() && run.of(&self.setup.seams).contains(&true)
    }

    #[inline(always)]
    fn forecast(&self, cell: usize, taps: &[usize; TAPS], out: &mut Forecasts<T::Word>) {
        let (bins, notes) = (at_taps(&self.bins, cell, taps), at_taps(&self.notes, cell, taps));
        self.forecaster.forecast(&bins, &notes, out);
    }

    /// Stores a step's bins and prediction errors where later steps' taps will read them, and marks
    /// the missing values.
    #[inline(always)]
    fn record(&mut self, cell: usize, forecasts: &Forecasts<T::Word>, bins: &[T::Word; LANES]) {
        let (mut kinds, mut seen, mut notes) = (*lanes(&self.kinds, cell), *bins, [0; LANES]);
        for lane in 0..LANES {
            let (is_present, bin) = (kinds[lane] != 0, bins[lane]);
            (seen[lane], notes[lane]) = forecasts.get(lane).trace(is_present, bin);
            kinds[lane] |= u8::from(is_present & (bin == Quantizer::<T>::MISSING)) << MISSING;
        }
        self.forecaster.see(&seen);
        *lanes_mut(&mut self.kinds, cell) = kinds;
        *lanes_mut(&mut self.bins, cell) = seen;
        *lanes_mut(&mut self.notes, cell) = notes;
    }

    /// Predicts a tile's bins, and puts the tokens and raw bits of their residuals in `symbols`.
    pub fn encode(
        &mut self,
        isa: Isa,
        tile: &Tile,
        values: &[T],
        field_bins: &[T::Word],
        symbols: &mut Symbols,
    ) -> Result<(), Error> {
        let rounds = tile.steps() as usize * if self.setup.seams.is_empty() { 1 } else { 2 };
        let used = tile.lanes as usize;
        memory::reserve(&mut symbols.tokens, rounds * used + LANES)?;
        let tokens = &mut symbols.tokens;
        let mut raw_bytes = std::mem::take(&mut self.raw);
        memory::lengthen(&mut raw_bytes, rounds * LANES * T::Word::BYTES + 8)?;
        let raw = in_lockstep!(isa, |all| {
            self.mark(tile);
            self.forecaster.begin_tile();
            for run in self.layout.runs(tile) {
                let bins = self.layout.fetch_after(run.of(field_bins));
                run.cells().zip(bins).for_each(|(cell, &bin)| self.bins[cell] = bin);
                if self.has_words(run, bins) {
                    let values = self.layout.fetch_after(run.of(values));
                    run.cells()
                        .zip(values)
                        .for_each(|(cell, value)| self.words[cell] = value.to_word());
                }
            }
            let (taps, mut forecasts) = (self.layout.taps(tile), Forecasts::new());
            let mut writer = RawWriter::new(&mut raw_bytes);
            let mut last_missing = [self.setup.missing.toggle(T::Word::ZERO); LANES];
            let mut last_exact = [T::Word::ZERO; LANES];
            for step in 0..tile.steps() as usize {
                let cell = self.layout.cell(step);
                let bins = *lanes(&self.bins, cell);
                self.forecast(cell, &taps, &mut forecasts);
                self.record(cell, &forecasts, &bins);
                let kinds = lanes(&self.kinds, cell);
                let (mut round, mut raw, mut bits) = ([NO_TOKEN; LANES], bins, [0; LANES]);
                for lane in 0..LANES {
                    let coded = forecasts.get(lane).encode(bins[lane]);
                    let symbol = token_symbol(forecasts.context[lane], coded.token);
                    round[lane] = if kinds[lane] == 0 { NO_TOKEN } else { symbol };
                    bits[lane] = if kinds[lane] == 0 { 0 } else { coded.bits as u8 };
                    raw[lane] = coded.raw;
                }
                let missing = all.with_bit(kinds, MISSING);
                for lane in each_lane(missing) {
                    let word = self.words[cell + lane];
                    let coded = predict::encode_missing(word, last_missing[lane]);
                    round[lane] = token_symbol(forecasts.context[lane], coded.token);
                    (raw[lane], bits[lane], last_missing[lane]) =
                        (coded.raw, coded.bits as u8, word);
                }
                push_round(tokens, &round, used);
                for lane in each_lane(all.non_zero(&bits)) {
                    writer.put(raw[lane], bits[lane].into());
                }

                let exact = all.with_bit(kinds, ON_SEAM) & !missing;
                if exact != 0 {
                    let mut round = [NO_TOKEN; LANES];
                    for lane in each_lane(exact) {
                        let word = self.words[cell + lane];
                        let coding = Exact::new(self.setup.quantizer.seam_span(bins[lane]));
                        let coded = coding.encode(word, last_exact[lane]);
                        (round[lane], last_exact[lane]) =
                            (token_symbol(coding.context, coded.token), word);
                        writer.put(coded.raw, coded.bits);
                    }
                    push_round(tokens, &round, used);
                }
            }
            writer.finish()
        });
        symbols.raw = memory::copied(raw)?;
        self.raw = raw_bytes;
        Ok(())
    }

    /// Decodes a tile's bins into its rows of the field, `bin_runs`. Missing and exact values go to
    /// `value_runs`, whose other items may get anything.
    pub fn decode(
        &mut self,
        isa: Isa,
        slots: &Slots,
        tile: &Tile,
        decoder: &mut Decoder,
        bin_runs: &mut [&mut [T::Word]],
        value_runs: &mut [&mut [T]],
    ) -> Result<(), Error> {
        let layout = self.layout;
        in_lockstep!(isa, |all| {
            self.mark(tile);
            self.forecaster.begin_tile();
            let (taps, mut forecasts) = (self.layout.taps(tile), Forecasts::new());
            // A copy can stay in registers.
            let (mut chunk, mut is_sound) = (*decoder, true);
            let mut last_missing = [self.setup.missing.toggle(T::Word::ZERO); LANES];
            let mut last_exact = [T::Word::ZERO; LANES];
            for step in 0..tile.steps() as usize {
                let cell = self.layout.cell(step);
                self.forecast(cell, &taps, &mut forecasts);
                let present = all.with_bit(lanes(&self.kinds, cell), PRESENT);
                let tokens = chunk.tokens(all, slots, present, &forecasts.context);
                let (mut raw, mut bits) = ([T::Word::ZERO; LANES], [0; LANES]);
                for lane in 0..LANES {
                    bits[lane] = forecasts.get(lane).raw_bits(tokens[lane]) as u8;
                }
                for lane in each_lane(all.non_zero(&bits)) {
                    raw[lane] = chunk.raw.take(bits[lane].into());
                }
                let mut bins = raw;
                for lane in 0..LANES {
                    let bin = forecasts.get(lane).decode(tokens[lane], raw[lane]);
                    let is_missing = tokens[lane] <= NEW_MISSING;
                    is_sound &= is_missing | (bin != Quantizer::<T>::MISSING);
                    bins[lane] = if is_missing { Quantizer::<T>::MISSING } else { bin };
                }
                self.record(cell, &forecasts, &bins);
                let kinds = lanes(&self.kinds, cell);
                let missing = all.with_bit(kinds, MISSING);
                for lane in each_lane(missing) {
                    if tokens[lane] == NEW_MISSING {
                        last_missing[lane] = raw[lane];
                    }
                    self.words[cell + lane] = last_missing[lane];
                }

                let exact = all.with_bit(kinds, ON_SEAM) & !missing;
                if exact != 0 {
                    let mut codings = [None; LANES];
                    for lane in each_lane(exact) {
                        let coding = Exact::new(self.setup.quantizer.seam_span(bins[lane]));
                        (forecasts.context[lane], codings[lane]) = (coding.context, Some(coding));
                    }
                    let tokens = chunk.tokens(all, slots, exact, &forecasts.context);
                    for (lane, coding) in
                        each_lane(exact).filter_map(|lane| Some((lane, codings[lane]?)))
                    {
                        let raw = chunk.raw.take(coding.raw_bits(tokens[lane]));
                        let (word, is_in_bin) = coding.decode(tokens[lane], raw, last_exact[lane]);
                        (last_exact[lane], is_sound) = (word, is_sound & is_in_bin);
                        self.words[cell + lane] = word;
                    }
                }
            }
            *decoder = chunk;
            for ((run, bins), values) in layout.runs(tile).zip(bin_runs).zip(value_runs) {
                layout.fetch_after(bins);
                for (cell, bin) in run.cells().zip(bins.iter_mut()) {
                    let is_missing = self.kinds[cell] & 1 << MISSING != 0;
                    *bin = if is_missing { Quantizer::<T>::MISSING } else { self.bins[cell] };
                }
                if self.has_words(run, bins) {
                    layout.fetch_after(values);
                    for (cell, value) in run.cells().zip(values.iter_mut()) {
                        *value = T::from_word(self.words[cell]);
                    }
                }
            }
            if is_sound { Ok(()) } else { Err(MALFORMED_CHUNK) }
        })
    }
}
