//! Each tile's symbols and raw bits, and the counts of all symbols.

use lopc_format::Word;
use lopc_format::dense::Quantizer;
use lopc_format::dense::edges::{self, EDGES, Links, NEIGHBOURS};
use lopc_format::dense::model::COLUMNS;
use lopc_format::dense::predict::{self, Coded, Forecast};
use lopc_format::dense::seams::Exact;
use lopc_format::dense::tile::{TAPS, Tile};

use super::history::{History, Ring};
use super::scores::{self, Scores, recalled, remembered};
use super::tables::{Counts, Sums, TOKEN_SYMBOLS};
use super::{Arguments, Bookmark};
use crate::block::in_block;
use crate::intrinsics::{block_index, sync_threads};
use crate::memory::Shared;
use crate::{Float, Global, warp};

/// A point's symbols, kept in one word until the field's frequencies are known: six bits for each
/// edge's direction, eight for an exact value, and the rest for its bin. A part is 0 if there is
/// nothing to code, and otherwise one more than its symbol.
#[derive(Clone, Copy)]
pub(super) struct Cell(pub u64);

impl Cell {
    const EXACT: usize = 6 * EDGES;
    const BIN: usize = Self::EXACT + 8;
    const FIRST_EXACT: u32 = predict::CONTEXTS * COLUMNS as u32;

    #[inline(always)]
    fn set(&mut self, at: usize, symbol: u32) {
        self.0 |= u64::from(symbol + 1) << at;
    }

    #[inline(always)]
    fn get(self, at: usize, bits: u32) -> Option<u32> {
        ((self.0 >> at) as u32 % (1 << bits)).checked_sub(1)
    }

    #[inline(always)]
    pub fn has_directions(self) -> bool {
        !self.0.is_multiple_of(1 << Self::EXACT)
    }

    /// Twice the context among those of all edges, plus the direction.
    #[inline(always)]
    pub fn direction(self, edge: usize) -> Option<u32> {
        self.get(6 * edge, 6).map(|symbol| (2 * edge * edges::CONTEXTS) as u32 + symbol)
    }

    /// The context times [`COLUMNS`], plus the token.
    #[inline(always)]
    pub fn exact(self) -> Option<u32> {
        self.get(Self::EXACT, 8).map(|symbol| Self::FIRST_EXACT + symbol)
    }

    /// The context times [`COLUMNS`], plus the token.
    #[inline(always)]
    pub fn bin(self) -> Option<u32> {
        self.get(Self::BIN, 14)
    }
}

stage! {
    /// Writes symbols and raw bits, and bookmarks the number of raw words. A warp for each tile.
    Symbolize; dense_symbols_f32: scores::Tables => symbolize::<f32>, dense_symbols_f64: scores::Tables => symbolize::<f64>
}

stage! {
    /// Counts the symbols. A block for each tile.
    Count; dense_count: Counts => count
}

#[inline(always)]
unsafe fn symbolize<F: Float>(Symbolize(args): &Symbolize, tables: Shared<scores::Tables>) {
    scores::load(args, tables);
    sync_threads();
    if let Some((number, tile)) = args.own_tile() {
        by_rank!(args, walk::<F>(args, number, &tile, tables));
    }
}

#[inline(always)]
unsafe fn walk<F: Float, const RANK: u32>(
    args: &Arguments,
    number: u32,
    tile: &Tile,
    tables: Shared<scores::Tables>,
) {
    let (lane, (quantizer, missing)) = (warp::lane(), args.quantizer::<F>());
    let (stencil, cells) = (args.model.stencil(), args.symbols.of::<u64>(number).at(lane));
    let mut bins = History::<F::Word, RANK>::new(args, number, tile, Ring::Bins);
    let mut notes = History::<u32, RANK>::new(args, number, tile, Ring::Notes);
    let mut linked = History::<u32, RANK>::new(args, number, tile, Ring::Links);
    let mut raw = RawWriter { words: args.raw.of(number), position: 0 };
    let (mut last_missing, mut last_exact) = (missing.toggle(F::Word::ZERO), F::Word::ZERO);
    let fetch = |step| match tile.index(tile.place(step, lane)) {
        Some(index) => {
            (true, index, args.field.words::<F>().at(index).load(), args.links.at(index).load())
        }
        None => (false, 0, F::Word::ZERO, 0),
    };
    let mut next = fetch(0);
    for step in 0..tile.steps() {
        // The next step's loads are under way while this one is worked on.
        let (is_present, index, word, links) = core::mem::replace(&mut next, fetch(step + 1));
        let (bin, links) = (quantizer.bin_or_missing(&missing, word), Links::unpack(links));
        let is_missing = bin == Quantizer::<F>::MISSING;
        let forecast = Forecast::new(RANK, &stencil, &bins.taps::<TAPS>(), &notes.taps::<TAPS>());
        let (seen, note) = forecast.trace(is_present, bin);
        bins.push(seen);
        notes.push(note);

        let mut cell = directions(tables, links, &linked.taps());
        linked.push(if is_present { remembered(links) } else { 0 });
        let mut coded = Coded::default();
        if is_present {
            coded = if is_missing {
                predict::encode_missing(word, last_missing)
            } else {
                forecast.encode(bin)
            };
            last_missing = if is_missing { word } else { last_missing };
            cell.set(Cell::BIN, forecast.context * COLUMNS as u32 + coded.token);
        }
        raw.put(coded);
        if args.seams != 0 {
            let mut coded = Coded::default();
            if is_present && !is_missing && args.is_on_seam(index) {
                let exact = Exact::new(quantizer.seam_span(bin));
                (coded, last_exact) = (exact.encode(word, last_exact), word);
                cell.set(
                    Cell::EXACT,
                    exact.context * COLUMNS as u32 + coded.token - Cell::FIRST_EXACT,
                );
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

#[inline(always)]
unsafe fn directions(
    tables: Shared<scores::Tables>,
    links: Links,
    near: &[u32; NEIGHBOURS],
) -> Cell {
    let mut cell = Cell(0);
    if links.level != 0 {
        let coded = edges::coded((links.level, links.above), |tap| recalled(near[tap]));
        let scores = Scores::before(tables, links, near).after(tables, links.above);
        unroll!(EDGES, |edge| if coded & 1 << edge != 0 {
            cell.set(6 * edge, 2 * scores.context(edge) + u32::from(links.above >> edge & 1));
        });
    }
    cell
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

#[inline(always)]
unsafe fn count(Count(args): &Count, counts: Shared<Counts>) {
    const SYMBOLS: usize = size_of::<Counts>() / 4;
    let (tile, counts) = (args.tiling.tile(block_index()), counts.items());
    in_block(
        SYMBOLS,
        #[inline(always)]
        |symbol| counts.at(symbol).store(0),
    );
    sync_threads();
    in_block(
        (tile.steps() * tile.lanes) as usize,
        #[inline(always)]
        |number| {
            let cell = Cell(args.symbols.of::<u64>(block_index()).at(number).load());
            let add = |first: usize, symbol: Option<u32>| {
                if let Some(symbol) = symbol {
                    counts.at(first as u32 + symbol).fetch_add(1);
                }
            };
            add(0, cell.bin());
            add(0, cell.exact());
            if cell.has_directions() {
                unroll!(EDGES, |edge| add(TOKEN_SYMBOLS, cell.direction(edge)));
            }
        },
    );
    sync_threads();
    in_block(
        SYMBOLS,
        #[inline(always)]
        |symbol| {
            let count = counts.at(symbol).load();
            if count != 0 {
                field!(args.sums, Sums, counts).items().at(symbol).fetch_add(count);
            }
        },
    );
}
