//! Fields of 8-bit floats with every possible pair of ends.

use lopc_format::Float;
use lopc_format::extremes::{Extremes, TopTwo};
use lopc_format::float::infinity;

/// A field that holds every value that its extremes allow, and options to compress it with.
#[derive(Debug)]
pub struct Trimmed {
    pub keys: Vec<i8>,
    pub extremes: Extremes,
    pub fill: Option<i8>,
    pub epsilon: f64,
    /// 0, 1 or 2, for a codec's own options.
    pub variant: usize,
}

const EPSILONS: [f64; 8] = [0.0, 0.04, 0.125, 0.4, 1.0, 3.5, 20.0, f64::MAX];
const COMBINATIONS: usize = EPSILONS.len() * 6 * 3;

/// Every pair of ends: as a plain range, and as exact extremes with and without a zero. Bounds, fills
/// and variants take turns, or with `LOPC_EXHAUSTIVE` set are all tried for each.
pub fn trimmed_fields<F: Float<Word = i8>>() -> impl Iterator<Item = Trimmed> {
    let turns = if std::env::var_os("LOPC_EXHAUSTIVE").is_some() { COMBINATIONS } else { 2 };
    let last = infinity::<F>() - 1;
    let ends = (-last..=last).flat_map(move |low| (low..=last).map(move |high| (low, high)));
    let kinds =
        ends.flat_map(|ends| [(ends, false, false), (ends, true, false), (ends, true, true)]);
    kinds.enumerate().flat_map(move |(number, ((low, high), is_exact, has_zero))| {
        (0..turns)
            .map(move |turn| {
                // A prime, so that all combinations come up.
                let choice = (number / 3 * turns + turn) * 37 % COMBINATIONS;
                let fills = [0, low + 1, high - 1, low / 2 + high / 2, low - 1].map(Some);
                let fill =
                    fills.get(choice / 3 % 6).copied().flatten().filter(|fill| fill.abs() <= last);
                let mut keys: Vec<i8> = (low..=high).collect();
                if is_exact {
                    // The outermost values are next to the others, or far off, as markers are.
                    keys.extend(
                        [[-last, high], [low, last], [low / 2, high / 2], [low, high]]
                            [number / 3 % 4],
                    );
                    keys.retain(|&key| key != 0);
                    keys.extend(has_zero.then_some(0));
                    keys.sort_unstable();
                    keys.dedup();
                }
                keys.retain(|&key| Some(key) != fill);
                keys.sort_unstable();
                let extremes = extremes_of(&keys, is_exact);
                let [_, second_least, second_greatest, _] = extremes.keys.map(|key| key as i8);
                let between =
                    (second_least..second_greatest).filter(|&key| key != 0 && Some(key) != fill);
                keys.extend(between);
                keys.sort_unstable();
                keys.dedup();
                Trimmed {
                    keys,
                    extremes,
                    fill,
                    epsilon: EPSILONS[choice / 18],
                    variant: choice % 3,
                }
            })
            .filter(|field| !field.keys.is_empty())
    })
}

fn extremes_of(keys: &[i8], is_exact: bool) -> Extremes {
    if !is_exact {
        return Extremes::of_range(*keys.first().unwrap_or(&0), *keys.last().unwrap_or(&0));
    }
    let others = || keys.iter().filter(|&&key| key != 0);
    let leaders = |sign: i8| others().fold(TopTwo::NONE, |leaders, key| leaders.with(sign * key));
    Extremes::exact(leaders(-1), leaders(1), keys.contains(&0))
}

impl Trimmed {
    /// The keys that must come back exactly, found without the library.
    pub fn exact_keys(&self) -> Vec<i8> {
        let others = || self.keys.iter().copied().filter(|&key| key != 0);
        let zero = self.keys.contains(&0).then_some(0);
        let all = others().take(2).chain(others().rev().take(2)).chain(zero);
        all.filter(|_| self.extremes.is_exact).collect()
    }
}
