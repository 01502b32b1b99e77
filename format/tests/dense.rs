//! The `dense` codec's arithmetic, exhaustively on 8-bit floats and at random on the real ones.

mod common;

use std::collections::BTreeMap;

use lopc_format::dense::model::{self, COLUMNS};
use lopc_format::dense::predict::{self, WEIGHTS, note};
use lopc_format::dense::rans::TOTAL;
use lopc_format::dense::seams::Exact;
use lopc_format::dense::tile::TAPS;
use lopc_format::dense::{Landing, Quantizer};
use lopc_format::extremes::Extremes;
use lopc_format::float::{Tiny, decompose, infinity, key, word_of_key};
use lopc_format::{Float, Missing, Word};
use proptest::prelude::*;

fn real<F: Float<Word = i8>>(key: i8) -> f64 {
    let (significand, exponent) = decompose::<F>(key.abs());
    f64::from(key.signum()) * significand as f64 * 2f64.powi(exponent)
}

/// One way to bin a tiny float, and the keys in each bin.
struct Setting<F: Float> {
    epsilon: f64,
    is_narrow: bool,
    has_seams: bool,
    bins: Quantizer<F>,
    members: BTreeMap<i8, Vec<i8>>,
}

/// Every grid of bins that the type has, with no fill, and with fills all over it.
fn settings<F: Float<Word = i8>>() -> impl Iterator<Item = Setting<F>> {
    let epsilons =
        (-9..10).flat_map(|log| [1.0, 1.25, 1.5, 1.75].map(|lead| lead * 2f64.powi(log)));
    let keys = 1 - infinity::<F>()..infinity::<F>();
    epsilons.chain([0.0, f64::MAX]).flat_map(move |epsilon| {
        let keys = keys.clone();
        let is_round = epsilon.to_bits() << 12 == 0;
        let fills =
            keys.clone().filter(move |&fill| is_round || fill % 5 == 0).map(Some).chain([None]);
        let modes =
            fills.flat_map(|fill| [(fill, false, false), (fill, false, true), (fill, true, true)]);
        modes.map(move |(fill, is_narrow, has_seams)| {
            let missing = Missing::new(fill.map(word_of_key), 1.0);
            let bins = Quantizer::new(
                epsilon,
                is_narrow,
                has_seams,
                &missing,
                &Extremes::unlimited::<F>(),
            );
            let mut members = BTreeMap::<_, Vec<_>>::new();
            for key in keys.clone().filter(|&key| Some(key) != fill) {
                members.entry(bins.bin(word_of_key(key))).or_default().push(key);
            }
            Setting { epsilon, is_narrow, has_seams, bins, members }
        })
    })
}

/// Every way to cut those bins at a field's extremes.
fn trimmed_settings<F: Float<Word = i8>>() -> impl Iterator<Item = Setting<F>> {
    common::trimmed_fields::<F>().map(|field| {
        let (epsilon, missing) = (field.epsilon, Missing::new(field.fill.map(word_of_key), 1.0));
        let (is_narrow, has_seams) = [(false, false), (true, false), (true, true)][field.variant];
        let [bins, uncut] = [field.extremes, Extremes::unlimited::<F>()]
            .map(|extremes| Quantizer::new(epsilon, is_narrow, has_seams, &missing, &extremes));
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for &key in &field.keys {
            members.entry(bins.bin(word_of_key(key))).or_default().push(key);
        }
        for keys in members.values() {
            let [bottom, top] =
                [keys[0], keys[keys.len() - 1]].map(|key| uncut.bin(word_of_key(key)));
            assert_eq!(bottom, top, "a bin is not within one of version 1: {field:?}");
        }
        for key in field.exact_keys() {
            assert_eq!(members[&bins.bin(word_of_key(key))], [key], "{field:?}");
        }
        Setting { epsilon, is_narrow, has_seams, bins, members }
    })
}

macro_rules! for_tiny_floats {
    ($name:ident, $check:ident) => {
        #[test]
        fn $name() {
            settings::<Tiny<3>>().for_each($check);
            settings::<Tiny<4>>().for_each($check);
            trimmed_settings::<Tiny<3>>().for_each($check);
        }
    };
}

for_tiny_floats!(bins_are_ordered_runs_of_floats_and_no_others_exist, check_bins);
fn check_bins<F: Float<Word = i8>>(Setting { epsilon, is_narrow, bins, members, .. }: Setting<F>) {
    assert!(members.values().flatten().is_sorted());
    for bin in i8::MIN..=i8::MAX {
        let span = bins.span(bin);
        match members.get(&bin) {
            Some(keys) => {
                let is_skipped = |key| key == 0 && bins.trim().is_exact && span.bottom != span.top;
                let floats = (span.bottom..=span.top).filter(|&key| !is_skipped(key));
                assert!(keys.iter().copied().eq(floats), "bin {bin} at {epsilon}");
                let width = real::<F>(span.top) - real::<F>(span.bottom);
                assert!(!is_narrow || width <= epsilon, "bin {bin} at {epsilon}");
            }
            None => assert!(!Landing::new(&bins, bin).value(0, 0).1, "bin {bin} at {epsilon}"),
        }
    }
}

// Each chain consists of original values, so a rise and a fall are at most those that a point would
// have if every float of its bin were in its chain, or if it were pinned.
for_tiny_floats!(every_rise_and_fall_that_a_value_can_have_keeps_the_bound, check_landing);
fn check_landing<F: Float<Word = i8>>(Setting { epsilon, bins, members, .. }: Setting<F>) {
    for (&bin, keys) in &members {
        let (landing, bottom, top) = (Landing::new(&bins, bin), keys[0], keys[keys.len() - 1]);
        let land = |rise: u8, fall: u8| {
            let (word, is_in_bin) = landing.value(rise as i8, fall as i8);
            assert!(is_in_bin && keys.binary_search(&key(word)).is_ok(), "bin {bin} at {epsilon}");
            key(word)
        };
        // The extremes are enough: a value never falls with its rise, nor rises with its fall.
        for (below, &original) in (0u8..).zip(keys) {
            let above = (keys.len() - 1) as u8 - below;
            let longest = (below + above) as i8;
            for (is_rise, rise, fall) in [(true, below, 0), (false, 0, above)] {
                assert!(
                    !landing.needs_only(is_rise, longest) || land(rise, fall) == land(below, above)
                );
            }
            for (rise, fall) in [(0, 0), (below, 0), (0, above), (below, above)] {
                let error = (real::<F>(land(rise, fall)) - real::<F>(original)).abs();
                assert!(error <= epsilon, "{original} errs by {error} at {epsilon}");
            }
            if original < top {
                for (rise, fall) in [(0, 1), (below, 1), (0, above), (below, above)] {
                    let here = land(rise, fall);
                    assert!(here < land(rise + 1, fall - 1), "{original} at {epsilon}");
                }
            }
        }
        // Zero stays zero, unless the field ends so close above it that chains must go down instead.
        let leans_down = bottom < 0 && bins.trim().leans_down(bins.unit());
        assert!(!keys.contains(&0) || leans_down || land(0, 0) == 0);
    }
}

for_tiny_floats!(exact_values_come_back_and_their_neighbours_stay_in_order, check_pins);
fn check_pins<F: Float<Word = i8>>(Setting { epsilon, has_seams, bins, members, .. }: Setting<F>) {
    for (&bin, keys) in members.iter().filter(|_| has_seams) {
        let (landing, exact) = (Landing::new(&bins, bin), Exact::new(bins.seam_span(bin)));
        let (bottom, top) = (keys[0], keys[keys.len() - 1]);
        for &pinned in keys {
            for word in
                [word_of_key(pinned), if pinned == 0 { i8::MIN } else { word_of_key(pinned) }]
            {
                for last in [word, !word, word.plus(1), 0] {
                    let coded = exact.encode(word, last);
                    assert_eq!(exact.raw_bits(coded.token), coded.bits);
                    assert_eq!(exact.decode(coded.token, coded.raw, last), (word, true));
                }
            }
            // A free point that a chain through every float in between ties to the pinned one.
            let (rise, fall) = landing.pinned(pinned);
            for free in
                [bottom, pinned - 1, pinned + 1, top].into_iter().filter(|free| keys.contains(free))
            {
                let steps = free.abs_diff(pinned) as i8;
                let (below, above) = (free.minus(bottom), top.minus(free));
                let chains = match free.cmp(&pinned) {
                    std::cmp::Ordering::Less => [(0, fall.plus(steps)), (below, fall.plus(steps))],
                    std::cmp::Ordering::Equal => [(rise, fall); 2],
                    std::cmp::Ordering::Greater => {
                        [(rise.plus(steps), 0), (rise.plus(steps), above)]
                    }
                };
                for (rise, fall) in chains {
                    let (word, is_in_bin) = landing.value(rise, fall);
                    assert!(
                        is_in_bin && key(word).cmp(&pinned) == free.cmp(&pinned),
                        "{free} by {pinned} at {epsilon}"
                    );
                    assert!((real::<F>(key(word)) - real::<F>(free)).abs() <= epsilon);
                }
            }
        }
    }
}

fn lies_near_its_centre<F: Float + Into<f64>>(value: F, epsilon: f64) {
    let bins = Quantizer::<F>::new(
        epsilon,
        false,
        false,
        &Missing::new(None, epsilon),
        &Extremes::unlimited::<F>(),
    );
    let bin = bins.bin(value.to_word());
    let span = bins.span(bin);
    assert!((span.bottom..=span.top).contains(&key(value.to_word())));
    for end in [span.bottom, span.top] {
        let [end_value, centre] =
            [end, span.centre].map(|key| F::from_word(word_of_key(key)).into());
        assert_eq!(bins.bin(word_of_key(end)), bin);
        assert!((end_value - centre).abs() <= epsilon);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn real_floats_lie_near_their_centres(single in prop::num::f32::NORMAL, double in prop::num::f64::NORMAL, log in -60.0..3.0f64) {
        lies_near_its_centre(single, f64::from(single.abs()) * log.exp2());
        lies_near_its_centre(double, (double.abs() * log.exp2()).min(f64::MAX));
    }

    #[test]
    fn short_sums_are_exact_up_to_their_limit(sizes: [i16; WEIGHTS], scale in 0..16, is_high: [bool; TAPS]) {
        let notes = [note::PRESENT; TAPS];
        // Bins at the two ends, and weights with the signs that make all terms add up.
        let signs = predict::differences(&is_high.map(i32::from), &notes);
        let weights = std::array::from_fn(|at| signs[at] * (i32::from(sizes[at]).abs() >> scale));
        let limit = predict::short_limit(&weights) as i32;
        for [high, low] in [[limit - 1, -limit], [-limit, limit - 1]] {
            let bins = is_high.map(|is_high| if is_high { high } else { low });
            assert_eq!(predict::fitted_short(&weights, &bins, &notes), predict::fitted(&weights, &bins, &notes));
            let bins = bins.map(i64::from);
            assert_eq!(predict::fitted_short(&weights, &bins, &notes), predict::fitted(&weights, &bins, &notes));
        }
    }

    #[test]
    fn shares_fill_all_slots_and_leave_no_token_out(codes in prop::collection::vec(prop_oneof![Just(0u8), any::<u8>()], COLUMNS)) {
        let mut end = 0;
        model::share_slots(|token| codes[token], |token, share| {
            assert_eq!((share.start(), share.frequency() > 0), (end, codes[token] > 0));
            end += share.frequency();
        });
        assert_eq!(end, TOTAL);
    }
}
