//! The shared arithmetic, exhaustively on 8-bit floats and at random on the real ones.

mod common;

use std::collections::BTreeMap;

use lopc_format::Trim;
use lopc_format::bound::noa_epsilon;
use lopc_format::extremes::Extremes;
use lopc_format::fast::flags::{Lower, comparable, is_valid};
use lopc_format::fast::pack::{from_negabinary, to_negabinary};
use lopc_format::fast::{Quantizer, Reconstruction};
use lopc_format::float::{Tiny, decompose, infinity, key, word_of_key};
use lopc_format::mesh::{EARLIER, Grid, OFFSETS};
use lopc_format::{Float, Missing, Word};
use proptest::prelude::*;

fn real<F: Float<Word = i8>>(key: i8) -> f64 {
    let (significand, exponent) = decompose::<F>(key.abs());
    f64::from(key.signum()) * significand as f64 * 2f64.powi(exponent)
}

fn finite_keys<F: Float<Word = i8>>() -> impl Iterator<Item = i8> + Clone {
    1 - infinity::<F>()..infinity::<F>()
}

fn epsilons() -> impl Iterator<Item = f64> {
    (-20..20).flat_map(|log| [2f64.powi(log), 1.99 * 2f64.powi(log)]).chain([0.0, f64::MAX])
}

fn bins<F: Float<Word = i8>>(quantizer: &Quantizer<F>) -> BTreeMap<i8, Vec<i8>> {
    let mut bins = BTreeMap::<_, Vec<_>>::new();
    for key in finite_keys::<F>() {
        bins.entry(quantizer.bin(word_of_key(key))).or_default().push(key);
    }
    bins
}

macro_rules! for_tiny_floats {
    ($name:ident, $check:ident, $narrowings:expr) => {
        #[test]
        fn $name() {
            for epsilon in epsilons() {
                for &narrowing in $narrowings {
                    $check::<Tiny<2>>(epsilon, narrowing);
                    $check::<Tiny<3>>(epsilon, narrowing);
                }
            }
        }
    };
}

for_tiny_floats!(bins_are_ordered_runs_of_floats_within_the_bound, check_bins, &[0, 1, 2, 5, 15]);
fn check_bins<F: Float<Word = i8>>(epsilon: f64, narrowing: u8) {
    let quantizer = Quantizer::<F>::new(epsilon, narrowing);
    let bins = bins(&quantizer);
    assert!(bins.values().flatten().copied().eq(finite_keys::<F>()));
    assert_eq!((quantizer.bin(i8::MIN), quantizer.bottom(i8::MIN)), (0, bins[&0][0]));
    for (&bin, members) in &bins {
        let (first, last) = (members[0], members[members.len() - 1]);
        let span = quantizer.span(bin);
        assert_eq!((span.bottom, span.top), (first, last), "bin {bin} at {epsilon}");
        assert!(real::<F>(last) - real::<F>(first) <= epsilon);
        let full = Quantizer::<F>::new(epsilon, 0);
        assert_eq!(
            full.bin(word_of_key(first)),
            full.bin(word_of_key(last)),
            "bin {bin} at {epsilon}"
        );
        for &member in members {
            assert_eq!(quantizer.bottom(word_of_key(member)), first, "{member} at {epsilon}");
            assert!((real::<F>(member) - real::<F>(span.centre)).abs() <= epsilon / 2.0);
        }
    }
}

for_tiny_floats!(
    every_possible_subbin_decodes_in_order_into_its_bin,
    check_reconstruction,
    &[0, 1]
);
fn check_reconstruction<F: Float<Word = i8>>(epsilon: f64, narrowing: u8) {
    let quantizer = Quantizer::<F>::new(epsilon, narrowing);
    for fill in finite_keys::<F>().map(Some).chain([None]) {
        let missing = Missing::<F>::new(fill.map(word_of_key), 1.0);
        let mut bins = bins(&quantizer);
        bins.values_mut().for_each(|members| members.retain(|&key| Some(key) != fill));
        let longest = bins.values().map(Vec::len).max().unwrap();
        // What a field without negative values can reach.
        let longest_without_negatives =
            bins.values().map(|keys| keys.iter().filter(|&&key| key >= 0).count()).max().unwrap();
        for largest in 0..longest {
            let reconstruction = Reconstruction::new(
                quantizer,
                &missing,
                largest as u32,
                &Extremes::unlimited::<F>(),
            );
            for (&bin, members) in &bins {
                let mut previous = i8::MIN;
                for subbin in (0..members.len().min(largest + 1)).map(|subbin| subbin as i8) {
                    let case = (epsilon, fill, largest, bin, subbin);
                    let word = reconstruction.value::<false>(bin, subbin);
                    let decoded = key(word);
                    assert!(members.binary_search(&decoded).is_ok(), "{decoded} in {case:?}");
                    assert!(decoded > previous, "{case:?}");
                    previous = decoded;
                    if bin.abs() <= reconstruction.roomy_bins() {
                        assert_eq!(
                            reconstruction.roomy_value::<false>(bin, subbin),
                            word,
                            "{case:?}"
                        );
                    }
                    if bin == 0 && subbin == 0 && largest < longest_without_negatives {
                        assert!(decoded == 0 || fill == Some(0) && decoded > 0, "{case:?}");
                    }
                }
            }
        }
    }
}

#[test]
fn subbins_decode_into_their_bin_however_the_extremes_cut_it() {
    common::trimmed_fields::<Tiny<3>>().for_each(|field| check_trimmed::<Tiny<3>>(&field));
}

fn check_trimmed<F: Float<Word = i8>>(field: &common::Trimmed) {
    let (quantizer, trim) = (
        Quantizer::<F>::new(field.epsilon, (field.keys.len() % 3) as u8),
        Trim::<i8>::new(&field.extremes, false),
    );
    let missing = Missing::<F>::new(field.fill.map(word_of_key), 1.0);
    let bin_of = |key: i8| quantizer.bin(word_of_key(key)) + trim.shift(key);
    let bins: Vec<_> = field.keys.chunk_by(|&a, &b| bin_of(a) == bin_of(b)).collect();
    assert!(bins.is_sorted_by(|a, b| bin_of(a[0]) < bin_of(b[0])), "{field:?}");
    assert!(field.exact_keys().into_iter().all(|key| bins.contains(&&[key][..])), "{field:?}");
    let longest = bins.iter().map(|keys| keys.len()).max().unwrap() - 1;
    let largest = [longest, longest / 2, longest.min(1)][field.variant];
    let reconstruction = Reconstruction::new(quantizer, &missing, largest as u32, &field.extremes);
    for keys in bins {
        let (bin, uncut) = (bin_of(keys[0]), quantizer.span(quantizer.bin(word_of_key(keys[0]))));
        assert!(keys[keys.len() - 1] <= uncut.top, "not within a bin of version 1: {field:?}");
        for &key in keys.iter().filter(|_| trim.is_exact) {
            let (bottom, top) = trim.around(key, uncut.bottom, uncut.top);
            let floats = (bottom..=top)
                .filter(|&key| Some(key) != field.fill && (key != 0 || trim.has_zero()));
            assert!(floats.eq(keys.iter().copied()), "{key} in {field:?}");
        }
        let mut previous = i8::MIN;
        for subbin in (0..keys.len().min(largest + 1)).map(|subbin| subbin as i8) {
            let word = reconstruction.value::<true>(bin, subbin);
            assert!(
                keys.contains(&key(word)) && key(word) > previous,
                "{bin}, {subbin} in {field:?}"
            );
            previous = key(word);
            assert!(trim.is_exact || reconstruction.value::<false>(bin, subbin) == word);
            if bin.abs() <= reconstruction.roomy_bins() {
                assert_eq!(reconstruction.roomy_value::<true>(bin, subbin), word, "{field:?}");
                assert!(trim.is_exact || reconstruction.roomy_value::<false>(bin, subbin) == word);
            }
            assert!(field.keys[0] != 0 || keys[0] != 0 || subbin != 0 || word == 0, "{field:?}");
        }
    }
}

for_tiny_floats!(flags_name_the_lower_valid_neighbours_in_the_same_bin, check_flags, &[0, 1]);
fn check_flags<F: Float<Word = i8>>(epsilon: f64, narrowing: u8) {
    let quantizer = Quantizer::<F>::new(epsilon, narrowing);
    for fill in [None, Some(0), Some(9), Some(-100)] {
        let missing = Missing::<F>::new(fill, 1.0);
        for point in (i8::MIN..=i8::MAX).filter(|&word| !missing.contains(word)) {
            let lower = Lower::new(quantizer.bottom(point), key(point));
            for other in i8::MIN..=i8::MAX {
                let together =
                    !missing.contains(other) && quantizer.bin(other) == quantizer.bin(point);
                let neighbour = comparable(&missing, other);
                assert_eq!(is_valid::<F>(neighbour), !missing.contains(other));
                assert_eq!(lower.has_later(neighbour), together && key(other) < key(point));
                assert_eq!(lower.has_earlier(neighbour), together && key(other) <= key(point));
            }
        }
    }
}

for_tiny_floats!(noa_gives_the_product_of_factor_and_range, check_noa, &[0]);
fn check_noa<F: Float<Word = i8>>(factor: f64, _: u8) {
    for min in finite_keys::<F>() {
        for max in finite_keys::<F>() {
            let (epsilon, range) =
                (noa_epsilon::<F>(factor, min, max), real::<F>(max) - real::<F>(min));
            // The range is exact here, and a fused multiply-add has the sign of the exact result.
            assert!(factor.mul_add(range.max(0.0), -epsilon) >= 0.0);
            assert!(
                epsilon == f64::MAX || factor.mul_add(range, -epsilon.next_up()).is_sign_negative()
            );
        }
    }
}

#[test]
fn noa_survives_the_ends_of_the_f64_range() {
    let noa = |factor, min: f64, max: f64| {
        noa_epsilon::<f64>(factor, key(min.to_word()), key(max.to_word()))
    };
    assert_eq!(noa(0.25, -f64::MAX, f64::MAX), f64::MAX / 2.0);
    assert_eq!(noa(1.0, -f64::MAX, f64::MAX), f64::MAX);
    assert_eq!(noa(1.0, 5e-324, 1.0), 1f64.next_down());
    assert_eq!(noa(0.5, 0.0, 1.5e-323), 5e-324);
    assert_eq!(noa(5e-324, 0.0, 0.5), 0.0);
}

#[test]
fn bin_zero_steps_by_normal_numbers() {
    let reconstruction = Reconstruction::new(
        Quantizer::<f32>::new(1e-12, 0),
        &Missing::new(None, 1e-12),
        1000,
        &Extremes::unlimited::<f32>(),
    );
    let [zero, one, two] =
        [0, 1, 2].map(|subbin| f32::from_word(reconstruction.value::<false>(0, subbin)));
    assert_eq!(zero.to_bits(), 0);
    assert!(one.is_normal() && (two - one).is_normal());
}

#[test]
fn neighbours_are_the_offsets_that_stay_inside_the_grid() {
    for shape in [&[4][..], &[3, 1, 4], &[2, 3, 3, 4]] {
        let grid = Grid::new(shape).unwrap();
        for index in 0..grid.points {
            let at = grid.coordinates(index);
            for (direction, offset) in OFFSETS.iter().enumerate() {
                for (sign, bit) in [(1, direction), (-1, EARLIER + direction)] {
                    let to =
                        [0, 1, 2].map(|axis| at[axis].wrapping_add_signed(sign * offset[axis]));
                    let inside = to[0] < grid.nx && to[1] < grid.ny && to[2] < grid.nz;
                    assert_eq!(grid.neighbours(at) >> bit & 1 == 1, inside);
                    let there = index.wrapping_add_signed(sign * grid.stride(direction) as i32);
                    assert!(!inside || grid.coordinates(there) == to);
                }
            }
        }
    }
}

fn check_span<F: Float>(word: F::Word, epsilon: f64, narrowing: u8) {
    let quantizer = Quantizer::<F>::new(epsilon, narrowing);
    let bin = quantizer.bin(word);
    let span = quantizer.span(bin);
    let bin_of = |key: F::Word| quantizer.bin(word_of_key(key));
    assert!(span.bottom <= key(word) && key(word) <= span.top);
    assert_eq!((bin_of(span.bottom), bin_of(span.top)), (bin, bin));
    assert_eq!(quantizer.bottom(word), span.bottom);
    let above = span.top.plus(F::Word::ONE);
    assert!(above == infinity::<F>() || bin_of(above) == bin.plus(F::Word::ONE));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn real_floats_lie_in_the_span_of_their_bin(single: f32, double: f64, log in -60..4, narrowing in 0u8..16) {
        check_span::<f32>(single.to_word(), f64::from(single).abs() * 2f64.powi(log / 2), narrowing);
        check_span::<f64>(double.to_word(), (double.abs() * 2f64.powi(log)).min(f64::MAX), narrowing);
    }

    #[test]
    fn bins_round_to_the_nearest_multiple_of_the_width(value in -1e6f64..1e6, log in -20..20) {
        let width = 2f64.powi(log);
        prop_assert_eq!(Quantizer::<f64>::new(1.5 * width, 0).bin(value.to_word()), (value / width).round() as i64);
    }

    #[test]
    fn negabinary_is_base_minus_two(number: i32) {
        let digits = to_negabinary(number);
        let sum = (0..32).fold(0i32, |sum, bit| sum.wrapping_add((digits >> bit & 1).wrapping_mul((-2i32).wrapping_pow(bit))));
        prop_assert_eq!((sum, from_negabinary(digits)), (number, number));
    }
}
