//! The sums that the model is made from, and the model in the form that coders use.

use lopc_format::dense::edges::{self, EDGES, FEATURES};
use lopc_format::dense::model::{
    self, COLUMNS, ODDS_ROWS, ROWS, STENCIL_ROW, TOKEN_CONTEXTS, TOKEN_ROWS,
};
use lopc_format::dense::predict::WEIGHTS;
use lopc_format::dense::tile::TAPS;

use crate::Global;
use crate::block::in_block;
use crate::memory::Shared;

/// All that is summed over the field.
#[repr(C)]
pub struct Sums {
    /// The products of each two terms of the stencil's samples.
    pub(super) products: [i64; WEIGHTS * TAPS],
    /// For each edge, the samples that have both of two features, the lower one first.
    pub(super) pairs: [[u32; FEATURES * FEATURES]; EDGES],
    pub(super) counts: Counts,
}

pub(super) const TOKEN_SYMBOLS: usize = TOKEN_CONTEXTS * COLUMNS;
pub(super) const EDGE_CONTEXTS: usize = EDGES * edges::CONTEXTS;

/// How often each token occurs in each context, and then each direction in each edge's contexts.
pub(super) type Counts = [u32; TOKEN_SYMBOLS + 2 * EDGE_CONTEXTS];

/// Each token's share in each context.
pub(super) type TokenShares = [u32; TOKEN_SYMBOLS];

/// The frequency of a one in each edge's contexts.
pub(super) type Ones = [u32; EDGE_CONTEXTS];

/// The model, as it is stored and as coders use it. Zeroed at first.
#[repr(C)]
pub struct Tables {
    table: [u8; ROWS * COLUMNS],
    pub(super) shares: TokenShares,
}

impl Global<Tables> {
    #[inline(always)]
    pub(super) fn table(self) -> Global<u8> {
        field!(self, Tables, table).items()
    }

    #[inline(always)]
    pub(super) unsafe fn stencil(self) -> [i32; WEIGHTS] {
        let (stored, mut weights) =
            (self.table().at((STENCIL_ROW * COLUMNS) as u32).cast::<u16>(), [0; WEIGHTS]);
        unroll!(WEIGHTS, |weight| weights[weight] =
            (stored.at(weight as u32).load() as i16).into());
        weights
    }

    /// Copies the tokens' rANS slots to shared memory. The whole block calls it, and must then pass
    /// a barrier.
    #[inline(always)]
    pub(super) unsafe fn load_shares(self, target: Shared<TokenShares>) {
        let shares = field!(self, Tables, shares).items();
        in_block(
            TOKEN_SYMBOLS,
            #[inline(always)]
            |symbol| target.items().at(symbol).store(shares.at(symbol).load()),
        );
    }

    /// As [`Self::load_shares`], for the directions' frequencies.
    #[inline(always)]
    pub(super) unsafe fn load_ones(self, target: Shared<Ones>) {
        in_block(
            EDGE_CONTEXTS,
            #[inline(always)]
            |context| {
                target
                    .items()
                    .at(context)
                    .store(model::frequency_of_one(self.odds(context).load()));
            },
        );
    }

    #[inline(always)]
    pub(super) fn odds(self, context: u32) -> Global<u8> {
        let (edge, context) = (context / edges::CONTEXTS as u32, context % edges::CONTEXTS as u32);
        self.table().at((ODDS_ROWS as u32 + edge) * COLUMNS as u32 + context)
    }

    /// Works out each token's rANS slots from the stored counts, with a thread for each context.
    #[inline(always)]
    pub(super) unsafe fn share_slots(self) {
        in_block(
            TOKEN_CONTEXTS,
            #[inline(always)]
            |context| {
                let codes = self.table().at((TOKEN_ROWS as u32 + context) * COLUMNS as u32);
                let shares = field!(self, Tables, shares).items().at(context * COLUMNS as u32);
                model::share_slots(
                    |token| codes.at(token as u32).load(),
                    |token, share| shares.at(token as u32).store(share.0),
                );
            },
        );
    }
}
