//! The directions of a tile's level edges to symbols, and back.

use std::array::from_fn;

use lopc_format::dense::edges::{self, ABSENT, EDGES, Links, NEIGHBOURS, SHORT_EDGES};
use lopc_format::dense::edges::{EARLIER_TABLE, KNOWN_TABLE, SCORE_TABLES, SLOPE_TABLE};
use lopc_format::dense::tile::{LANES, TAPS, Tile, Tiling};
use lopc_format::{Error, unrolled};

use super::decode::Decoder;
use super::model::{Model, Shares};
use super::sheet::{Layout, at_taps, lanes, lanes_mut};
use super::symbols::{Rounds, Symbols, direction_context};
use crate::simd::lockstep::{Bytes, Lockstep, Weights, ZERO_BIT};
use crate::{Isa, memory};

/// Look-up tables that score an edge: for each byte of features, the sum of the weights of its set
/// bits.
pub struct Scores(Box<[[Weights; SCORE_TABLES]; EDGES]>);

impl Scores {
    pub fn new(model: &Model) -> Result<Self, Error> {
        let mut edges = memory::zeroed::<[Weights; SCORE_TABLES]>(EDGES)?;
        for (edge, tables) in edges.iter_mut().enumerate() {
            for (table, weights) in tables.iter_mut().enumerate() {
                *weights = Weights::new(from_fn(|bit| {
                    let feature = edges::feature_in_table(table, bit, edge);
                    feature.map_or(0, |feature| model.edge_weight(edge, feature))
                }));
            }
        }
        Ok(Self(edges.try_into().unwrap_or_else(|_| unreachable!("it has that length"))))
    }

    /// Each lane's context for coding this edge's direction. `open` has each lane's edges that
    /// still need one; the other lanes get 0, which codes nothing.
    #[inline(always)]
    fn contexts<L: Lockstep>(
        &self,
        all: L,
        edge: usize,
        open: &Bytes,
        features: &[L::Feature; SCORE_TABLES],
    ) -> Bytes {
        let mut contexts = all.weigh(all.with_bit(open, edge), &self.0[edge], features);
        // Vectorised.
        for (score, open) in contexts.iter_mut().zip(open) {
            let context = direction_context(edges::context(*score as i8));
            *score = if open & 1 << edge != 0 { context } else { 0 };
        }
        contexts
    }
}

/// Codes the directions of one tile after another. It holds each as [sheets](super::sheet).
pub struct Sheets {
    layout: Layout,
    /// The edges that a point owns: 1, 3 or 7.
    edges: usize,
    /// Packed, so that a point takes one store on its way in.
    links: Vec<u32>,
    level: Vec<u8>,
    above: Vec<u8>,
    slope: Vec<u8>,
    rounds: [Vec<Bytes>; EDGES],
    scratch: Vec<u8>,
}

impl Sheets {
    pub fn new(tiling: &Tiling) -> Result<Self, Error> {
        let layout = Layout::new(tiling);
        let (level, above, slope) = (layout.sheet()?, layout.sheet()?, layout.sheet()?);
        let (edges, links) = (tiling.grid.directions(), layout.sheet()?);
        Ok(Self {
            layout,
            edges,
            links,
            level,
            above,
            slope,
            rounds: Default::default(),
            scratch: Vec::new(),
        })
    }

    #[inline(always)]
    fn load(&mut self, tile: &Tile, field_links: &[u32]) {
        let cells = &mut self.links[..];
        cells.fill(Links { above: ABSENT, ..Links::default() }.pack());
        for run in self.layout.runs(tile) {
            run.scatter(self.layout.fetch_after(run.of(field_links)), cells, |links| links);
        }
        let bytes = self.level.iter_mut().zip(&mut self.above).zip(&mut self.slope);
        // Vectorised.
        for (((level, above), slope), &links) in bytes.zip(&*cells) {
            Links { level: *level, above: *above, slope: *slope } = Links::unpack(links);
        }
    }

    /// For all lanes of a step, the byte that indexes each of the score tables.
    #[inline(always)]
    fn features<L: Lockstep>(
        &self,
        all: L,
        cell: usize,
        taps: &[usize; TAPS],
    ) -> [L::Feature; SCORE_TABLES] {
        let (level, above) = (lanes(&self.level, cell), lanes(&self.above, cell));
        let mut features = [all.feature(above); SCORE_TABLES];
        for (feature, near) in
            features.iter_mut().zip(at_taps::<_, NEIGHBOURS>(&self.above, cell, taps))
        {
            *feature = all.feature(near);
        }
        let mut known = *above;
        for (known, &level) in known.iter_mut().zip(level) {
            *known = Links { level, above: *known, slope: 0 }.own_features(0);
        }
        features[KNOWN_TABLE] = all.feature(&known);
        features[SLOPE_TABLE] = all.feature(lanes(&self.slope, cell));
        features
    }

    /// Applies [`edges::implied_through`] in all lanes: later edges whose direction follows from
    /// this one leave `open`. `corner` is the cell of this edge's far end in lane 0.
    #[inline(always)]
    fn follow(
        &self,
        edge: usize,
        corner: usize,
        level: &Bytes,
        above: &mut Bytes,
        open: &mut Bytes,
    ) {
        let (far_level, far_above) = (*lanes(&self.level, corner), *lanes(&self.above, corner));
        // Vectorised.
        for lane in 0..LANES {
            let far = (far_level[lane], far_above[lane]);
            let (rising, falling) = edges::implied_through(edge, (level[lane], above[lane]), far);
            above[lane] |= rising;
            open[lane] &= !(rising | falling);
        }
    }

    /// Sets a tile's direction symbols.
    pub fn encode(
        &mut self,
        isa: Isa,
        scores: &Scores,
        tile: &Tile,
        field_links: &[u32],
        symbols: &mut Symbols,
    ) -> Result<(), Error> {
        let (layout, steps) = (self.layout, tile.steps() as usize);
        self.rounds.iter_mut().try_for_each(|rounds| memory::lengthen(rounds, steps + 1))?;
        memory::lengthen(&mut self.scratch, steps * EDGES)?;
        let counts = in_lockstep!(isa, |all| {
            self.load(tile, field_links);
            let (taps, mut counts, mut total) = (layout.taps(tile), [0; EDGES], 0);
            for cell in (0..steps).map(|step| layout.cell(step)) {
                let (level, above) = (*lanes(&self.level, cell), *lanes(&self.above, cell));
                if all.non_zero(&level) == 0 {
                    continue;
                }
                let mut coded = level;
                unrolled(
                    SHORT_EDGES,
                    #[inline(always)]
                    |edge| {
                        self.follow(edge, cell - taps[edge], &level, &mut { above }, &mut coded);
                    },
                );
                let features = self.features(all, cell, &taps);
                for (edge, count) in counts[..self.edges].iter_mut().enumerate() {
                    let mut round = scores.contexts(all, edge, &coded, &features);
                    // Vectorised.
                    for lane in 0..LANES {
                        let is_zero = coded[lane] & !above[lane] & 1 << edge != 0;
                        round[lane] |= if is_zero { ZERO_BIT } else { 0 };
                    }
                    // An empty round is written over. Skipping it would be a branch that fails often.
                    (self.rounds[edge][*count], self.scratch[total]) = (round, edge as u8);
                    let is_kept = usize::from(all.with_bit(&coded, edge) != 0);
                    (*count, total) = (*count + is_kept, total + is_kept);
                }
            }
            counts
        });
        symbols.edges = memory::copied(&self.scratch[..counts.iter().sum()])?;
        for (edge, rounds) in self.rounds.iter_mut().enumerate() {
            symbols.directions[edge] = Rounds::new(isa, rounds, counts[edge], &mut self.scratch)?;
        }
        Ok(())
    }

    /// Fills a tile's runs of [`Links::above`], given links without the directions of level edges.
    pub fn decode(
        &mut self,
        isa: Isa,
        (scores, shares): (&Scores, &Shares),
        tile: &Tile,
        field_links: &[u32],
        decoder: &mut Decoder,
        above_runs: &mut [&mut [u8]],
    ) {
        in_lockstep!(isa, |all| {
            let (layout, mut chunk) = (self.layout, *decoder);
            self.load(tile, field_links);
            let taps = layout.taps(tile);
            for cell in (0..tile.steps() as usize).map(|step| layout.cell(step)) {
                let (level, mut above) = (*lanes(&self.level, cell), *lanes(&self.above, cell));
                if all.non_zero(&level) == 0 {
                    continue;
                }
                let (mut features, mut open) = (self.features(all, cell, &taps), level);
                unrolled(
                    EDGES,
                    #[inline(always)]
                    |edge| {
                        if all.with_bit(&open, edge) != 0 {
                            features[EARLIER_TABLE] = all.feature(&above);
                            let contexts = scores.contexts(all, edge, &open, &features);
                            let bits = chunk.bits(all, &shares.ones[edge], &contexts);
                            // Vectorised.
                            for lane in 0..LANES {
                                above[lane] |= bits[lane] & open[lane] & 1 << edge;
                            }
                        }
                        if edge < SHORT_EDGES {
                            self.follow(edge, cell - taps[edge], &level, &mut above, &mut open);
                        }
                    },
                );
                *lanes_mut(&mut self.above, cell) = above;
            }
            *decoder = chunk;
            for (run, above) in layout.runs(tile).zip(above_runs) {
                layout.fetch_after(above);
                run.gather(&self.above, above, |above, cell| *above = cell);
            }
        });
    }
}
