//! The symbols and raw bits of each tile's bins and exact values. A missing value shows later points
//! what earlier ones showed it, so a lane takes its points in turn.

use lopc_format::Word;
use lopc_format::dense::Quantizer;
use lopc_format::dense::predict::{self, Coded, Forecast};
use lopc_format::dense::seams::Exact;
use lopc_format::dense::tile::{TAPS, Tile};

use super::arrange::no_point;
use super::cell::Cell;
use super::history::{History, Ring};
use super::{Arguments, Bookmark};
use crate::block::Exchange;
use crate::memory::Shared;
use crate::{Float, Global, warp};

stage_by_rank! {
    /// Replaces the bins in the cells by symbols, writes the raw bits, and bookmarks the number of raw
    /// words. A warp for each tile.
    Symbolize; Exchange => symbolize;
    1: dense_symbols_1d_f32, dense_symbols_1d_f64;
    2: dense_symbols_2d_f32, dense_symbols_2d_f64;
    3: dense_symbols_3d_f32, dense_symbols_3d_f64;
}

#[inline(always)]
unsafe fn symbolize<F: Float, const RANK: u32>(
    Symbolize(args): &Symbolize<RANK>,
    _: Shared<Exchange>,
) {
    if let Some((number, tile)) = args.own_tile() {
        walk::<F, RANK>(args, number, &tile);
    }
}

#[inline(always)]
unsafe fn walk<F: Float, const RANK: u32>(args: &Arguments, number: u32, tile: &Tile) {
    let (lane, (quantizer, missing)) = (warp::lane(), args.quantizer::<F>());
    let (stencil, cells) = (args.model.stencil(), args.symbols.of::<u64>(number).at(lane));
    let mut bins = History::<F::Word, RANK>::new(args, number, tile, Ring::Bins);
    let mut notes = History::<u32, RANK>::new(args, number, tile, Ring::Notes);
    let mut raw = RawWriter { words: args.raw.of(number), position: 0 };
    let (mut last_missing, mut last_exact) = (missing.toggle(F::Word::ZERO), F::Word::ZERO);
    let steps = tile.steps();
    let fetch = |step: u32| {
        let has_cell = (lane < tile.lanes) & (step < steps);
        if has_cell { cells.at(step * tile.lanes).cast::<F::Word>().load() } else { no_point() }
    };
    let mut next = fetch(0);
    for step in 0..steps {
        // The next step's load is under way while this one is worked on.
        let bin = core::mem::replace(&mut next, fetch(step + 1));
        let (is_present, is_missing) = (bin != no_point(), bin == Quantizer::<F>::MISSING);
        let index = || tile.index(tile.place(step, lane)).unwrap_or(0);
        let word = || args.field.words::<F>().at(index()).load();
        let forecast = Forecast::new(RANK, &stencil, &bins.taps::<TAPS>(), &notes.taps::<TAPS>());
        let (seen, note) = forecast.trace(is_present, bin);
        bins.push(seen);
        notes.push(note);

        let (mut cell, mut coded) = (Cell(0), Coded::default());
        if is_present {
            coded = if is_missing {
                let word = word();
                predict::encode_missing(word, core::mem::replace(&mut last_missing, word))
            } else {
                forecast.encode(bin)
            };
            cell.set_bin(forecast.context, coded.token);
        }
        raw.put(coded);
        if args.seams != 0 {
            let mut coded = Coded::default();
            if is_present && !is_missing && args.is_on_seam(index()) {
                let (exact, word) = (Exact::new(quantizer.seam_span(bin)), word());
                (coded, last_exact) = (exact.encode(word, last_exact), word);
                cell.set_exact(exact.context, coded.token);
            }
            raw.put(coded);
        }
        if lane < tile.lanes {
            cells.at(step * tile.lanes).store(cell.0);
        }
    }
    if lane == 0 {
        field!(args.bookmarks.at(number), Bookmark, raw_words).store(raw.position.div_ceil(32));
    }
}

/// Adds raw bits to zeroed words. Every lane has the same position.
struct RawWriter {
    words: Global<u32>,
    position: u32,
}

impl RawWriter {
    #[inline(always)]
    unsafe fn put<W: Word>(&mut self, Coded { raw, bits, .. }: Coded<W>) {
        if !warp::any(bits != 0) {
            return;
        }
        let (before, total) = warp::places(bits);
        let (first, skipped) = ((self.position + before) / 32, (self.position + before) % 32);
        let low = raw.to_u64() << skipped;
        let parts = [low as u32, (low >> 32) as u32, (raw.to_u64() >> 32 >> (32 - skipped)) as u32];
        unroll!(W::BYTES / 4 + 1, |part| if parts[part] != 0 {
            self.words.at(first + part as u32).fetch_add(parts[part]);
        });
        self.position += total;
    }
}
