//! A tile's bins, missing values and exact values to symbols, and back.

use std::hint::select_unpredictable;

use lopc_format::dense::Quantizer;
use lopc_format::dense::predict::{self, NEW_MISSING, WEIGHTS};
use lopc_format::dense::tile::{LANE_POINTS, LANES, TAPS, Tile};
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::{Error, Word};

use super::decode::{Decoder, Slots};
use super::exact::Codings;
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
    codings: Codings<T>,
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

/// `contains` without a branch for each item, and in one step for a full row.
#[inline(always)]
fn has<I: Copy + Eq>(items: &[I], wanted: I) -> bool {
    let any = |items: &[I]| items.iter().fold(false, |any, &item| any | (item == wanted));
    if items.len() == LANES { any(&items[..LANES]) } else { any(items) }
}

impl<'a, T: Real> Sheets<'a, T> {
    pub fn new(setup: &'a Setup<T>, stencil: [i32; WEIGHTS]) -> Result<Self, Error> {
        let layout = Layout::new(&setup.tiling);
        let (kinds, bins, notes) = (layout.sheet()?, layout.sheet()?, layout.sheet()?);
        Ok(Self {
            setup,
            forecaster: Forecaster::new(setup.tiling.rank, stencil),
            codings: Codings::new(setup.quantizer, !setup.seams.is_empty())?,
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
                run.scatter(&[(); LANE_POINTS as usize], kinds, |()| 1 << PRESENT);
            } else {
                let kind = |is_on_seam| 1 << PRESENT | u8::from(is_on_seam) << ON_SEAM;
                run.scatter(run.of(&self.setup.seams), kinds, kind);
            }
        }
    }

    /// Whether any value of a run with these bins is missing or exact.
    #[inline(always)]
    fn has_words(&self, run: Run, bins: &[T::Word]) -> bool {
        self.is_on_seam(run) || has(bins, Quantizer::<T>::MISSING)
    }

    #[inline(always)]
    fn is_on_seam(&self, run: Run) -> bool {
        !self.setup.seams.is_empty() && has(run.of(&self.setup.seams), true)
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
        // Vectorised.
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
                run.scatter(bins, &mut self.bins, |bin| bin);
                if self.has_words(run, bins) {
                    let values = self.layout.fetch_after(run.of(values));
                    run.scatter(values, &mut self.words, T::to_word);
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
                // Vectorised.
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
                        let coding = self.codings.of(bins[lane]);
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
            let (mut chunk, mut is_sound, mut ever_missing) = (*decoder, true, 0);
            let mut last_missing = [self.setup.missing.toggle(T::Word::ZERO); LANES];
            let mut last_exact = [T::Word::ZERO; LANES];
            for step in 0..tile.steps() as usize {
                let cell = self.layout.cell(step);
                self.forecast(cell, &taps, &mut forecasts);
                let present = all.with_bit(lanes(&self.kinds, cell), PRESENT);
                let tokens = chunk.tokens(all, slots, present, &forecasts.context);
                let (mut raw, mut bits) = ([T::Word::ZERO; LANES], [0; LANES]);
                // Vectorised.
                for lane in 0..LANES {
                    bits[lane] = forecasts.get(lane).raw_bits(tokens[lane]) as u8;
                }
                for lane in each_lane(all.non_zero(&bits)) {
                    raw[lane] = chunk.raw.take(bits[lane].into());
                }
                let mut bins = raw;
                // Vectorised.
                for lane in 0..LANES {
                    let bin = forecasts.get(lane).decode(tokens[lane], raw[lane]);
                    let is_missing = tokens[lane] <= NEW_MISSING;
                    is_sound &= is_missing | (bin != Quantizer::<T>::MISSING);
                    bins[lane] = if is_missing { Quantizer::<T>::MISSING } else { bin };
                }
                self.record(cell, &forecasts, &bins);
                let kinds = lanes(&self.kinds, cell);
                let missing = all.with_bit(kinds, MISSING);
                ever_missing |= missing;
                for lane in each_lane(missing) {
                    if tokens[lane] == NEW_MISSING {
                        last_missing[lane] = raw[lane];
                    }
                    self.words[cell + lane] = last_missing[lane];
                }

                for lane in each_lane(all.with_bit(kinds, ON_SEAM) & !missing) {
                    let coding = self.codings.of(bins[lane]);
                    let token = chunk.token(slots, lane, coding.context);
                    let raw = chunk.raw.take(coding.raw_bits(token));
                    let (word, is_in_bin) = coding.decode(token, raw, last_exact[lane]);
                    (last_exact[lane], is_sound) = (word, is_sound & is_in_bin);
                    self.words[cell + lane] = word;
                }
            }
            *decoder = chunk;
            for ((run, bins), values) in layout.runs(tile).zip(bin_runs).zip(value_runs) {
                layout.fetch_after(bins);
                run.gather(&self.bins, bins, |bin, cell| *bin = cell);
                if ever_missing != 0 {
                    run.gather(&self.kinds, bins, |bin, kind| {
                        let is_missing = kind & 1 << MISSING != 0;
                        *bin = select_unpredictable(is_missing, Quantizer::<T>::MISSING, *bin);
                    });
                }
                if self.is_on_seam(run) || ever_missing != 0 && has(bins, Quantizer::<T>::MISSING) {
                    layout.fetch_after(values);
                    run.gather(&self.words, values, |value, word| *value = T::from_word(word));
                }
            }
            if is_sound { Ok(()) } else { Err(MALFORMED_CHUNK) }
        })
    }
}
