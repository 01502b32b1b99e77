//! The forecasts for all lanes of a step, in loops that become vectors.

use lopc_format::Word;
use lopc_format::dense::predict::{self, Forecast, WEIGHTS};
use lopc_format::dense::tile::{LANES, TAPS};

/// What the lanes have at each tap.
type Near<'a, T> = [&'a [T; LANES]; TAPS];

/// A step's forecasts, field by field, as vectors want them.
pub struct Forecasts<W> {
    guess: [W; LANES],
    fraction: [i32; LANES],
    pub context: [u32; LANES],
    shift: [u32; LANES],
    stand_in: [W; LANES],
    missing_note: [u32; LANES],
}

impl<W: Word> Forecasts<W> {
    #[inline(always)]
    pub fn new() -> Self {
        let (words, zeros) = ([W::ZERO; LANES], [0; LANES]);
        let (guess, stand_in, fraction) = (words, words, [0; LANES]);
        Self { guess, fraction, context: zeros, shift: zeros, stand_in, missing_note: zeros }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Forecast<W> {
        Forecast {
            guess: self.guess[lane],
            fraction: self.fraction[lane],
            context: self.context[lane],
            shift: self.shift[lane],
            stand_in: self.stand_in[lane],
            missing_note: self.missing_note[lane],
        }
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, forecast: Forecast<W>) {
        self.guess[lane] = forecast.guess;
        self.fraction[lane] = forecast.fraction;
        self.context[lane] = forecast.context;
        self.shift[lane] = forecast.shift;
        self.stand_in[lane] = forecast.stand_in;
        self.missing_note[lane] = forecast.missing_note;
    }
}

/// Makes a tile's forecasts, with 32-bit sums for as long as its bins allow.
pub struct Forecaster<W> {
    rank: u32,
    stencil: [i32; WEIGHTS],
    short_limit: W,
    is_short: bool,
}

impl<W: Word> Forecaster<W> {
    pub fn new(rank: u32, stencil: [i32; WEIGHTS]) -> Self {
        let short_limit = W::truncate(predict::short_limit(&stencil).into());
        Self { rank, stencil, short_limit, is_short: true }
    }

    /// Forgets the bins seen so far.
    #[inline(always)]
    pub fn begin_tile(&mut self) {
        self.is_short = true;
    }

    /// Notes how large a step's bins are, and turns to 64-bit sums if 32 could overflow. Call it
    /// before any later step is forecast.
    #[inline(always)]
    pub fn see(&mut self, bins: &[W; LANES]) {
        let magnitudes = bins.iter().fold(W::ZERO, |all, &bin| all | (bin ^ bin.sign()));
        self.is_short &= magnitudes < self.short_limit;
    }

    #[inline(always)]
    pub fn forecast(&self, bins: &Near<W>, notes: &Near<u32>, out: &mut Forecasts<W>) {
        // `Forecast::new` in three loops, because one would hold more than the registers do.
        if self.is_short {
            self.apply_stencil::<true>(bins, notes, out);
        } else {
            self.apply_stencil::<false>(bins, notes, out);
        }
        match self.rank {
            1 => complete::<1, W>(bins, notes, out),
            2 => complete::<2, W>(bins, notes, out),
            _ => complete::<3, W>(bins, notes, out),
        }
    }

    #[inline(always)]
    fn apply_stencil<const SHORT: bool>(
        &self,
        bins: &Near<W>,
        notes: &Near<u32>,
        out: &mut Forecasts<W>,
    ) {
        // Vectorised.
        for lane in 0..LANES {
            let (bins, notes) = (of_lane(bins, lane), of_lane(notes, lane));
            (out.guess[lane], out.fraction[lane]) = if SHORT {
                predict::fitted_short(&self.stencil, &bins, &notes)
            } else {
                predict::fitted(&self.stencil, &bins, &notes)
            };
        }
    }
}

/// Fills in forecasts that hold only what the stencil gave.
#[inline(always)]
fn complete<const RANK: u32, W: Word>(bins: &Near<W>, notes: &Near<u32>, out: &mut Forecasts<W>) {
    let mut activity = [0; LANES];
    // Vectorised.
    for (lane, activity) in activity.iter_mut().enumerate() {
        *activity = predict::activity(RANK, &of_lane(notes, lane));
    }
    // Vectorised.
    for (lane, &activity) in activity.iter().enumerate() {
        let (bins, notes) = (of_lane(bins, lane), of_lane(notes, lane));
        let fitted = (out.guess[lane], out.fraction[lane]);
        out.set(lane, Forecast::from_parts(RANK, fitted, activity, &bins, &notes));
    }
}

#[inline(always)]
fn of_lane<T: Copy + Default>(near: &Near<T>, lane: usize) -> [T; TAPS] {
    let mut items = [T::default(); TAPS];
    for tap in 0..TAPS {
        items[tap] = near[tap][lane];
    }
    items
}
